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
        trial(Eigen::VectorXd::Zero(sizes.unknowns())),
        outputs(sizes.outputs()),
        gives_way_(sizes.has_tail),
        unlimited_(sizes.unknowns(), infinity),
        change_(padded_length(sizes.unknowns())) {}

  /// Sets `trial` to the best plan, and chooses the allowances of the `limits`. The tangent was
  /// taken at `plan`.
  Outcome solve(const Tangent& tangent, const Eigen::VectorXd& plan, PlanLimits& limits,
                int max_iterations) {
    if (gives_way_ && has_excess(tangent.outputs, tangent.predicted, limits)) {
      return solve_giving_way(tangent, plan, limits, max_iterations);
    }
    limits.allowed_rows = 0;
    return solver.solve(tangent, plan, limits, unlimited_, max_iterations, trial);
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

  Outcome solve_giving_way(const Tangent& tangent, const Eigen::VectorXd& plan, PlanLimits& limits,
                           int max_iterations) {
    const Index rows = tangent.predicted;
    Outcome total;
    const auto solve_allowing = [&](Index end) {
      limits.allowed_rows = end;
      const Outcome last = solver.solve(tangent, plan, limits, unlimited_, max_iterations, trial);
      total = {total.iterations + last.iterations, last.solved};
    };
    const double old_cost = find_excess(tangent.outputs, rows, limits, limits.allowances);
    solve_allowing(rows);
    solver.find_kept_outputs(tangent, outputs);
    if (!has_excess(outputs, rows, limits)) {
      return total;
    }
    double lenient_cost = find_excess(outputs, rows, limits, excess_);
    lenient_ = trial;

    // With an inverse response, the way back under a limit first leads further over it. A plan
    // without limits finds that way, and it serves unless the reference draws it far beyond them.
    const auto is_near = [&] { return distance_from(plan, tangent, 1) <= affordable * old_cost; };
    if (is_near()) {
      open_limits(limits);
      solve_allowing(rows);
      solver.find_kept_outputs(tangent, outputs);
      if (is_near()) {
        lenient_cost = find_excess(outputs, rows, limits, limits.allowances);
        lenient_ = trial;
      } else {
        find_excess(tangent.outputs, rows, limits, limits.allowances);
      }
    }

    // The tail has no limits, so any change in it is priced as an excess. Otherwise a plan could
    // put its excess off from step to step, and the debt would grow.
    for (Index end = 0; end < rows; end = 2 * end + std::ssize(limits.outputs)) {
      solve_allowing(end);
      predict(tangent, plan);
      const double saved = lenient_cost - find_excess(outputs, rows, limits, excess_);
      if (distance_from(lenient_, tangent, 1 + affordable) <= affordable * saved) {
        return total;
      }
    }
    solve_allowing(rows);
    return total;
  }

  /// Whether any of the first `rows` of the `values` passes its limits by more than rounding.
  static bool has_excess(const Buffer& values, Index rows, const PlanLimits& limits) {
    for (Index first = 0; const auto [lower, upper] : limits.outputs) {
      for (Index row = first++; row < rows; row += std::ssize(limits.outputs)) {
        if (std::max(lower - values[row], values[row] - upper) > 1e-8 * std::abs(values[row])) {
          return true;
        }
      }
    }
    return false;
  }

  /// Sets `excess` from the first `rows` of the `values`. Returns the sum of its squares, weighted
  /// as an error in tracking is.
  static double find_excess(const Buffer& values, Index rows, const PlanLimits& limits,
                            Buffer& excess) {
    const Index count = std::ssize(limits.outputs);
    double sum = 0;
    for (Index limited = 0; limited < count; ++limited) {
      for (Index row = limited; row < rows; row += count) {
        excess[row] = excess_over(limits.outputs[limited], values[row]);
        sum += limits.error_weights[limited] * excess[row] * excess[row];
      }
    }
    return sum;
  }

  /// Each output that has an allowance gets an infinite one, in all stages.
  static void open_limits(PlanLimits& limits) {
    const Index count = std::ssize(limits.outputs);
    for (Index limited = 0; limited < count; ++limited) {
      double sum = 0;
      for (Index row = limited; row < limits.allowed_rows; row += count) {
        sum += limits.allowances[row];
      }
      for (Index row = limited; row < limits.allowed_rows; row += count) {
        limits.allowances[row] = sum == 0 ? 0 : std::copysign(infinity, sum);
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
  Buffer excess_ = outputs;
};

}  // namespace modcomb::detail
