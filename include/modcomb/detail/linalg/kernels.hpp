#pragma once

// The few operations on vectors and matrices that the rest of the library is written in.
//
// Each distinct Eigen expression is a type of its own. In a function that is no template, everyone
// who includes the header pays to instantiate it, and each use is optimised anew. These functions
// are compiled once. They are vectorised, and add up in the same order as Eigen does.
// Sizes are not checked, and only a function that returns a matrix or a vector allocates.

#include <algorithm>
#include <cmath>
#include <concepts>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/linalg/simd.hpp>

namespace modcomb::detail {

// Arrays of `count` adjacent numbers.

/// The sum of `term(a[i], b[i])`, in two vectors of partial sums. `term` also takes vectors.
template <Real Scalar, class Term>
EIGEN_ALWAYS_INLINE Scalar sum_of_terms(const Scalar* a, const Scalar* b, Index count, Term term) {
  using Packet = typename simd::packet_traits<Scalar>::type;
  constexpr Index lanes = lanes_of<Scalar>;
  const auto terms_at = [&](Index i) {
    return term(simd::ploadu<Packet>(a + i), simd::ploadu<Packet>(b + i));
  };
  Scalar total = 0;
  Index i = 0;
  if (count >= lanes) {
    Packet even = terms_at(0);
    i = lanes;
    if (count >= 2 * lanes) {
      Packet odd = terms_at(lanes);
      for (i = 2 * lanes; i + 2 * lanes <= count; i += 2 * lanes) {
        even = simd::padd(even, terms_at(i));
        odd = simd::padd(odd, terms_at(i + lanes));
      }
      even = simd::padd(even, odd);
      if (i + lanes <= count) {
        even = simd::padd(even, terms_at(i));
        i += lanes;
      }
    }
    total = simd::predux(even);
  }
  for (; i < count; ++i) {
    total += term(a[i], b[i]);
  }
  return total;
}

/// The sum of a[i] * b[i]. It may be inlined, since it also serves loops over single samples.
inline double dot(const double* a, const double* b, Index count) {
  return sum_of_terms(a, b, count, [](auto left, auto right) { return simd::pmul(left, right); });
}

EIGEN_DONT_INLINE inline double sum_of(const double* x, Index count) {
  return sum_of_terms(x, x, count, [](auto value, auto /*same*/) { return value; });
}

/// Whether no entry is infinite or NaN: just then is every x[i] - x[i] zero.
template <Real Scalar>
EIGEN_DONT_INLINE bool all_finite(const Scalar* x, Index count) {
  return !std::isnan(
      sum_of_terms(x, x, count, [](auto value, auto same) { return simd::psub(value, same); }));
}

/// The largest |x[i]|, or 0 if there is none. It passes over NaN.
EIGEN_DONT_INLINE inline double largest_magnitude(const double* x, Index count) {
  double largest = 0;
  for (Index i = 0; i < count; ++i) {
    largest = std::max(largest, std::abs(x[i]));
  }
  return largest;
}

/// Sets y[i] = update(x[i], y[i], number). `update` also takes vectors. `x` may be `y`.
template <class Update>
EIGEN_ALWAYS_INLINE void update_each(const double* x, double* y, Index count, double number,
                                     Update update) {
  using Packet = simd::packet_traits<double>::type;
  const auto numbers = simd::pset1<Packet>(number);
  Index i = 0;
  for (; i + lanes_of<double> <= count; i += lanes_of<double>) {
    simd::pstoreu(y + i, update(simd::ploadu<Packet>(x + i), simd::ploadu<Packet>(y + i), numbers));
  }
  for (; i < count; ++i) {
    y[i] = update(x[i], y[i], number);
  }
}

/// y += factor * x.
EIGEN_DONT_INLINE inline void add_scaled(double factor, const double* x, double* y, Index count) {
  update_each(x, y, count, factor,
              [](auto from, auto to, auto by) { return simd::padd(to, simd::pmul(by, from)); });
}

/// y = factor * x. `x` may be `y`.
EIGEN_DONT_INLINE inline void set_scaled(double factor, const double* x, double* y, Index count) {
  update_each(x, y, count, factor,
              [](auto from, auto /*to*/, auto by) { return simd::pmul(by, from); });
}

/// y = x / divisor. `x` may be `y`.
EIGEN_DONT_INLINE inline void set_divided(double divisor, const double* x, double* y, Index count) {
  update_each(x, y, count, divisor,
              [](auto from, auto /*to*/, auto by) { return simd::pdiv(from, by); });
}

/// y = x + offset. `x` may be `y`.
EIGEN_DONT_INLINE inline void set_shifted(double offset, const double* x, double* y, Index count) {
  update_each(x, y, count, offset,
              [](auto from, auto /*to*/, auto by) { return simd::padd(from, by); });
}

/// y[i] = a[i] * b[i]. Either factor may be `y`.
template <Real Scalar>
EIGEN_DONT_INLINE void set_products(const Scalar* a, const Scalar* b, Scalar* y, Index count) {
  using Packet = typename simd::packet_traits<Scalar>::type;
  Index i = 0;
  for (; i + lanes_of<Scalar> <= count; i += lanes_of<Scalar>) {
    simd::pstoreu(y + i, simd::pmul(simd::ploadu<Packet>(a + i), simd::ploadu<Packet>(b + i)));
  }
  for (; i < count; ++i) {
    y[i] = a[i] * b[i];
  }
}

/// y[i] *= x[i].
inline void multiply_entries(const double* x, double* y, Index count) {
  set_products(y, x, y, count);
}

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
EIGEN_DONT_INLINE T plus_scaled(T y, double factor, const T& x) {
  add_scaled(factor, x, y);
  return y;
}

/// factor * x.
template <Plain T>
EIGEN_DONT_INLINE T times(double factor, T x) {
  set_scaled(factor, x.data(), x.data(), x.size());
  return x;
}

/// x / divisor.
template <Plain T>
EIGEN_DONT_INLINE T divided(T x, double divisor) {
  set_divided(divisor, x.data(), x.data(), x.size());
  return x;
}

EIGEN_DONT_INLINE inline Eigen::VectorXd filled_vector(Index size, double value) {
  Eigen::VectorXd vector(size);
  std::fill_n(vector.data(), size, value);
  return vector;
}

template <Real Scalar = double>
EIGEN_DONT_INLINE Matrix<Scalar> filled_matrix(Index rows, Index columns, double value) {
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
EIGEN_DONT_INLINE void copy_columns(const From* from, Index from_stride, To* to, Index to_stride,
                                    Index rows, Index columns) {
  for (Index column = 0; column < columns && rows > 0; ++column) {
    std::copy_n(from + column * from_stride, rows, to + column * to_stride);
  }
}

/// The `rows` x `columns` entries whose top left corner is (row, column).
template <Real Scalar>
EIGEN_DONT_INLINE Matrix<Scalar> block_of(const Matrix<Scalar>& matrix, Index row, Index column,
                                          Index rows, Index columns) {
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
EIGEN_DONT_INLINE void set_block(Matrix<To>& matrix, Index row, Index column,
                                 const Matrix<From>& block) {
  eigen_assert(row >= 0 && row + block.rows() <= matrix.rows());
  eigen_assert(column >= 0 && column + block.cols() <= matrix.cols());
  if (block.size() > 0) {
    copy_columns(block.data(), block.rows(), column_data(matrix, column) + row, matrix.rows(),
                 block.rows(), block.cols());
  }
}

/// A vector of `count` numbers that lie `stride` apart.
EIGEN_DONT_INLINE inline Eigen::VectorXd vector_of(const double* x, Index count, Index stride = 1) {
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
EIGEN_DONT_INLINE inline Eigen::MatrixXd matrix_of(const double* x, Index rows, Index columns) {
  Eigen::MatrixXd matrix(rows, columns);
  std::copy_n(x, matrix.size(), matrix.data());
  return matrix;
}

EIGEN_DONT_INLINE inline Eigen::MatrixXd transpose_of(const Eigen::MatrixXd& matrix) {
  Eigen::MatrixXd result(matrix.cols(), matrix.rows());
  for (Index column = 0; column < matrix.cols(); ++column) {
    set_row(result, column, column_data(matrix, column));
  }
  return result;
}

/// a * b, a column of `a` at a time. That suits a small `a`, or a block of rows in the cache.
EIGEN_DONT_INLINE inline Eigen::MatrixXd matrix_product(const Eigen::MatrixXd& a,
                                                        const Eigen::MatrixXd& b) {
  Eigen::MatrixXd result = zero_matrix(a.rows(), b.cols());
  for (Index column = 0; column < b.cols(); ++column) {
    for (Index k = 0; k < a.cols(); ++k) {
      add_scaled(b(k, column), column_data(a, k), column_data(result, column), a.rows());
    }
  }
  return result;
}

}  // namespace modcomb::detail
