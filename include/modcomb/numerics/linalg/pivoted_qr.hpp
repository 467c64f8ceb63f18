#pragma once

// QR factorisation with column pivoting, and the library's one decision on rank.

#include <algorithm>
#include <cmath>
#include <limits>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <numeric>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Solves R x = b in place, for the upper triangle R in the top left corner of `r`.
inline void solve_upper(const Eigen::MatrixXd& r, Eigen::MatrixXd& b) {
  for (Index column = 0; column < b.cols(); ++column) {
    for (Index i = b.rows() - 1; i >= 0; --i) {
      b(i, column) /= r(i, i);
      add_scaled(-b(i, column), column_data(r, i), column_data(b, column), i);
    }
  }
}

/// Solves R' x = b in place.
inline void solve_upper_transposed(const Eigen::MatrixXd& r, Eigen::MatrixXd& b) {
  for (Index column = 0; column < b.cols(); ++column) {
    for (Index i = 0; i < b.rows(); ++i) {
      b(i, column) = (b(i, column) - dot(column_data(r, i), column_data(b, column), i)) / r(i, i);
    }
  }
}

/// A P = Q R by Householder reflections, each on the longest column that is left (Businger and
/// Golub, 1965). It stops where that column's length is at most `cutoff`. It stands in for Eigen's,
/// which alone takes as long to compile as the rest of a fit.
class PivotedQr {
 public:
  PivotedQr() = default;

  PivotedQr(Eigen::MatrixXd matrix, double cutoff)
      : packed_(std::move(matrix)), order_(packed_.cols()), taus_(packed_.cols()) {
    std::iota(order_.begin(), order_.end(), 0);
    for (; rank_ < std::min(packed_.rows(), packed_.cols()); ++rank_) {
      const double length = pivot();
      if (length <= cutoff) {
        break;
      }
      double& diagonal = packed_(rank_, rank_);
      const double reflected = -std::copysign(length, diagonal);
      set_scaled(1 / (diagonal - reflected), &diagonal + 1, &diagonal + 1,
                 packed_.rows() - rank_ - 1);
      taus_[rank_] = (reflected - diagonal) / reflected;
      diagonal = reflected;
      reflect(rank_, packed_, rank_ + 1);
    }
  }

  [[nodiscard]] Index rank() const { return rank_; }

  /// Column i of R belongs to column `order()[i]` of A.
  [[nodiscard]] const Columns& order() const { return order_; }

  /// Holds R in the upper triangle of its first `rank()` rows.
  [[nodiscard]] const Eigen::MatrixXd& packed() const { return packed_; }

  /// Q' * b, with `rank()` rows.
  [[nodiscard]] Eigen::MatrixXd coordinates(Eigen::MatrixXd b) const {
    for (Index i = 0; i < rank_; ++i) {
      reflect(i, b, 0);
    }
    return b.topRows(rank_);
  }

  /// Q * coordinates.
  [[nodiscard]] Eigen::MatrixXd expand(const Eigen::MatrixXd& coordinates) const {
    Eigen::MatrixXd b = Eigen::MatrixXd::Zero(packed_.rows(), coordinates.cols());
    set_block(b, 0, 0, coordinates);
    for (Index i = rank_ - 1; i >= 0; --i) {
      reflect(i, b, 0);
    }
    return b;
  }

 private:
  /// Moves the longest remaining column to the front, and returns its length.
  double pivot() {
    Index longest = rank_;
    double length = 0;
    for (Index column = rank_; column < packed_.cols(); ++column) {
      const double candidate = safe_norm(&packed_(rank_, column), packed_.rows() - rank_);
      if (candidate > length) {
        longest = column;
        length = candidate;
      }
    }
    if (longest != rank_) {
      std::swap_ranges(&packed_(0, rank_), &packed_(0, rank_) + packed_.rows(),
                       &packed_(0, longest));
      std::swap(order_[rank_], order_[longest]);
    }
    return length;
  }

