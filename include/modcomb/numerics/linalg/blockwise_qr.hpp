#pragma once

// The tall-skinny QR factorisation (TSQR), which reduces many rows to a small triangle in one pass.
// Stripes of rows are factorised by themselves, and then their triangles are merged (Demmel,
// Grigori, Hoemmen and Langou, "Communication-optimal parallel and sequential QR and LU
// factorizations", 2012). Well-conditioned rows take the cheaper route of normal_equations.hpp.

#include <algorithm>
#include <functional>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/householder.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/normal_equations.hpp>
#include <modcomb/numerics/linalg/row_source.hpp>
#include <modcomb/numerics/parallel.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// The R of a QR factorisation that takes its rows a block at a time.
class Triangle {
 public:
  explicit Triangle(Index columns) : Triangle(columns, columns) {}

  /// Keeps just the first `reduced` rows, which is all that a regression on so many columns reads.
  Triangle(Index columns, Index reduced) : columns_(columns), reduced_(reduced) {
    const Index padded = round_up(columns, householder::panel);
    triangle_ = Eigen::MatrixXd::Zero(padded, padded);
  }

  /// Takes in rows `begin` to `end` of `source`.
  void add(Index begin, Index end, const RowSource& source) {
    read_blocks(begin, end, source, columns_, triangle_.cols(),
                [this](AlignedBlock& block) { householder::fold(triangle_, block, reduced_); });
  }

  /// Takes in the rows that `other` has taken in.
  void merge(const Triangle& other) {
    add(0, reduced_,
        [&](Index first, BlockView block) { copy_rows(other.triangle_, first, columns_, block); });
  }

  [[nodiscard]] Eigen::MatrixXd matrix() const {
    return triangle_.topLeftCorner(reduced_, columns_);
  }

 private:
  Index columns_;
  Index reduced_;
  Eigen::MatrixXd triangle_;
};

/// Long enough that merging a stripe costs little beside factorising it.
inline Index stripe_rows(Index columns) { return block_rows * std::max<Index>(32, columns / 8); }

/// The first `reduced` rows of R, by Householder reflections.
inline Eigen::MatrixXd triangle_by_reflections(Index rows, Index columns, const RowSource& source,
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

/// The first `reduced` rows of R by the normal equations, if they are safe on the trial and then on
/// all rows.
inline std::optional<Eigen::MatrixXd> triangle_by_normal_equations(Index rows, Index columns,
                                                                   const TrialRows& source,
                                                                   Index reduced) {
  if (source.kept().size() == 0) {
    return {};
  }
  const auto with_rows = [&](NormalEquations sum, Index begin, Index end, const RowSource& from) {
    read_blocks(begin, end, from, columns, sum.padded_columns(),
                [&sum](AlignedBlock& block) { sum.add(block); });
    return sum;
  };
  const std::optional<NormalEquations> empty =
      with_rows({columns, reduced}, 0, source.kept().rows(), source_of(source.kept())).prepared();
  if (!empty) {
    return {};
  }
  NormalEquations total = *empty;
  const Index stripe = stripe_rows(columns);
  run_tasks((rows + stripe - 1) / stripe, [&](Index task) -> InTurn {
    const Index end = std::min(rows, (task + 1) * stripe);
    return [&total, part = with_rows(*empty, task * stripe, end, std::cref(source))] {
      total.merge(part);
    };
  });
  return total.safe_triangle();
}

/// Q' * A for the `rows` x `columns` matrix A that `source` gives: min(rows, columns) rows with
/// the same inner products between columns. A tall A never exists whole, and is read just once
/// unless the normal equations pass their trial but then fail. The split into stripes depends on
/// the shape alone, so any number of threads gives the same bits. Inner products among the last
/// `targets` columns are not needed, and not kept.
inline Eigen::MatrixXd compress_rows(Index rows, Index columns, const RowSource& source,
                                     Index targets = 0) {
  if (rows <= columns) {
    Eigen::MatrixXd whole(rows, columns);
    source(0, corner_of(whole, rows, columns));
    return whole;
  }
  const Index reduced = columns - targets;
  const TrialRows with_trial(rows, columns, source);
  std::optional<Eigen::MatrixXd> cheap =
      triangle_by_normal_equations(rows, columns, with_trial, reduced);
  return cheap ? std::move(*cheap)
               : triangle_by_reflections(rows, columns, std::cref(with_trial), reduced);
}

inline Eigen::MatrixXd compress_rows(const Eigen::MatrixXd& matrix) {
  return compress_rows(matrix.rows(), matrix.cols(), source_of(matrix));
}

}  // namespace modcomb::detail
