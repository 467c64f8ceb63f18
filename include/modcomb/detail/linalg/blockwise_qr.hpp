#pragma once

// The tall-skinny QR factorisation (TSQR), which reduces many rows to a small triangle in one pass.
// Stripes of rows are factorised by themselves, and then their triangles are merged (Demmel,
// Grigori, Hoemmen and Langou, "Communication-optimal parallel and sequential QR and LU
// factorizations", 2012). Well-conditioned rows take the cheaper route of normal_equations.hpp.

#include <algorithm>
#include <functional>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/linalg/householder.hpp>
#include <modcomb/detail/linalg/kernels.hpp>
#include <modcomb/detail/linalg/normal_equations.hpp>
#include <modcomb/detail/parallel.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

using BlockView = Eigen::Block<Eigen::MatrixXd>;

/// The first `rows` x `columns` entries of `matrix`.
inline BlockView corner_of(Eigen::MatrixXd& matrix, Index rows, Index columns) {
  return {matrix, 0, 0, rows, columns};
}

/// Fills `columns` columns of `block`, from `first_column`, with rows of `matrix` from `first_row`.
template <Real Scalar>
void copy_rows(const Matrix<Scalar>& matrix, Index first_row, Index columns, BlockView& block,
               Index first_column = 0) {
  eigen_assert(first_row + block.rows() <= matrix.rows() && columns <= matrix.cols());
  eigen_assert(first_column + columns <= block.cols());
  if (columns > 0) {
    copy_columns(matrix.data() + first_row, matrix.rows(),
                 block.data() + first_column * block.outerStride(), block.outerStride(),
                 block.rows(), columns);
  }
}

/// Writes the rows from `first_row` on into `block`. It is called from several threads.
using RowSource = std::function<void(Index first_row, BlockView block)>;

/// Calls `take(block)` on rows `begin` to `end` of `source`, which has `columns` columns. Each
/// block is padded with zeros, to `padded_columns` and to a multiple of `padding_of<>` rows.
EIGEN_DONT_INLINE inline void read_blocks(Index begin, Index end, const RowSource& source,
                                          Index columns, Index padded_columns,
                                          Callback<void, Eigen::MatrixXd&> take) {
  Eigen::MatrixXd block;
  for (Index first = begin; first < end; first += block_rows) {
    const Index rows = std::min(block_rows, end - first);
    if (rows != block.rows()) {
      block = zero_matrix(round_up(rows, padding_of<>), padded_columns);
    }
    source(first, corner_of(block, rows, columns));
    take(block);
  }
}

/// The R of a QR factorisation that takes its rows a block at a time.
class Triangle {
 public:
  explicit Triangle(Index columns) : Triangle(columns, columns) {}

  /// Keeps just the first `reduced` rows, which is all that a regression on so many columns reads.
  Triangle(Index columns, Index reduced) : columns_(columns), reduced_(reduced) {
    const Index padded = round_up(columns, householder::panel);
    triangle_ = zero_matrix(padded, padded);
  }

  /// Takes in rows `begin` to `end` of `source`.
  EIGEN_DONT_INLINE void add(Index begin, Index end, const RowSource& source) {
    read_blocks(begin, end, source, columns_, triangle_.cols(),
                [this](Eigen::MatrixXd& block) { householder::fold(triangle_, block, reduced_); });
  }

  /// Takes in the rows that `other` has taken in.
  void merge(const Triangle& other) {
    add(0, reduced_,
        [&](Index first, BlockView block) { copy_rows(other.triangle_, first, columns_, block); });
  }

  [[nodiscard]] Eigen::MatrixXd matrix() const {
    return block_of(triangle_, 0, 0, reduced_, columns_);
  }

 private:
  Index columns_;
  Index reduced_;
  Eigen::MatrixXd triangle_;
};

/// Long enough that merging a stripe costs little beside factorising it.
inline Index stripe_rows(Index columns) { return block_rows * std::max<Index>(32, columns / 8); }

/// The first `reduced` rows of R, by Householder reflections.
EIGEN_DONT_INLINE inline Eigen::MatrixXd triangle_by_reflections(Index rows, Index columns,
                                                                 const RowSource& source,
                                                                 Index reduced) {
  const Index stripe = stripe_rows(columns);
  Triangle total(0);
  run_tasks((rows + stripe - 1) / stripe, [&](Index task) -> InTurn {
    Triangle part(columns, reduced);
    part.add(task * stripe, std::min(rows, (task + 1) * stripe), source);
    return [&total, task, done = std::move(part)]() mutable {
      if (task == 0) {
        total = std::move(done);
      } else {
        total.merge(done);
      }
    };
  });
  return total.matrix();
}

/// The same by the normal equations, if the rows are many and that is safe. A trial on the first
/// few per cent of the rows shows most failures early, so they cost little.
EIGEN_DONT_INLINE inline std::optional<Eigen::MatrixXd> triangle_by_normal_equations(
    Index rows, Index columns, const RowSource& source, Index reduced) {
  const Index trial_rows =
      round_up(std::max({rows / 100, 8 * columns, 2 * block_rows}), block_rows);
  if (rows < 8 * trial_rows) {
    return {};
  }
  const auto with_rows = [&](NormalEquations sum, Index begin, Index end) {
    read_blocks(begin, end, source, columns, sum.padded_columns(),
                [&sum](Eigen::MatrixXd& block) { sum.add(block); });
    return sum;
  };
  const std::optional<NormalEquations> empty =
      with_rows({columns, reduced}, 0, trial_rows).prepared();
  if (!empty) {
    return {};
  }
  NormalEquations total = *empty;
  const Index stripe = stripe_rows(columns);
  run_tasks((rows + stripe - 1) / stripe, [&](Index task) -> InTurn {
    return [&total, part = with_rows(*empty, task * stripe, std::min(rows, (task + 1) * stripe))] {
      total.merge(part);
    };
  });
  return total.safe_triangle();
}

/// Q' * A for the `rows` x `columns` matrix A that `source` gives: min(rows, columns) rows with
/// the same inner products between columns. A tall A never exists whole, and a row may be read
/// twice. The split into stripes depends on the shape alone, so any number of threads gives the
/// same bits. Inner products among the last `targets` columns are not needed, and not kept.
EIGEN_DONT_INLINE inline Eigen::MatrixXd compress_rows(Index rows, Index columns,
                                                       const RowSource& source, Index targets = 0) {
  if (rows <= columns) {
    Eigen::MatrixXd whole(rows, columns);
    source(0, corner_of(whole, rows, columns));
    return whole;
  }
  const Index reduced = columns - targets;
  std::optional<Eigen::MatrixXd> cheap =
      triangle_by_normal_equations(rows, columns, source, reduced);
  return cheap ? std::move(*cheap) : triangle_by_reflections(rows, columns, source, reduced);
}

inline Eigen::MatrixXd compress_rows(const Eigen::MatrixXd& matrix) {
  return compress_rows(matrix.rows(), matrix.cols(), [&](Index first, BlockView block) {
    copy_rows(matrix, first, block.cols(), block);
  });
}

}  // namespace modcomb::detail
