#pragma once

// What the hot loops need of Eigen's matrices: their columns as arrays, copies in place, and a
// product that starts no threads. Sizes are not checked.

#include <algorithm>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/arrays.hpp>
#include <type_traits>

namespace modcomb::detail {

/// Where `column` starts. Unlike &matrix(0, column), it is also allowed if there are no rows.
template <Real Scalar>
const Scalar* column_data(const Matrix<Scalar>& matrix, Index column) {
  return matrix.data() + column * matrix.rows();
}

template <Real Scalar>
Scalar* column_data(Matrix<Scalar>& matrix, Index column) {
  return matrix.data() + column * matrix.rows();
}

/// Copies `rows` x `columns` numbers, and converts them. A stride leads from a column to the next.
template <Real From, Real To>
void copy_columns(const From* from, Index from_stride, To* to, Index to_stride, Index rows,
                  Index columns) {
  for (Index column = 0; column < columns && rows > 0; ++column) {
    std::copy_n(from + column * from_stride, rows, to + column * to_stride);
  }
}

/// Writes `block` into `matrix`, with its top left corner at (row, column).
template <Real Scalar>
void set_block(Matrix<Scalar>& matrix, Index row, Index column,
               const std::type_identity_t<Eigen::Ref<const Matrix<Scalar>>>& block) {
  if (block.size() > 0) {
    matrix.block(row, column, block.rows(), block.cols()) = block;
  }
}

/// Writes `matrix.cols()` numbers into a row.
inline void set_row(Eigen::MatrixXd& matrix, Index row, const double* values) {
  for (Index column = 0; column < matrix.cols(); ++column) {
    matrix(row, column) = values[column];
  }
}

/// The largest |entry|, or 0 if there is none. It passes over NaN.
inline double largest_magnitude(const MatrixView& values) {
  double largest = 0;
  for (Index column = 0; column < values.cols(); ++column) {
    largest = std::max(largest, largest_magnitude(values.col(column).data(), values.rows()));
  }
  return largest;
}

/// a * b, a column of `a` at a time. That suits a small `a`, or a block of rows in the cache.
/// Eigen's product may start threads, which changes its rounding.
inline Eigen::MatrixXd matrix_product(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  Eigen::MatrixXd result = Eigen::MatrixXd::Zero(a.rows(), b.cols());
  for (Index column = 0; column < b.cols(); ++column) {
    for (Index k = 0; k < a.cols(); ++k) {
      add_scaled(b(k, column), column_data(a, k), column_data(result, column), a.rows());
    }
  }
  return result;
}

}  // namespace modcomb::detail
