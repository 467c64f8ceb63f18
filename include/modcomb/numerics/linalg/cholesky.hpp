#pragma once

// The Cholesky factorisation A = L L' of normal equations (Golub and Van Loan, Matrix Computations,
// section 4.2). It stands in for Eigen's, which cannot choose its instructions at run time.

#include <algorithm>
#include <cmath>
#include <modcomb/numerics/linalg/instruction_sets.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/tiles.hpp>
#include <utility>

namespace modcomb::detail {

class Cholesky {
 public:
  /// Reads the lower triangle of `matrix`.
  explicit Cholesky(const Eigen::MatrixXd& matrix)
      : size_(matrix.rows()),
        lower_(Eigen::MatrixXd::Zero(padded_for_panels(size_), round_up(size_, 4))) {
    set_block(lower_, 0, 0, matrix);
    for (Index j = 0; j < size_; ++j) {
      const Index panel = j / 4 * 4;
      if (j == panel && j > 0) {
        subtract_earlier_columns(panel);
      }
      double* const column = column_data(lower_, j);
      for (Index k = panel; k < j; ++k) {
        add_scaled(-lower_(j, k), column_data(lower_, k) + j, column + j, size_ - j);
      }
      is_definite_ = is_definite_ && column[j] > 0;
      std::fill_n(column, j, 0.0);
      set_scaled(1 / std::sqrt(column[j]), column + j, column + j, size_ - j);
    }
  }

  /// Whether the matrix was positive definite. If not, the solutions are not finite.
  [[nodiscard]] bool is_definite() const { return is_definite_; }

  [[nodiscard]] Eigen::MatrixXd lower() const { return lower_.topLeftCorner(size_, size_); }

  /// L^-1 b.
  [[nodiscard]] Eigen::MatrixXd solve_lower(Eigen::MatrixXd b) const {
    for (double* x = b.data(); x != b.data() + b.size(); x += size_) {
      for (Index i = 0; i < size_; ++i) {
        x[i] /= lower_(i, i);
        if (x[i] != 0) {
          add_scaled(-x[i], column_data(lower_, i) + i + 1, x + i + 1, size_ - i - 1);
        }
      }
    }
    return b;
  }

  /// L'^-1 b.
  [[nodiscard]] Eigen::MatrixXd solve_upper(Eigen::MatrixXd b) const {
    for (double* x = b.data(); x != b.data() + b.size(); x += size_) {
      for (Index i = size_ - 1; i >= 0; --i) {
        x[i] =
            (x[i] - dot(column_data(lower_, i) + i + 1, x + i + 1, size_ - i - 1)) / lower_(i, i);
      }
    }
    return b;
  }

  /// A^-1 b.
  [[nodiscard]] Eigen::MatrixXd solve(Eigen::MatrixXd b) const {
    return solve_upper(solve_lower(std::move(b)));
  }

 private:
  /// Takes what all earlier columns explain out of the four from `panel` on. Most time goes here.
  void subtract_earlier_columns(Index panel) {
    const Index rows = lower_.rows();
    add_to_panel({lower_.data(), rows, lower_.data(), rows, 1, panel}, -1, panel, lower_.data());
  }

  Index size_;
  Eigen::MatrixXd lower_;
  bool is_definite_ = true;
};

}  // namespace modcomb::detail
