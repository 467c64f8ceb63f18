#pragma once

// Improves a plan within its limits: exactly for an affine model, and otherwise by Gauss-Newton
// steps in a trust region (Nocedal and Wright, Numerical Optimization, chapters 4, 10 and 18).

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/tangent_solver.hpp>
#include <utility>

namespace modcomb::detail {

/// The methods take `write(plan, tangent)`, which writes the `Tangent` at a plan.
class Planner {
 public:
  struct Outcome {
    ControlStatus status = ControlStatus::optimal;
    int iterations = 0;
    bool is_shortened = false;
  };

  Planner(const PlanSizes& sizes, PlanLimits given)
      : plan(Eigen::VectorXd::Zero(sizes.unknowns())),
        limits(std::move(given)),
        convex(sizes, limits),
        at_plan_(sizes),
        radii_(sizes.unknowns()) {}

  template <class Write>
  Outcome solve_convex(const Write& write, const ControllerOptions& options) {
    write(plan, at_plan_);
    if (std::isinf(at_plan_.cost())) {
      return {ControlStatus::non_finite};
    }
    const auto outcome = convex.solve(at_plan_, plan, limits, options.max_iterations);
    if (!convex.trial.allFinite()) {
      convex.solver.forget();
      return {ControlStatus::non_finite, outcome.iterations};
    }
    reached_ = {at_plan_.cost(), at_plan_.squares(), at_plan_.predicted};
    const double gain = promised_gain();
    if (outcome.solved || gain > penalty(convex.outputs) - penalty(at_plan_.outputs)) {
      reached_.cost = convex.trial_cost(at_plan_, plan);
      plan = convex.trial;
    } else {
      convex.outputs = at_plan_.outputs;
    }
    return {outcome.solved ? ControlStatus::optimal : ControlStatus::iteration_limit,
            outcome.iterations, at_plan_.is_shortened};
  }

  /// Descends from the plan, and from the middle of the bounds, where no control has lost its
  /// effect by resting on one. Keeps the better.
  template <class Write>
  Outcome solve_nonconvex(const Write& write, const ControllerOptions& options) {
    write(plan, at_plan_);
    const std::uint64_t version = at_plan_.version;
    if (options.infinite_horizon && !limits.outputs.empty() && std::isfinite(at_plan_.cost())) {
      convex.solve(at_plan_, plan, limits,
                   options.max_iterations);  // for its allowances, which both descents keep
    }
    Outcome first = descend(write, options);
    const Reached first_reached = reached_;
    other_ = plan;
    other_outputs_ = convex.outputs;
    const double first_total = reached_.cost + penalty(convex.outputs);
    move_to_middle();
    if (plan == other_) {
      return first;
    }
    write(plan, at_plan_);
    // The same slopes everywhere show a linear model, which has but one optimum.
    if (at_plan_.version != version) {
      Outcome second = descend(write, options);
      second.iterations = first.iterations += second.iterations;
      const double total = reached_.cost + penalty(convex.outputs);
      if (total + 100 * tolerance * (std::abs(total) + first_reached.squares) < first_total) {
        return second;
      }
    }
    plan = other_;
    convex.outputs = other_outputs_;
    reached_ = first_reached;
    return first;
  }

  /// The cost of the plan, without that of any excess.
  [[nodiscard]] double cost() const { return reached_.cost; }

  /// The most by which the plan passes the limits of an output in its first `stages`, or 0 if that
  /// is no more than a finite weight lets through where the limits can be kept.
  [[nodiscard]] double excess(Index limited, Index stages) const {
    const Index count = std::ssize(limits.outputs);
    double most = 0;
    double size = 0;
    for (Index i = limited; i < std::min(reached_.predicted, stages * count); i += count) {
      most = std::max(most, std::abs(excess_over(limits.outputs[limited], convex.outputs[i])));
      size = std::max(size, std::abs(convex.outputs[i]));
    }
    // The error in this output that would make up all of the cost.
    const double usual =
        std::sqrt(std::abs(reached_.cost) * limits.weight / convex.solver.weights()[limited]);
    return most > 1e-5 * usual + 1e-7 * size ? most : 0;
  }

  /// Whether the plan passes any limit, in any stage that is predicted.
  [[nodiscard]] bool has_excess() const {
    for (Index limited = 0; limited < std::ssize(limits.outputs); ++limited) {
      if (excess(limited, reached_.predicted) > 0) {
        return true;
      }
    }
    return false;
  }

  void move_to_middle() {
    for (Index i = 0; i < plan.size(); ++i) {
      const Index control = i % limits.lower.size();
      const double middle = (limits.lower(control) + limits.upper(control)) / 2;
      plan(i) = std::isfinite(middle) ? middle : plan(i);
    }
    limits.enforce_with_goal(plan);
  }

  Eigen::VectorXd plan;
  PlanLimits limits;
  TangentSolver convex;  ///< between the methods, its `outputs` are those of the plan

