#pragma once

// A symmetric matrix whose rows are stored from their first entry that is not zero to the diagonal.
// Its Cholesky factor fits in the same place (Jennings, 1966). So a matrix of many small blocks,
// bordered by a few full rows, costs time and memory in proportion to the blocks.

#include <algorithm>
#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

class Skyline {
 public:
  /// Adds a row of zeros that starts in this column.
  void add_row(Index first) {
    const Index length = size() + 1 - first;
    rows_.push_back({first, std::ssize(entries_) - first});
    entries_.resize(entries_.size() + length);
  }

  [[nodiscard]] Index size() const { return std::ssize(rows_); }
  [[nodiscard]] Index first(Index row) const { return rows_[row].first; }
  [[nodiscard]] Index stored() const { return std::ssize(entries_); }

  /// For first(row) <= column <= row.
  double& operator()(Index row, Index column) { return entries_[rows_[row].offset + column]; }
  const double& operator()(Index row, Index column) const {
    return entries_[rows_[row].offset + column];
  }

  /// Multiplies row and column i by factors(i).
  void scale(const Eigen::VectorXd& factors) {
    for (Index i = 0; i < size(); ++i) {
      for (Index j = first(i); j <= i; ++j) {
        (*this)(i, j) *= factors(i) * factors(j);
      }
    }
  }

  [[nodiscard]] Eigen::VectorXd diagonal() const {
    return Eigen::VectorXd::NullaryExpr(size(), [&](Index i) { return (*this)(i, i); });
  }

  [[nodiscard]] Eigen::VectorXd times(const Eigen::VectorXd& x) const {
    Eigen::VectorXd product = Eigen::VectorXd::Zero(size());
    for (Index i = 0; i < size(); ++i) {
      product(i) += products(i, x.data(), first(i), i + 1);
      for (Index j = first(i); j < i; ++j) {
        product(j) += (*this)(i, j) * x(i);
      }
    }
    return product;
  }

  /// Becomes L, where L L' is the matrix with `ridge` added to its diagonal. A pivot is never less
  /// than its ridge, as rounding might otherwise make it. An infinite ridge holds its unknown at 0.
  /// The diagonal then keeps the inverses of L's.
  void factorise(const Eigen::VectorXd& ridge) {
    for (Index i = 0; i < size(); ++i) {
      const double* const row = entries_.data() + rows_[i].offset;
      for (Index j = first(i); j < i; ++j) {
        (*this)(i, j) =
            (row[j] - products(j, row, std::max(first(i), first(j)), j)) * (*this)(j, j);
      }
      const double pivot = std::max(row[i] - products(i, row, first(i), i), 0.0) + ridge(i);
      (*this)(i, i) = 1 / std::sqrt(pivot);
    }
  }

  /// Builds L from the rows of J, where L L' = J'J, by Givens rotations. That keeps the digits
  /// which forming J'J would lose. The row has `values` in these rising `columns`, which must
  /// include all that they are coupled to so far. `invert_diagonal` follows the last row.
  void rotate_in(const Columns& columns, Eigen::VectorXd& values) {
    for (Index k = 0; k < values.size(); ++k) {
      if (values(k) == 0) {
        continue;
      }
      double& pivot = (*this)(columns[k], columns[k]);
      const double length = std::sqrt(pivot * pivot + values(k) * values(k));
      const double cosine = std::exchange(pivot, length) / length;
      const double sine = values(k) / length;
      for (Index i = k + 1; i < values.size(); ++i) {
        double& entry = (*this)(columns[i], columns[k]);
        values(i) =
            cosine * values(i) - sine * std::exchange(entry, cosine * entry + sine * values(i));
      }
    }
  }

  void invert_diagonal() {
    for (Index i = 0; i < size(); ++i) {
      (*this)(i, i) = 1 / (*this)(i, i);
    }
  }

  /// With the factor: L^-1 x.
  [[nodiscard]] Eigen::VectorXd solve_lower(Eigen::VectorXd x) const {
    for (Index i = 0; i < size(); ++i) {
      x(i) = (x(i) - products(i, x.data(), first(i), i)) * (*this)(i, i);
    }
    return x;
  }

  /// With the factor: L'^-1 x.
  [[nodiscard]] Eigen::VectorXd solve_upper(Eigen::VectorXd x) const {
    for (Index i = size() - 1; i >= 0; --i) {
      x(i) *= (*this)(i, i);
      for (Index j = first(i); j < i; ++j) {
        x(j) -= (*this)(i, j) * x(i);
      }
    }
    return x;
  }

  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& x) const {
    return solve_upper(solve_lower(x));
  }

 private:
  struct Row {
    Index first;
    Index offset;  // where its column 0 would be stored
  };

  /// The sum of row(j) * x[j], for j from `begin` up to `end`.
  [[nodiscard]] double products(Index row, const double* x, Index begin, Index end) const {
    const double* const entries = entries_.data() + rows_[row].offset;
    if (end - begin > 16) {
      return dot(entries + begin, x + begin, end - begin);
    }
    double sum = 0;
    for (Index j = begin; j < end; ++j) {
      sum += entries[j] * x[j];
    }
    return sum;
  }

  std::vector<Row> rows_;
  std::vector<double> entries_;
};

}  // namespace modcomb::detail
