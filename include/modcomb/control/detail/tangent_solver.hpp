#pragma once

// Solves the control problem of one `Tangent`, and decides how far its output limits give way.
//
// Noise or a load can leave the old plan with an excess over a limit that only violent moves would
// remove at once, as after a dead time or with an inverse response. A loop that made such moves
// would never come to rest. So that excess is allowed in the fewest first stages that make the
// moves affordable (Rawlings and Muske, "The stability of constrained receding horizon control",
// 1993).

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/plan_solver.hpp>

namespace modcomb::detail {

/// After construction it allocates nothing.
class TangentSolver {
 public:
  using Outcome = PlanSolver::Outcome;

  TangentSolver(const PlanSizes& sizes, const PlanLimits& limits)
      : solver(sizes, limits),
        trial(zero_vector(sizes.unknowns())),
        outputs(sizes.outputs()),
        gives_way_(sizes.has_tail),
        unlimited_(sizes.unknowns(), infinity),
        change_(padded_length(sizes.unknowns())) {}

  /// Sets `trial` to the best plan, and chooses the allowances of the `limits`. The tangent was
  /// taken at `plan`.
  Outcome solve(const Tangent& tangent, const Eigen::VectorXd& plan, PlanLimits& limits,
                int max_iterations) {
    Outcome total;
    const auto solve_allowing = [&](const Buffer& excess, Index end) {
      std::fill(std::copy_n(excess.begin(), end, limits.allowances.begin()),
                limits.allowances.end(), 0);
      const Outcome last = solver.solve(tangent, plan, limits, unlimited_, max_iterations, trial);
      total = {total.iterations + last.iterations, last.solved};
    };
    const auto trial_excess = [&](Buffer& excess) {
      predict(tangent, plan);
      return find_excess(outputs, tangent.predicted, limits, excess);
    };
    const Index rows = gives_way_ ? tangent.predicted : 0;
    const bool has_excess = find_excess(tangent.outputs, rows, limits, allowed_);
    solve_allowing(allowed_, rows);
    if (!has_excess || !trial_excess(left_)) {
      return total;
    }
    double lenient_cost = cost_of(left_, limits);
    lenient_ = trial;

    // With an inverse response, the way back under a limit first leads further over it. A plan
    // without limits finds that way, and it serves unless the reference draws it far beyond them.
    open_limits(std::ssize(limits.outputs));
    solve_allowing(left_, rows);
    if (distance_from(plan, tangent, 1) <= affordable * cost_of(allowed_, limits)) {
      trial_excess(allowed_);
      lenient_cost = cost_of(allowed_, limits);
      lenient_ = trial;
    }

    // The tail has no limits, so any change in it is priced as an excess. Otherwise a plan could
    // put its excess off from step to step, and the debt would grow.
    for (Index end = 0; end < rows; end = 2 * end + std::ssize(limits.outputs)) {
      solve_allowing(allowed_, end);
      trial_excess(left_);
      if (distance_from(lenient_, tangent, 1 + affordable) <=
          affordable * (lenient_cost - cost_of(left_, limits))) {
        return total;
      }
    }
    solve_allowing(allowed_, rows);
    return total;
  }

  /// By how much the tangent's cost is less at the trial than at `plan`. It also sets `outputs`.
  double promised_gain(const Tangent& tangent, const Eigen::VectorXd& plan) {
    predict(tangent, plan);
    double gain = 2 * padded_dot(tangent.pull.data(), change_.data(), plan.size());
    for (Index term = 0; term < tangent.slopes.cols(); ++term) {
      const double change = change_of(tangent.slopes, term);
      gain += change * (2 * tangent.residuals[term] - change);
    }
    return gain;
  }

  /// The tangent's cost at the trial. An unstable model may cost so much at `plan` that subtracting
  /// the gain would leave only rounding.
  double trial_cost(const Tangent& tangent, const Eigen::VectorXd& plan) {
    set_change_from(plan);
    double cost =
        tangent.linear_cost - 2 * padded_dot(tangent.pull.data(), change_.data(), plan.size());
    for (Index term = 0; term < tangent.slopes.cols(); ++term) {
      cost += std::pow(tangent.residuals[term] - change_of(tangent.slopes, term), 2);
    }
    return cost;
  }

  PlanSolver solver;
  Eigen::VectorXd trial;
  Buffer outputs;  ///< the limited ones at the trial, as the tangent predicts them

 private:
  /// Moves that remove an old excess may cost this many times what an equal error in tracking does.
  static constexpr double affordable = 3;

  /// Sets `excess` from the first `rows` of the `values`. Returns whether any is more than
  /// rounding.
  static bool find_excess(const Buffer& values, Index rows, const PlanLimits& limits,
                          Buffer& excess) {
    bool has_excess = false;
    std::fill(excess.begin(), excess.end(), 0);
    for (Index row = 0; row < rows;) {
      for (const Interval& range : limits.outputs) {
        excess[row] = excess_over(range, values[row]);
        has_excess |= std::abs(excess[row]) > 1e-8 * std::abs(values[row]);
        ++row;
      }
    }
    return has_excess;
  }

  /// The sum of the squared `excess`, weighted as an error in tracking is.
  static double cost_of(const Buffer& excess, const PlanLimits& limits) {
    double sum = 0;
    for (std::size_t row = 0; row < excess.size(); ++row) {
      sum += limits.error_weights[row % limits.outputs.size()] * excess[row] * excess[row];
    }
    return sum;
  }

  /// Sets `left_` to an infinite excess, in all stages of each output that has one in `allowed_`.
  void open_limits(Index limited) {
    for (Index first = 0; first < limited; ++first) {
      double sum = 0;
      for (Index row = first; row < std::ssize(allowed_); row += limited) {
        sum += allowed_[row];
      }
      for (Index row = first; row < std::ssize(allowed_); row += limited) {
        left_[row] = sum == 0 ? 0 : std::copysign(infinity, sum);
      }
    }
  }

  void set_change_from(const Eigen::VectorXd& other) {
    for (Index i = 0; i < trial.size(); ++i) {
      change_[i] = trial(i) - other(i);
    }
  }

  [[nodiscard]] double change_of(const Eigen::MatrixXd& slopes, Index column) const {
    return padded_dot(column_data(slopes, column), change_.data(), trial.size());
  }

  void predict(const Tangent& tangent, const Eigen::VectorXd& plan) {
    set_change_from(plan);
    for (Index i = 0; i < tangent.predicted; ++i) {
      outputs[i] = tangent.outputs[i] + change_of(tangent.output_slopes, i);
    }
  }

  /// The sum of squares by which the terms of the cost differ between the trial and another plan,
  /// where those of the tail count `tail_weight` times.
  double distance_from(const Eigen::VectorXd& other, const Tangent& tangent, double tail_weight) {
    set_change_from(other);
    double sum = 0;
    for (Index term = 0; term < tangent.slopes.cols(); ++term) {
      sum += (term < tangent.first_tail_term ? 1 : tail_weight) *
             std::pow(change_of(tangent.slopes, term), 2);
    }
    return sum;
  }

  bool gives_way_;
  Buffer unlimited_;  // radii that hold no change back
  Buffer change_;
  Eigen::VectorXd lenient_ = trial;  // the best plan with all the excess allowed
  Buffer allowed_ = outputs;
  Buffer left_ = outputs;
};

}  // namespace modcomb::detail
