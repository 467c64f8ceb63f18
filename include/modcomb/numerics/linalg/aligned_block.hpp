#pragma once

// The block of rows that the factorising kernels work on. Without special flags, Eigen aligns a
// matrix to 16 bytes only. A wider packet then straddles two cache lines, and is half as quick to
// load.

#include <cstdint>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>

namespace modcomb::detail {

using BlockView = Eigen::Map<Eigen::MatrixXd, Eigen::Unaligned, Eigen::OuterStride<>>;

/// `rows` rows of the first `columns` columns of `matrix`, from `first_row` on.
inline BlockView corner_of(Eigen::MatrixXd& matrix, Index rows, Index columns,
                           Index first_row = 0) {
  eigen_assert(first_row + rows <= matrix.rows() && columns <= matrix.cols());
  return {matrix.data() + first_row, rows, columns, Eigen::OuterStride<>(matrix.rows())};
}

/// A matrix, stored by columns, whose every column is a whole number of aligned packets.
class AlignedBlock {
 public:
  /// Zeros. The rows are rounded up to a multiple of `padding_of<>`.
  AlignedBlock(Index rows, Index columns)
      : rows_(round_up(rows, padding_of<>)),
        columns_(columns),
        storage_(Eigen::VectorXd::Zero(rows_ * columns + padding_of<>)) {}

  // A copy would lie differently in its storage.
  AlignedBlock(AlignedBlock&&) = default;
  AlignedBlock& operator=(AlignedBlock&&) = default;

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return columns_; }

  double* column(Index index) {
    const auto beyond = reinterpret_cast<std::uintptr_t>(storage_.data()) % widest_bytes;
    const auto skipped = static_cast<Index>((widest_bytes - beyond) / sizeof(double));
    return storage_.data() + skipped + index * rows_;
  }

  BlockView corner(Index rows, Index columns) {
    eigen_assert(rows <= rows_ && columns <= columns_);
    return {column(0), rows, columns, Eigen::OuterStride<>(rows_)};
  }

 private:
  Index rows_;
  Index columns_;
  Eigen::VectorXd storage_;
};

}  // namespace modcomb::detail
