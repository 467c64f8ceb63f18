#pragma once

// The few operations on vectors and matrices that the rest of the library is written in.
//
// Each distinct Eigen expression is a type of its own. In a function that is no template, everyone
// who includes the header pays to instantiate it, and each use is optimised anew. These functions
// are compiled once. Sizes are not checked, and only a function that returns a matrix or a vector
// allocates.

#include <algorithm>
#include <cmath>
#include <concepts>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/arrays.hpp>

namespace modcomb::detail {

// Whole matrices and vectors.

/// Either kind of array that owns its numbers, all adjacent.
template <class T>
concept Plain = std::same_as<T, Eigen::MatrixXd> || std::same_as<T, Eigen::VectorXd>;

/// The sum of the products of all entries.
template <Plain T>
double dot_of(const T& a, const T& b) {
  return dot(a.data(), b.data(), a.size());
}

/// The Euclidean norm of all entries. `safe_norm` also serves where their squares overflow.
template <Plain T>
double norm_of(const T& x) {
  return std::sqrt(dot_of(x, x));
}

template <Plain T>
double largest_magnitude(const T& x) {
  return largest_magnitude(x.data(), x.size());
}

/// y += factor * x.
template <Plain T>
void add_scaled(double factor, const T& x, T& y) {
  add_scaled(factor, x.data(), y.data(), y.size());
}

/// y + factor * x.
template <Plain T>
T plus_scaled(T y, double factor, const T& x) {
  add_scaled(factor, x, y);
  return y;
}

/// factor * x.
template <Plain T>
T times(double factor, T x) {
  set_scaled(factor, x.data(), x.data(), x.size());
  return x;
}

/// x / divisor.
template <Plain T>
T divided(T x, double divisor) {
  set_divided(divisor, x.data(), x.data(), x.size());
  return x;
}

inline Eigen::VectorXd filled_vector(Index size, double value) {
  Eigen::VectorXd vector(size);
  std::fill_n(vector.data(), size, value);
  return vector;
}

template <Real Scalar = double>
Matrix<Scalar> filled_matrix(Index rows, Index columns, double value) {
  Matrix<Scalar> matrix(rows, columns);
  std::fill_n(matrix.data(), matrix.size(), static_cast<Scalar>(value));
  return matrix;
}

inline Eigen::VectorXd zero_vector(Index size) { return filled_vector(size, 0); }

template <Real Scalar = double>
Matrix<Scalar> zero_matrix(Index rows, Index columns) {
  return filled_matrix<Scalar>(rows, columns, 0);
}

// Parts of matrices.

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

/// The `rows` x `columns` entries whose top left corner is (row, column).
template <Real Scalar>
Matrix<Scalar> block_of(const Matrix<Scalar>& matrix, Index row, Index column, Index rows,
                        Index columns) {
  eigen_assert(row >= 0 && row + rows <= matrix.rows());
  eigen_assert(column >= 0 && column + columns <= matrix.cols());
  Matrix<Scalar> block(rows, columns);
  if (block.size() > 0) {
    copy_columns(column_data(matrix, column) + row, matrix.rows(), block.data(), rows, rows,
                 columns);
  }
  return block;
}

template <Real Scalar>
Matrix<Scalar> rows_of(const Matrix<Scalar>& matrix, Index first, Index count) {
  return block_of(matrix, first, 0, count, matrix.cols());
}

template <Real Scalar>
Matrix<Scalar> columns_of(const Matrix<Scalar>& matrix, Index first, Index count) {
  return block_of(matrix, 0, first, matrix.rows(), count);
}

/// Writes `block` into `matrix`, with its top left corner at (row, column).
template <Real From, Real To>
void set_block(Matrix<To>& matrix, Index row, Index column, const Matrix<From>& block) {
  eigen_assert(row >= 0 && row + block.rows() <= matrix.rows());
  eigen_assert(column >= 0 && column + block.cols() <= matrix.cols());
  if (block.size() > 0) {
    copy_columns(block.data(), block.rows(), column_data(matrix, column) + row, matrix.rows(),
                 block.rows(), block.cols());
  }
}

/// A vector of `count` numbers that lie `stride` apart.
inline Eigen::VectorXd vector_of(const double* x, Index count, Index stride = 1) {
  Eigen::VectorXd vector(count);
  for (Index i = 0; i < count; ++i) {
    vector(i) = x[i * stride];
  }
  return vector;
}

inline Eigen::VectorXd column_of(const Eigen::MatrixXd& matrix, Index column) {
  return vector_of(column_data(matrix, column), matrix.rows());
}

inline Eigen::VectorXd row_of(const Eigen::MatrixXd& matrix, Index row) {
  return vector_of(matrix.data() + (matrix.cols() > 0 ? row : 0), matrix.cols(), matrix.rows());
}

/// Writes `matrix.cols()` numbers into a row.
inline void set_row(Eigen::MatrixXd& matrix, Index row, const double* values) {
  for (Index column = 0; column < matrix.cols(); ++column) {
    matrix(row, column) = values[column];
  }
}

/// A matrix of the `rows` x `columns` numbers at `x`, column by column.
inline Eigen::MatrixXd matrix_of(const double* x, Index rows, Index columns) {
  Eigen::MatrixXd matrix(rows, columns);
  std::copy_n(x, matrix.size(), matrix.data());
  return matrix;
}

inline Eigen::MatrixXd transpose_of(const Eigen::MatrixXd& matrix) {
  Eigen::MatrixXd result(matrix.cols(), matrix.rows());
  for (Index column = 0; column < matrix.cols(); ++column) {
    set_row(result, column, column_data(matrix, column));
  }
  return result;
}

inline double trace_of(const Eigen::MatrixXd& matrix) {
  double sum = 0;
  for (Index i = 0; i < matrix.rows(); ++i) {
    sum += matrix(i, i);
  }
  return sum;
}

/// matrix + value * I.
inline Eigen::MatrixXd plus_diagonal(Eigen::MatrixXd matrix, double value) {
  for (Index i = 0; i < matrix.rows(); ++i) {
    matrix(i, i) += value;
  }
  return matrix;
}

/// a * b, a column of `a` at a time. That suits a small `a`, or a block of rows in the cache.
inline Eigen::MatrixXd matrix_product(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  Eigen::MatrixXd result = zero_matrix(a.rows(), b.cols());
  for (Index column = 0; column < b.cols(); ++column) {
    for (Index k = 0; k < a.cols(); ++k) {
      add_scaled(b(k, column), column_data(a, k), column_data(result, column), a.rows());
    }
  }
  return result;
}

}  // namespace modcomb::detail