  /// Applies reflection i, which is I - tau [1; v][1; v]', to the columns of `b` from
  /// `first_column`.
  void reflect(Index i, Eigen::MatrixXd& b, Index first_column) const {
    const Index below = packed_.rows() - i - 1;
    const double* const vector = column_data(packed_, i) + i + 1;
    for (Index column = first_column; column < b.cols(); ++column) {
      double* const entries = column_data(b, column) + i;
      const double weight = taus_[i] * (entries[0] + dot(vector, entries + 1, below));
      entries[0] -= weight;
      add_scaled(-weight, vector, entries + 1, below);
    }
  }

  Eigen::MatrixXd packed_;
  Columns order_;
  std::vector<double> taus_;
  Index rank_ = 0;
};

/// The span of a matrix's columns. This is the library's one rank decision: columns are scaled to
/// length 1, so that units play no part, and what is left at the level of rounding is dropped.
class ColumnSpace {
 public:
  /// `epsilon` is that of the type in which the columns were computed.
  ColumnSpace(Eigen::MatrixXd matrix, double epsilon) : scales_(matrix.cols(), 0.0) {
    for (Index column = 0; column < matrix.cols(); ++column) {
      if (const double length = column_norm(matrix, column);
          length >= std::numeric_limits<double>::min()) {
        scales_[column] = 1 / length;
      }
      double* const entries = column_data(matrix, column);
      set_scaled(scales_[column], entries, entries, matrix.rows());
    }
    const double cutoff = rounding_level(epsilon) * std::sqrt(static_cast<double>(matrix.cols()));
    qr_ = PivotedQr(std::move(matrix), cutoff);
    if (rank() < columns()) {
      Eigen::MatrixXd transposed(columns(), rank());
      for (Index i = 0; i < rank(); ++i) {
        for (Index j = 0; j < columns(); ++j) {
          transposed(j, i) = j < i ? 0 : qr_.packed()(i, j);
        }
      }
      row_space_ = PivotedQr(std::move(transposed), 0);
    }
  }

  [[nodiscard]] Index rank() const { return qr_.rank(); }
  [[nodiscard]] Index columns() const { return static_cast<Index>(scales_.size()); }
  [[nodiscard]] const PivotedQr& qr() const { return qr_; }

  /// The factor that gave `column` length 1.
  [[nodiscard]] double scale(Index column) const { return scales_[column]; }

  /// The orthogonal projection of each column of `b` on the span.
  [[nodiscard]] Eigen::MatrixXd project(const Eigen::MatrixXd& b) const {
    return qr_.expand(qr_.coordinates(b));
  }

  /// The x with A x = Q * coordinates. Of several, it is the shortest in the scaled columns, which
  /// a second QR, of R', gives (a complete orthogonal decomposition).
  [[nodiscard]] Eigen::MatrixXd coefficients(Eigen::MatrixXd coordinates) const {
    if (rank() == columns()) {
      solve_upper(qr_.packed(), coordinates);
    } else {
      Eigen::MatrixXd reordered(rank(), coordinates.cols());
      for (Index i = 0; i < rank(); ++i) {
        for (Index output = 0; output < reordered.cols(); ++output) {
          reordered(i, output) = coordinates(row_space_.order()[i], output);
        }
      }
      solve_upper_transposed(row_space_.packed(), reordered);
      coordinates = row_space_.expand(reordered);
    }
    Eigen::MatrixXd x(columns(), coordinates.cols());
    for (Index output = 0; output < x.cols(); ++output) {
      for (Index i = 0; i < columns(); ++i) {
        const Index column = qr_.order()[i];
        x(column, output) = scales_[column] * coordinates(i, output);
      }
    }
    return x;
  }

 private:
  std::vector<double> scales_;
  PivotedQr qr_;
  PivotedQr row_space_;  // of R', where the rank falls short
};

}  // namespace modcomb::detail
