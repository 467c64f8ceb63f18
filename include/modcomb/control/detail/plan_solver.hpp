#pragma once

// The best plan for one `Tangent`, within all limits: a quadratic program.

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/cost_factor.hpp>
#include <modcomb/numerics/optimisers/bounded_least_squares.hpp>
#include <modcomb/numerics/optimisers/nearest_point.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// It factorises only when the slopes change. After construction it allocates nothing.
///
/// An excess e over a limit adds weight * e^2 to the cost. That weight is `PlanLimits::weight`
/// times the sum of squares of the cost's slopes over that of the output's, with each control
/// measured in its range. So units play no part.
class PlanSolver {
 public:
  using Outcome = NearestPoint::Outcome;

  PlanSolver(const PlanSizes& sizes, const PlanLimits& limits)
      : sizes_(sizes),
        rated_(controls_with_rates(limits)),
        first_output_(sizes.unknowns() + (sizes.stages - 1) * std::ssize(rated_)),
        factor_(sizes),
        nearest_(sizes.unknowns(), first_output_, sizes.outputs()),
        weights_(sizes.limited.size()),
        anchor_(padded_length(sizes.unknowns())) {
    if (sizes.has_exact_slopes && !sizes.has_tail && rated_.empty() && sizes.limited.empty()) {
      bounded_.emplace(sizes);
    }
  }

  /// `plan` is where the tangent was taken, and keeps to the limits. So does `result`, whose
  /// entries differ from the plan's by at most those of `radii`.
  Outcome solve(const Tangent& tangent, const Eigen::VectorXd& plan, const PlanLimits& limits,
                const Buffer& radii, int max_iterations, Eigen::VectorXd& result) {
    if (!needs_bounded() && std::exchange(version_, tangent.version) != tangent.version) {
      factorise(tangent, limits);
    }
    if (needs_bounded()) {
      return solve_bounded(tangent, plan, limits, radii, max_iterations, result);
    }
    set_bounds(tangent, plan, limits, radii);
    factor_.find_centre(tangent, nearest_.normals, nearest_.centre);
    const Outcome outcome = factor_.is_damped() ? solve_damped(tangent, max_iterations)
                                                : nearest_.solve(max_iterations);
    for (Index first = 0; first < plan.size(); first += sizes_.controls) {
      for (Index control = 0, i = first; control < sizes_.controls; ++control, ++i) {
        result(i) = plan(i) + nearest_.value(i);
        if (nearest_.side(i) != 0) {
          const Interval range = range_of(i, control, plan, limits, radii);
          result(i) = nearest_.side(i) > 0 ? range.lower : range.upper;
        }
      }
    }
    limits.enforce(result);
    return outcome;
  }

  /// The next solve starts with no active limit.
  void forget() { nearest_.forget(); }

  /// To be called when the bounds of the controls change, since the weights depend on them.
  void take_new_bounds() { version_ = weights_.empty() ? version_ : 0; }

  // These members hold as of the last solve.

  /// The weight of the squared excess of each limited output.
  [[nodiscard]] const Buffer& weights() const { return weights_; }

  /// The tangent's outputs at the solution, provided that it keeps to the allowed ranges.
  void find_kept_outputs(const Tangent& tangent, Buffer& outputs) const {
    for (Index row = 0; row < tangent.predicted; ++row) {
      outputs[row] = tangent.outputs[row] + nearest_.value(first_output_ + row);
    }
  }

  /// For each of the tangent's outputs, what a unit of excess costs at the solution.
  void find_prices(Buffer& prices) {
    std::fill(prices.begin(), prices.end(), 0);
    nearest_.for_each_multiplier([&](Index constraint, double slope) {
      if (constraint >= first_output_) {
        prices[constraint - first_output_] = std::max(slope, 0.0);
      }
    });
  }

 private:
  /// A primal method for bounds alone, and no linear cost. It keeps no factors, but takes any rank
  /// without damping.
  struct Bounded {
    explicit Bounded(const PlanSizes& sizes)
        : solver(sizes.terms, sizes.unknowns()),
          lower(Eigen::VectorXd::Zero(sizes.unknowns())),
          upper(lower) {}
    BoundedLeastSquares solver;
    Eigen::VectorXd lower;
    Eigen::VectorXd upper;
  };

  [[nodiscard]] bool needs_bounded() const { return bounded_ && factor_.is_damped(); }

  Outcome solve_bounded(const Tangent& tangent, const Eigen::VectorXd& plan,
                        const PlanLimits& limits, const Buffer& radii, int max_iterations,
                        Eigen::VectorXd& result) {
    Eigen::MatrixXd& equations = bounded_->solver.equations();
    equations.setZero();
    set_row(equations, 0, tangent.residuals.data());
    for (Index term = 0; term < sizes_.terms; ++term) {
      std::copy_n(column_data(tangent.slopes, term), plan.size(), column_data(equations, term) + 1);
    }
    for (Index i = 0; i < plan.size(); ++i) {
      const Interval range = range_of(i, i % sizes_.controls, plan, limits, radii);
      bounded_->lower(i) = range.lower;
      bounded_->upper(i) = range.upper;
    }
    result = plan;
    const auto outcome =
        bounded_->solver.solve(result, bounded_->lower, bounded_->upper, max_iterations);
    return {outcome.iterations, outcome.solved};
  }

  static Columns controls_with_rates(const PlanLimits& limits) {
    Columns controls;
    for (Index i = 0; i < limits.max_change.size(); ++i) {
      if (std::isfinite(limits.max_change(i))) {
        controls.push_back(i);
      }
    }
    return controls;
  }

  static Interval within(Interval range, double centre, double radius) {
    return {std::max(range.lower, centre - radius), std::min(range.upper, centre + radius)};
  }

