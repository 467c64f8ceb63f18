#pragma once

// Products, solves and square roots that write into matrices of the right size. Eigen's take their
// workspace from the heap once a matrix is large, which a control step must not do.

#include <algorithm>
#include <cmath>
#include <concepts>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>

namespace modcomb::detail {

/// A matrix or a vector that owns its numbers, all adjacent.
template <class T>
concept Plain = std::same_as<T, Eigen::MatrixXd> || std::same_as<T, Eigen::VectorXd>;

/// result += factor * a * b. The zeros of `b` cost nothing.
template <Plain T>
void add_product(double factor, const Eigen::MatrixXd& a, const T& b, T& result) {
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index k = 0; k < a.cols(); ++k) {
      if (const double entry = b(k, j); entry != 0) {
        add_scaled(factor * entry, column_data(a, k), result.data() + j * a.rows(), a.rows());
      }
    }
  }
}

/// result = a * b.
template <Plain T>
void set_product(const Eigen::MatrixXd& a, const T& b, T& result) {
  result.setZero();
  add_product(1, a, b, result);
}

/// result = a' * b, where `b` may have further rows that are left out.
template <Plain T>
void set_transposed_product(const Eigen::MatrixXd& a, const T& b, T& result) {
  for (Index j = 0; j < b.cols(); ++j) {
    for (Index i = 0; i < a.cols(); ++i) {
      result(i, j) = dot(column_data(a, i), b.data() + j * b.rows(), a.rows());
    }
  }
}

/// `b` becomes b * inverse(a), by Gauss-Jordan elimination on the columns with partial pivoting.
/// `a` is overwritten. If it is singular, the result is not finite.
inline void divide_in_place(Eigen::MatrixXd& b, Eigen::MatrixXd& a) {
  for (Index k = 0; k < a.cols(); ++k) {
    Index pivot = k;
    for (Index j = k + 1; j < a.cols(); ++j) {
      pivot = std::abs(a(k, j)) > std::abs(a(k, pivot)) ? j : pivot;
    }
    const double scale = 1 / a(k, pivot);
    for (Eigen::MatrixXd* const matrix : {&a, &b}) {
      matrix->col(k).swap(matrix->col(pivot));
      matrix->col(k) *= scale;
    }
    for (Index j = 0; j < a.cols(); ++j) {
      if (const double entry = a(k, j); j != k && entry != 0) {
        add_scaled(-entry, &a(k, k), &a(k, j), a.rows() - k);
        add_scaled(-entry, column_data(b, k), column_data(b, j), b.rows());
      }
    }
  }
}

/// Sets `root` to an S with S S' = `whole`, by Cholesky's method with pivoting, and returns its
/// rank; the later columns are zero. `rest` is left with whole - S S'. Each entry is judged against
/// its own diagonal, so units play no part.
inline Index semidefinite_root(const Eigen::MatrixXd& whole, Eigen::MatrixXd& rest,
                               Eigen::MatrixXd& root) {
  const Index size = whole.rows();
  const auto share_left = [&](Index i) { return whole(i, i) > 0 ? rest(i, i) / whole(i, i) : 0; };
  rest = whole;
  root.setZero();
  for (Index rank = 0; rank < size; ++rank) {
    Index pivot = 0;
    for (Index i = 1; i < size; ++i) {
      pivot = share_left(i) > share_left(pivot) ? i : pivot;
    }
    if (share_left(pivot) <= 1e-14) {
      return rank;
    }
    root.col(rank) = rest.col(pivot) / std::sqrt(rest(pivot, pivot));
    for (Index i = 0; i < size; ++i) {
      add_scaled(-root(i, rank), column_data(root, rank), column_data(rest, i), size);
    }
  }
  return size;
}

}  // namespace modcomb::detail
