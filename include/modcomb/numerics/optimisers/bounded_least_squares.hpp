#pragma once

// Linear least squares with bounds on the unknowns, for bounded fits and for the controller.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/numerics/optimisers/row_reduction.hpp>
#include <vector>

namespace modcomb::detail {

/// Minimises |A (x - start) - r| within bounds on x, exactly, by an active-set method (Stark and
/// Parker, "Bounded-variable least-squares", 1995). Each iteration moves the free unknowns towards
/// their optimum and fixes the first that meets a bound. If none does, it frees the fixed one that
/// gains the most.
///
/// It updates a QR factorisation of A's free columns. A'A is never formed, every iterate is within
/// the bounds, and A may have any rank. After construction it allocates nothing.
class BoundedLeastSquares {
 public:
  struct Outcome {
    int iterations = 0;
    bool solved = false;
  };

  BoundedLeastSquares(Index equations, Index unknowns)
      : rows_(equations, unknowns + 1), is_free_(unknowns), step_(unknowns) {
    free_.reserve(unknowns);
    pivots_.reserve(unknowns);
  }

  /// A column for each equation: its entry of r, its row of A, then zeros. `solve` overwrites it.
  [[nodiscard]] Eigen::MatrixXd& equations() { return rows_.storage(); }

  /// `x` comes as the start, within the bounds. Those of its entries that lie on a bound are the
  /// first guess at the active ones.
  Outcome solve(Eigen::VectorXd& x, const Eigen::VectorXd& lower, const Eigen::VectorXd& upper,
                int max_iterations) {
    start(x, lower, upper);
    for (int iteration = 1; iteration <= max_iterations; ++iteration) {
      if (const Index blocked = move(x, lower, upper); blocked >= 0) {
        hold(blocked);
      } else if (const Index unknown = best_to_free(x, lower, upper); unknown >= 0) {
        try_to_free(unknown, x.size() + 1);
      } else {
        return {iteration, true};
      }
    }
    return {max_iterations, false};
  }

 private:
  /// A column of which less than this share is left depends on the free ones.
  static constexpr double dependent = 256 * epsilon_of<double>;

  void start(const Eigen::VectorXd& x, const Eigen::VectorXd& lower, const Eigen::VectorXd& upper) {
    rows_.restart(rows_.storage().cols());
    free_.clear();
    pivots_.clear();
    std::fill(is_free_.begin(), is_free_.end(), 0);
    rows_.measure(squares_, products_);
    whole_squares_ = squares_;
    // From the last unknown on: in a control problem, that one is in the fewest equations.
    Index width = x.size() + 1;
    for (Index unknown = x.size() - 1; unknown >= 0; --unknown) {
      if (x(unknown) > lower(unknown) && x(unknown) < upper(unknown) &&
          try_to_free(unknown, width) && width == unknown + 2) {
        --width;
      }
    }
  }

  bool try_to_free(Index unknown, Index width) {
    double* const pivot =
        rows_.eliminate(unknown + 1, dependent * dependent * whole_squares_[unknown + 1], width);
    if (pivot != nullptr) {
      free_.push_back(unknown);
      pivots_.push_back(pivot);
      is_free_[unknown] = 1;
    }
    return pivot != nullptr;
  }

  /// Fixes the free unknown at this position, and restores the triangle of the others.
  void hold(Index position) {
    is_free_[free_[position]] = 0;
    free_.erase(free_.begin() + position);
    for (Index i = position; i < std::ssize(free_); ++i) {
      rows_.rotate(pivots_[i], pivots_[i + 1], free_[i] + 1);
    }
    rows_.give_back(pivots_.back());
    pivots_.pop_back();
  }

  /// Goes towards the optimum of the free unknowns. Returns the position of the one that met a
  /// bound on the way, or -1.
  Index move(Eigen::VectorXd& x, const Eigen::VectorXd& lower, const Eigen::VectorXd& upper) {
    const Index count = std::ssize(free_);
    std::fill(step_.begin(), step_.end(), 0);
    double share = 1;
    Index blocked = -1;
    for (Index i = count - 1; i >= 0; --i) {
      const Index unknown = free_[i];
      const double* const row = pivots_[i];
      const double step = (row[0] - dot(row + 1, step_.data(), x.size())) / row[unknown + 1];
      step_[unknown] = step;
      const double room = (step > 0 ? upper(unknown) : lower(unknown)) - x(unknown);
      if (std::abs(room) < share * std::abs(step)) {
        share = std::abs(room / step);
        blocked = i;
      }
    }
    for (Index i = 0; i < count; ++i) {
      const Index unknown = free_[i];
      x(unknown) = std::clamp(x(unknown) + share * step_[unknown], lower(unknown), upper(unknown));
      pivots_[i][0] *= 1 - share;
    }
    if (blocked >= 0) {
      x(free_[blocked]) = (step_[free_[blocked]] > 0 ? upper : lower)(free_[blocked]);
    }
    return blocked;
  }

  /// The fixed unknown whose release gains the most, or -1 if none gains more than rounding.
  Index best_to_free(const Eigen::VectorXd& x, const Eigen::VectorXd& lower,
                     const Eigen::VectorXd& upper) {
    if (std::ssize(free_) == x.size()) {
      return -1;
    }
    rows_.measure(squares_, products_);
    constexpr double noise = 16 * epsilon_of<double> * epsilon_of<double>;
    Index best = -1;
    double most = 0;
    for (Index unknown = 0; unknown < x.size(); ++unknown) {
      const double pull = products_[unknown + 1];
      const double left = squares_[unknown + 1];
      const double whole = whole_squares_[unknown + 1];
      if (is_free_[unknown] == 0 && x(unknown) != (pull > 0 ? upper : lower)(unknown) &&
          left > 2 * dependent * dependent * whole &&
          pull * pull >
              std::max(most * left, noise * (whole * squares_[0] + left * whole_squares_[0]))) {
        most = pull * pull / left;
        best = unknown;
      }
    }
    return best;
  }

  RowReduction rows_;
  Columns free_;
  std::vector<double*> pivots_;  // the row of the triangle for each free unknown
  std::vector<char> is_free_;
  Buffer step_;
  Buffer squares_ = Buffer(rows_.storage().rows());
  Buffer products_ = squares_;
  Buffer whole_squares_ = squares_;
};

}  // namespace modcomb::detail