  static Interval range_of(Index i, Index control, const Eigen::VectorXd& plan,
                           const PlanLimits& limits, const Buffer& radii) {
    return within(limits.range_in_plan(i, control, plan.size()), plan(i), radii[i]);
  }

  /// Calls `visit(constraint, unknown, control)` for each change that has a limit.
  template <class Visit>
  void for_each_rate(const Visit& visit) const {
    for (Index stage = 1, constraint = sizes_.unknowns(); stage < sizes_.stages; ++stage) {
      for (const Index control : rated_) {
        visit(constraint++, stage * sizes_.controls + control, control);
      }
    }
  }

  void choose_weights(const Tangent& tangent, const PlanLimits& limits) {
    double of_cost = 0;
    for (Index control = 0; control < sizes_.controls; ++control) {
      const double range = limits.upper(control) - limits.lower(control);
      const double square = std::isfinite(range) ? range * range : 1;
      of_cost += square * factor_.squares_of(control);
      for (Index i = control; i < sizes_.unknowns(); i += sizes_.controls) {
        squared_ranges_[i] = square;
      }
    }
    const Index count = std::ssize(weights_);
    for (Index limited = 0; limited < count; ++limited) {
      double of_output = 0;
      for (Index stage = 0; stage < sizes_.predicted_stages(); ++stage) {
        of_output += weighted_squares(column_data(tangent.output_slopes, stage * count + limited),
                                      squared_ranges_.data(), sizes_.unknowns_until(stage));
      }
      const double ratio = of_cost / of_output;
      weights_[limited] = limits.weight * (std::isnormal(ratio) ? ratio : 1);
    }
  }

  /// The constraints are the bounds, the changes and the outputs, each as a function of w = L d.
  void factorise(const Tangent& tangent, const PlanLimits& limits) {
    Eigen::MatrixXd& normals = nearest_.normals;
    factor_.factorise(tangent, normals);
    for (Index i = 0; i < sizes_.unknowns(); ++i) {
      nearest_.constraints[i].length = i + 1;
    }
    for_each_rate([&](Index constraint, Index i, Index /*control*/) {
      nearest_.constraints[constraint].length = i + 1;
      double* const normal = column_data(normals, constraint);
      set_difference(column_data(normals, i), column_data(normals, i - sizes_.controls), normal,
                     i + 1);
    });
    choose_weights(tangent, limits);
    for (Index stage = 0, row = 0; stage < sizes_.predicted_stages(); ++stage) {
      const Index length = sizes_.unknowns_until(stage);
      for (const double weight : weights_) {
        nearest_.constraints[first_output_ + row] = {.softness = 1 / std::sqrt(weight),
                                                     .length = length};
        double* const normal = column_data(normals, first_output_ + row);
        ColumnSum{normals.data(), normals.rows(), column_data(tangent.output_slopes, row++), length,
                  true}
            .write_to(normal, length);
      }
    }
    nearest_.take_new_normals();
  }

  void set_bounds(const Tangent& tangent, const Eigen::VectorXd& plan, const PlanLimits& limits,
                  const Buffer& radii) {
    NearestPoint::Constraint* const constraints = nearest_.constraints.data();
    const auto set = [constraints](Index constraint, Interval range, double value) {
      constraints[constraint].lower = range.lower - value;
      constraints[constraint].upper = range.upper - value;
    };
    const Index last = plan.size() - sizes_.controls;
    for (Index control = 0; control < sizes_.controls; ++control) {
      const Interval bounds{limits.lower(control), limits.upper(control)};
      for (Index i = control + sizes_.controls; i < last; i += sizes_.controls) {
        set(i, within(bounds, plan(i), radii[i]), plan(i));
      }
      for (const Index i : {control, last + control}) {
        set(i, range_of(i, control, plan, limits, radii), plan(i));
      }
    }
    const Index count = std::ssize(limits.outputs);
    for (Index limited = 0; limited < count; ++limited) {
      const Interval range = limits.outputs[limited];
      for (Index row = limited; row < tangent.predicted; row += count) {
        set(first_output_ + row, range, tangent.outputs[row]);
      }
    }
    for (Index row = 0; row < limits.allowed_rows; ++row) {
      const double allowance = limits.allowances[row];
      NearestPoint::Constraint& constraint = constraints[first_output_ + row];
      (allowance > 0 ? constraint.upper : constraint.lower) += allowance;
    }
    for (Index row = tangent.predicted; row < sizes_.outputs(); ++row) {
      set(first_output_ + row, {-infinity, infinity}, 0);
    }
    for_each_rate([&](Index constraint, Index i, Index control) {
      set(constraint, {-limits.max_change(control), limits.max_change(control)},
          plan(i) - plan(i - sizes_.controls));
    });
  }

  Outcome solve_damped(const Tangent& tangent, int max_iterations) {
    Outcome total = nearest_.solve(max_iterations);
    for (int round = 0; round < 2 && total.solved; ++round) {
      for (Index i = 0; i < sizes_.unknowns(); ++i) {
        anchor_[i] = nearest_.value(i);
      }
      factor_.refine_centre(tangent, nearest_.normals, anchor_, nearest_.centre);
      const Outcome outcome = nearest_.solve(max_iterations - total.iterations + 1);
      total = {total.iterations + outcome.iterations - 1, outcome.solved};
    }
    return total;
  }

  PlanSizes sizes_;
  Columns rated_;       // the controls that have a `max_change`
  Index first_output_;  // among the constraints
  CostFactor factor_;
  NearestPoint nearest_;
  std::optional<Bounded> bounded_;
  std::uint64_t version_ = 0;
  Buffer weights_;
  Buffer anchor_;
  Buffer squared_ranges_ = anchor_;
};

}  // namespace modcomb::detail
