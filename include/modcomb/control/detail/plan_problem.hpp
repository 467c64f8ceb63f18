#pragma once

// The control problem near one plan, as `Horizon` writes it and `PlanSolver` reads it. A plan is
// the controls of all stages in turn.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <modcomb/control/options.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/padded_vectors.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <vector>

namespace modcomb::detail {

struct PlanSizes {
  [[nodiscard]] Index unknowns() const { return stages * controls; }
  [[nodiscard]] Index predicted_stages() const { return stages + dead_time + watched_stages; }
  [[nodiscard]] Index acting_stages() const { return stages + dead_time; }
  [[nodiscard]] Index outputs() const { return predicted_stages() * std::ssize(limited); }

  /// How many unknowns the outputs after `stage` can depend on.
  [[nodiscard]] Index unknowns_until(Index stage) const {
    return std::min(stage + 1, stages) * controls;
  }

  Index stages = 0;
  Index controls = 0;
  // With a tail, the prediction goes on after the plan, with the controls at their target.
  bool has_tail = false;
  Index dead_time = 0;       ///< the stages until the whole plan has acted, where the tail starts
  Index watched_stages = 0;  ///< further ones, which count only for the limits on the outputs
  Index terms = 0;           ///< of the cost, which is the sum of their squares
  Columns limited = {};      ///< the entries of x that have a limit
  /// Whether even the tiniest slope is meant. Those of a learned model are its errors, and a plan
  /// that relied on them would be wild.
  bool has_exact_slopes = false;
};

/// For a change d of the plan, the cost is |residuals - slopes' d|^2 + linear_cost - 2 pull' d, and
/// the limited outputs of all stages are outputs + output_slopes' d.
struct Tangent {
  explicit Tangent(const PlanSizes& sizes)
      : slopes(Eigen::MatrixXd::Zero(padded_length(sizes.unknowns()), sizes.terms)),
        residuals(sizes.terms),
        pull(slopes.rows()),
        output_slopes(Eigen::MatrixXd::Zero(slopes.rows(), sizes.outputs())),
        outputs(sizes.outputs()) {}

  [[nodiscard]] double squares() const {
    return dot(residuals.data(), residuals.data(), std::ssize(residuals));
  }

  /// Infinite where the products of these numbers might overflow.
  [[nodiscard]] double cost() const {
    const double sum = squares();
    const double others =
        std::abs(linear_cost) + slope_squares + dot(outputs.data(), outputs.data(), predicted);
    if (sum + others < 1e150) {
      return sum + linear_cost;
    }
    return infinity;
  }

  Eigen::MatrixXd slopes;
  Buffer residuals;
  Buffer pull;
  double linear_cost = 0;
  Index first_tail_term = 0;
  Eigen::MatrixXd output_slopes;
  Buffer outputs;
  Index predicted = 0;  ///< how many of the outputs there are; fewer if the horizon was shortened
  bool is_shortened = false;  ///< see `GrowthMonitor`
  double slope_squares = 0;   ///< the sum over both matrices
  /// Tangents with the same version have the same slopes. None has 0 once it is written.
  std::uint64_t version = 0;
};

/// Where the plant is steered to after the plan. From a z near it, all later stages cost
/// |root' (z - this z)|^2 + 2 costate' (z - this z) more than resting here does.
struct SteadyState {
  Eigen::VectorXd z;
  Eigen::VectorXd controls;
  Eigen::VectorXd costate = z;  ///< zero if the reference is reached
};

/// By how much the `value` lies above the `range`, or negatively below it.
inline double excess_over(const Interval& range, double value) {
  return value - std::clamp(value, range.lower, range.upper);
}

/// What a plan must keep to.
struct PlanLimits {
  /// The range of a control that follows on `before`. Where the two disagree, the bounds win over
  /// `max_change`.
  [[nodiscard]] Interval reach(Index control, double before) const {
    return {std::clamp(before - max_change(control), lower(control), upper(control)),
            std::clamp(before + max_change(control), lower(control), upper(control))};
  }

  /// The range from which a control can get to its `goal` in so many `steps`.
  [[nodiscard]] Interval approach(Index control, Index steps) const {
    const double way = static_cast<double>(steps) * max_change(control);
    if (std::isnan(goal(control))) {
      return {lower(control), upper(control)};
    }
    return {std::max(goal(control) - way, lower(control)),
            std::min(goal(control) + way, upper(control))};
  }

  /// The bounds on entry `i` of a plan of this `size`, apart from the changes within the plan.
  [[nodiscard]] Interval range_in_plan(Index i, Index control, Index size) const {
    const Interval range =
        i < size - lower.size() ? Interval{lower(control), upper(control)} : approach(control, 1);
    if (i != control) {
      return range;
    }
    const Interval first = reach(control, acting(control));
    return {std::clamp(range.lower, first.lower, first.upper),
            std::clamp(range.upper, first.lower, first.upper)};
  }

  /// Brings each control in turn within its reach.
  void enforce(Eigen::VectorXd& plan) const {
    for (Index first = 0; first < plan.size(); first += lower.size()) {
      const double* const before = first > 0 ? &plan(first - lower.size()) : acting.data();
      for (Index i = 0; i < lower.size(); ++i) {
        const Interval range = reach(i, before[i]);
        plan(first + i) = std::min(std::max(plan(first + i), range.lower), range.upper);
      }
    }
  }

  /// Also keeps each control on its way to the `goal`.
  void enforce_with_goal(Eigen::VectorXd& plan) const {
    for (Index i = 0; i < plan.size(); ++i) {
      const Interval way = approach(i % lower.size(), (plan.size() - i - 1) / lower.size() + 1);
      plan(i) = std::clamp(plan(i), way.lower, way.upper);
    }
    enforce(plan);
  }

  /// The limits of a tangent's output, widened by its allowance.
  [[nodiscard]] Interval allowed(Index row) const {
    const Interval& range = outputs[row % std::ssize(outputs)];
    const double allowance = row < allowed_rows ? allowances[row] : 0;
    return {range.lower + std::min(allowance, 0.0), range.upper + std::max(allowance, 0.0)};
  }

  Eigen::VectorXd lower;  ///< this and the next four have an entry for each control
  Eigen::VectorXd upper;
  Eigen::VectorXd max_change;
  Eigen::VectorXd acting;  ///< the controls before the plan
  Eigen::VectorXd goal;    ///< the controls after it, within the bounds; NaN if they are free
  std::vector<Interval> outputs;  ///< of the limited entries of x
  Buffer allowances;              ///< for each output of a tangent, the excess that costs nothing
  Buffer error_weights;           ///< put an error in each limited output on the scale of the cost
  double weight = 0;              ///< `ControllerOptions::limit_weight`
  Index allowed_rows = 0;         ///< how many of the allowances count
};

/// `options` have been `checked`.
inline PlanLimits limits_of(const ControllerOptions& options, const PlanSizes& sizes) {
  PlanLimits limits{options.lower,
                    options.upper,
                    options.max_change,
                    options.resting,
                    Eigen::VectorXd::Constant(sizes.controls, NAN),
                    {},
                    Buffer(sizes.outputs()),
                    Buffer(sizes.limited.size()),
                    options.limit_weight};
  for (const Index i : sizes.limited) {
    limits.outputs.push_back({options.state_lower(i), options.state_upper(i)});
  }
  return limits;
}

}  // namespace modcomb::detail
