#pragma once

// A tall matrix that never exists whole: its rows are computed on demand, a block at a time.

#include <algorithm>
#include <exception>
#include <functional>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/aligned_block.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/parallel.hpp>

namespace modcomb::detail {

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

/// It refers to `matrix`.
inline RowSource source_of(const Eigen::MatrixXd& matrix) {
  return [&matrix](Index first, BlockView block) { copy_rows(matrix, first, block.cols(), block); };
}

/// Calls `take(block)` on rows `begin` to `end` of `source`, which has `columns` columns. Each
/// block is padded with zeros, to `padded_columns` and to a multiple of `padding_of<>` rows.
inline void read_blocks(Index begin, Index end, const RowSource& source, Index columns,
                        Index padded_columns, Callback<void, AlignedBlock&> take) {
  AlignedBlock block(0, 0);
  for (Index first = begin; first < end; first += block_rows) {
    const Index rows = std::min(block_rows, end - first);
    if (rows != block.rows()) {
      block = AlignedBlock(rows, padded_columns);
    }
    source(first, block.corner(rows, columns));
    take(block);
  }
}

/// A few blocks of rows, spread evenly over a tall matrix, on which the normal equations are tried.
/// They are kept, so that no row is computed twice.
class TrialRows {
 public:
  /// There are none if the rows are too few for a trial to pay. `source` must outlive it.
  TrialRows(Index rows, Index columns, const RowSource& source) : source_(&source) {
    const Index blocks = rows / block_rows;
    const Index count =
        std::max(std::clamp<Index>(blocks / 16, 2, 8), 1 + 4 * columns / block_rows);
    if (blocks < 8 * count) {
      return;
    }
    spacing_ = blocks / count * block_rows;
    kept_.resize(count * block_rows, columns);
    try {
      for (Index i = 0; i < count; ++i) {
        source(i * spacing_, corner_of(kept_, block_rows, columns, i * block_rows));
      }
    } catch (const std::exception&) {
      // The pass over all rows will meet the first error, which this may not be.
      kept_.resize(0, 0);
    }
  }

  [[nodiscard]] const Eigen::MatrixXd& kept() const { return kept_; }

  /// The `RowSource` that it was made of.
  void operator()(Index first, BlockView block) const {
    if (const Index row = first / spacing_ * block_rows;
        first % spacing_ == 0 && row < kept_.rows()) {
      copy_rows(kept_, row, block.cols(), block);
    } else {
      (*source_)(first, block);
    }
  }

 private:
  const RowSource* source_;
  Index spacing_ = block_rows;
  Eigen::MatrixXd kept_;
};

}  // namespace modcomb::detail
