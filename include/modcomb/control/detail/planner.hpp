#pragma once

// Improves a plan within bounds: exactly for an affine model, and otherwise by Gauss-Newton steps
// in a trust region (Nocedal and Wright, Numerical Optimization, chapters 4 and 10).

#include <algorithm>
#include <cmath>
#include <modcomb/control/options.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/optimisers/bounded_least_squares.hpp>

namespace modcomb::detail {

/// A plan is the controls of all stages in turn. The methods take
/// `write(plan, equations)`, which writes the cost there as `Horizon` does.
class Planner {
 public:
  struct Outcome {
    ControlStatus status = ControlStatus::optimal;
    int iterations = 0;
  };

  Planner(Index terms, Index unknowns)
      : plan(Eigen::VectorXd::Zero(unknowns)),
        lower(plan),
        upper(plan),
        solver_(terms, unknowns),
        at_plan_(solver_.equations()),
        trial_(plan),
        other_(plan),
        trusted_lower_(plan),
        trusted_upper_(plan) {}

  template <class Write>
  Outcome solve_convex(const Write& write, const ControllerOptions& options) {
    write(plan, solver_.equations());
    trial_ = plan;
    if (!is_safe_to_square(solver_.equations())) {
      return {ControlStatus::non_finite};
    }
    const auto outcome = solver_.solve(trial_, lower, upper, options.max_iterations);
    if (!trial_.allFinite()) {
      return {ControlStatus::non_finite, outcome.iterations};
    }
    plan = trial_;
    return {outcome.solved ? ControlStatus::optimal : ControlStatus::iteration_limit,
            outcome.iterations};
  }

  /// Descends from the plan, and from the middle of the bounds, where no control has lost its
  /// effect by resting on one. Keeps the better.
  template <class Write>
  Outcome solve_nonconvex(const Write& write, const ControllerOptions& options) {
    const Outcome first = descend(write, options);
    const double first_cost = cost_;
    other_ = plan;
    for (Index i = 0; i < plan.size(); ++i) {
      plan(i) = std::isfinite(upper(i) - lower(i)) ? (lower(i) + upper(i)) / 2 : plan(i);
    }
    if (plan == other_) {
      return first;
    }
    const Outcome second = descend(write, options);
    const bool is_better = cost_ < (1 - 100 * tolerance) * first_cost;
    if (!is_better) {
      plan = other_;
    }
    return {is_better ? second.status : first.status, first.iterations + second.iterations};
  }

  Eigen::VectorXd plan;
  Eigen::VectorXd lower;
  Eigen::VectorXd upper;

 private:
  /// A descent ends when the tangent promises less than this share of the cost.
  static constexpr double tolerance = 1e-8;

  /// Whether the products of its sums of squares stay finite.
  static bool is_safe_to_square(const Eigen::MatrixXd& equations) {
    return equations.squaredNorm() < 1e150;
  }

  static double cost_of(const Eigen::MatrixXd& equations) {
    if (!is_safe_to_square(equations)) {
      return infinity;
    }
    return equations.row(0).squaredNorm();
  }

  [[nodiscard]] double scale(Index i) const {
    const double range = upper(i) - lower(i);
    return std::isfinite(range) && range > 0 ? range : std::max(1.0, std::abs(plan(i)));
  }

  /// Gauss-Newton, with a trust region that is just another box.
  template <class Write>
  Outcome descend(const Write& write, const ControllerOptions& options) {
    write(plan, at_plan_);
    cost_ = cost_of(at_plan_);
    if (!std::isfinite(cost_)) {
      return {ControlStatus::non_finite};
    }
    double radius = infinity;
    int iterations = 0;
    for (int round = 0; round < options.max_linearisations; ++round) {
      const auto outcome = propose(radius, options.max_iterations);
      iterations += outcome.iterations;
      double length = 0;
      for (Index i = 0; i < plan.size(); ++i) {
        length = std::max(length, std::abs(trial_(i) - plan(i)) / scale(i));
      }
      const double promised = promised_gain();
      if (promised <= tolerance * cost_ || length < 1e-12) {
        return {outcome.solved ? ControlStatus::optimal : ControlStatus::iteration_limit,
                iterations};
      }
      write(trial_, solver_.equations());
      const double cost = cost_of(solver_.equations());
      const double kept = (cost_ - cost) / promised;
      radius = kept < 0.25 ? length / 4 : std::max(radius, kept > 0.75 ? 2 * length : 0);
      if (cost < cost_) {
        plan = trial_;
        cost_ = cost;
        at_plan_.swap(solver_.equations());
      }
    }
    return {ControlStatus::iteration_limit, iterations};
  }

  BoundedLeastSquares::Outcome propose(double radius, int max_iterations) {
    for (Index i = 0; i < plan.size(); ++i) {
      trusted_lower_(i) = std::max(lower(i), plan(i) - radius * scale(i));
      trusted_upper_(i) = std::min(upper(i), plan(i) + radius * scale(i));
    }
    solver_.equations() = at_plan_;
    trial_ = plan;
    return solver_.solve(trial_, trusted_lower_, trusted_upper_, max_iterations);
  }

  [[nodiscard]] double promised_gain() const {
    double gain = 0;
    for (Index term = 0; term < at_plan_.cols(); ++term) {
      const double change = at_plan_.col(term).segment(1, plan.size()).dot(trial_ - plan);
      gain += change * (2 * at_plan_(0, term) - change);
    }
    return gain;
  }

  BoundedLeastSquares solver_;
  Eigen::MatrixXd at_plan_;
  double cost_ = 0;
  Eigen::VectorXd trial_;
  Eigen::VectorXd other_;
  Eigen::VectorXd trusted_lower_;
  Eigen::VectorXd trusted_upper_;
};

}  // namespace modcomb::detail
