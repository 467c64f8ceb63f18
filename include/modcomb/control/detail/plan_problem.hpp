#pragma once

// The control problem near one plan, as `Horizon` writes it and `PlanSolver` reads it. A plan is
// the controls of all stages in turn.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <modcomb/control/options.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/detail/linalg/kernels.hpp>
#include <modcomb/detail/linalg/padded_vectors.hpp>
#include <modcomb/detail/linalg/rounding.hpp>
#include <vector>

namespace modcomb::detail {

struct PlanSizes {
  [[nodiscard]] Index unknowns() const { return stages * controls; }
  [[nodiscard]] Index outputs() const { return stages * std::ssize(limited); }

  Index stages = 0;
  Index controls = 0;
  Index terms = 0;       ///< of the cost, which is the sum of their squares
  Columns limited = {};  ///< the entries of x that have a limit
  /// Whether even the tiniest slope is meant. Those of a learned model are its errors, and a plan
  /// that relied on them would be wild.
  bool has_exact_slopes = false;
};

/// For a change d of the plan, the cost is |residuals - slopes' d|^2, and the limited outputs of
/// all stages are outputs + output_slopes' d.
struct Tangent {
  explicit Tangent(const PlanSizes& sizes)
      : slopes(zero_matrix(padded_length(sizes.unknowns()), sizes.terms)),
        residuals(sizes.terms),
        output_slopes(zero_matrix(slopes.rows(), sizes.outputs())),
        outputs(sizes.outputs()) {}

  /// Infinite where the products of these numbers might overflow.
  [[nodiscard]] double cost() const {
    const double sum = dot(residuals.data(), residuals.data(), std::ssize(residuals));
    if (sum + slope_squares + dot(outputs.data(), outputs.data(), predicted) < 1e150) {
      return sum;
    }
    return infinity;
  }

  Eigen::MatrixXd slopes;
  Buffer residuals;
  Eigen::MatrixXd output_slopes;
  Buffer outputs;
  Index predicted = 0;  ///< how many of the outputs there are; fewer if the horizon was shortened
  bool is_shortened = false;  ///< see `GrowthMonitor`
  double slope_squares = 0;   ///< the sum over both matrices
  /// Tangents with the same version have the same slopes. None has 0 once it is written.
  std::uint64_t version = 0;
};

/// What a plan must keep to.
struct PlanLimits {
  /// The range of a control that follows on `before`. Where the two disagree, the bounds win over
  /// `max_change`.
  [[nodiscard]] Interval reach(Index control, double before) const {
    return {std::clamp(before - max_change(control), lower(control), upper(control)),
            std::clamp(before + max_change(control), lower(control), upper(control))};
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

  /// By how much the `value` of a limited output passes its limits, or 0.
  [[nodiscard]] double excess(Index limited, double value) const {
    return std::max({0.0, value - outputs[limited].upper, outputs[limited].lower - value});
  }

  Eigen::VectorXd lower;  ///< this and the next three have an entry for each control
  Eigen::VectorXd upper;
  Eigen::VectorXd max_change;
  Eigen::VectorXd acting;         ///< the controls before the plan
  std::vector<Interval> outputs;  ///< of the limited entries of x
  double weight = 0;              ///< `ControllerOptions::limit_weight`
};

/// `options` have been `checked`.
inline PlanLimits limits_of(const ControllerOptions& options, const PlanSizes& sizes) {
  PlanLimits limits{options.lower,       options.upper, options.max_change, options.resting, {},
                    options.limit_weight};
  for (const Index i : sizes.limited) {
    limits.outputs.push_back({options.state_lower(i), options.state_upper(i)});
  }
  return limits;
}

}  // namespace modcomb::detail