 private:
  /// The cost of the solver's final plan, the sum of its tangent's squared residuals, and how many
  /// outputs it predicts.
  struct Reached {
    double cost = 0;
    double squares = 0;
    Index predicted = 0;
  };

  /// A descent ends when the tangent promises less than this share of the cost.
  static constexpr double tolerance = 1e-8;

  [[nodiscard]] double scale(Index i) const {
    const Index control = i % limits.lower.size();
    const double range = limits.upper(control) - limits.lower(control);
    return std::isfinite(range) && range > 0 ? range : std::max(1.0, std::abs(plan(i)));
  }

  /// The sum of `term(i, excess)` over the outputs that are predicted.
  template <class Term>
  [[nodiscard]] double sum_over(const Buffer& outputs, const Term& term) const {
    double sum = 0;
    for (Index i = 0; i < reached_.predicted; ++i) {
      sum += term(i, std::abs(excess_over(limits.allowed(i), outputs[i])));
    }
    return sum;
  }

  /// What the excess over the limits and their allowances adds to the cost.
  [[nodiscard]] double penalty(const Buffer& outputs) const {
    return sum_over(outputs, [&](Index i, double excess) {
      return convex.solver.weights()[i % std::ssize(limits.outputs)] * excess * excess;
    });
  }

  /// A trial is judged with the excess at a linear price. The steep `penalty` would turn down all
  /// but tiny steps along a curved limit.
  [[nodiscard]] double priced(const Buffer& outputs, const Buffer& prices) const {
    return sum_over(outputs, [&](Index i, double excess) { return prices[i] * excess; });
  }

  /// Powell's rule (1978): a price never lies below its multiplier, and falls towards it by halves.
  /// Returns what the trial promises at those prices, or at the multipliers if that is more.
  double update_prices(double gain, double promised) {
    for (std::size_t i = 0; i < prices_.size(); ++i) {
      prices_[i] = std::max(multipliers_[i], (prices_[i] + multipliers_[i]) / 2);
    }
    const double at_prices =
        gain + priced(at_plan_.outputs, prices_) - priced(convex.outputs, prices_);
    if (at_prices < promised) {
      prices_ = multipliers_;
    }
    return std::max(at_prices, promised);
  }

  /// Gauss-Newton from `at_plan_`, with a trust region that is just another box.
  template <class Write>
  Outcome descend(const Write& write, const ControllerOptions& options) {
    reached_ = {at_plan_.cost()};
    if (std::isinf(reached_.cost)) {
      return {ControlStatus::non_finite};
    }
    std::fill(prices_.begin(), prices_.end(), 0);
    Outcome outcome{ControlStatus::iteration_limit};
    double radius = infinity;
    for (int round = 0; round < options.max_linearisations; ++round) {
      const auto solution = propose(radius, options.max_iterations);
      outcome.iterations += solution.iterations;
      reached_.predicted = at_plan_.predicted;
      double length = 0;
      for (Index i = 0; i < plan.size(); ++i) {
        length = std::max(length, std::abs(convex.trial(i) - plan(i)) / scale(i));
      }
      convex.solver.find_prices(multipliers_);
      const double gain = promised_gain();
      const double promised =
          gain + priced(at_plan_.outputs, multipliers_) - priced(convex.outputs, multipliers_);
      if (!(promised > tolerance * at_plan_.squares()) || length < 1e-12) {
        outcome.status = solution.solved ? ControlStatus::optimal : ControlStatus::iteration_limit;
        break;
      }
      const double kept = try_trial(write, update_prices(gain, promised));
      radius = kept > 0.25 ? std::max(radius, kept > 0.75 ? 2 * length : 0) : length / 4;
    }
    reached_ = {at_plan_.cost(), at_plan_.squares(), at_plan_.predicted};
    convex.outputs = at_plan_.outputs;
    outcome.is_shortened = at_plan_.is_shortened;
    return outcome;
  }

  /// Takes the trial if it is better. Returns the share of the promise that it keeps.
  template <class Write>
  double try_trial(const Write& write, double promised) {
    write(convex.trial, at_trial_);
    const double gain = at_plan_.cost() - at_trial_.cost() + priced(at_plan_.outputs, prices_) -
                        priced(at_trial_.outputs, prices_);
    if (gain > 0) {
      plan = convex.trial;
      std::swap(at_plan_, at_trial_);
    }
    return gain / promised;
  }

  PlanSolver::Outcome propose(double radius, int max_iterations) {
    for (Index i = 0; i < plan.size(); ++i) {
      radii_[i] = std::isinf(radius) ? radius : radius * scale(i);
    }
    return convex.solver.solve(at_plan_, plan, limits, radii_, max_iterations, convex.trial);
  }

  double promised_gain() { return convex.promised_gain(at_plan_, plan); }

  Tangent at_plan_;
  Tangent at_trial_ = at_plan_;
  Reached reached_;
  Eigen::VectorXd other_ = plan;
  Buffer radii_;
  Buffer other_outputs_ = convex.outputs;
  Buffer multipliers_ = other_outputs_;
  Buffer prices_ = other_outputs_;
};

}  // namespace modcomb::detail
