#pragma once

// The control law: from an estimated state and offset to a plan.
//
// The planned stages cover the horizon. After them the controls are at their steady-state target.
// Once the dead time has passed too, the `Tail` stands for all later cost.

#include <algorithm>
#include <modcomb/control/detail/horizon.hpp>
#include <modcomb/control/detail/lift_tangent.hpp>
#include <modcomb/control/detail/planner.hpp>
#include <modcomb/control/detail/reference_governor.hpp>
#include <modcomb/control/detail/target_problem.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// `options` have been `checked`. The watched stages cover any delay inside the model, which is at
/// most the length of z, and another horizon.
inline PlanSizes plan_sizes(const ControlSizes& sizes, const ControllerOptions& options,
                            const std::vector<Tap>& taps, bool has_exact_slopes) {
  PlanSizes plan{.stages = options.horizon,
                 .controls = sizes.controls,
                 .has_tail = options.infinite_horizon,
                 .has_exact_slopes = has_exact_slopes};
  for (Index i = 0; i < sizes.states; ++i) {
    if (std::isfinite(options.state_lower(i)) || std::isfinite(options.state_upper(i))) {
      plan.limited.push_back(i);
    }
  }
  if (plan.has_tail) {
    plan.dead_time = longest_lag(taps);
    plan.watched_stages = plan.limited.empty() ? 0 : sizes.lifted + plan.stages;
  }
  return plan;
}

/// What a controller finds out and chooses for itself.
struct Tuning {
  bool is_linear = false;
  double move_weight = 0;  ///< see `Tail`
  double offset_gain = 0;
  double process_noise = 1;  ///< a factor on the filter's
};

/// What one step of control starts from.
struct Situation {
  const Eigen::VectorXd& z;
  const Eigen::VectorXd& offset;  ///< what the model misses in each step
  const Eigen::VectorXd& acting;  ///< the controls before the plan
  const MatrixView& externals;
};

/// Its methods take a predictor, as stage.hpp describes. After construction it allocates nothing.
class Regulator {
 public:
  /// `options` have been `checked`.
  Regulator(const ControlSizes& sizes, const PlanSizes& plan, const ControllerOptions& options,
            const std::vector<Tap>& taps, const Tuning& tuning)
      : Regulator(sizes, plan, options, taps, tuning, WeightRoots(options, sizes)) {}

  /// Forgets the plan and the target, and starts both from these controls.
  void reset(const Eigen::VectorXd& controls) {
    planner_.plan.reshaped(controls.size(), stages()).colwise() = controls;
    planner_.convex.solver.forget();
    targets_.target.controls = controls;
    governor_.reset();
  }

  /// Plans for the `reference`, which it may change.
  template <class Predictor>
  Planner::Outcome solve(Predictor& predictor, const Situation& now,
                         const ControllerOptions& options) {
    if (horizon_.sizes().watched_stages == 0) {
      prepare(predictor, now, options);
      return improve(predictor, now, options);
    }
    const bool has_way_to_go = governor_.start(reference, now.z);
    shift_plan(now, options);
    old_plan_ = planner_.plan;
    old_target_ = targets_.target.controls;
    aim_plan(predictor, now, options);
    Planner::Outcome outcome = improve(predictor, now, options);
    double share = 1;
    if (has_way_to_go && planner_.has_excess()) {
      const auto write_for = [&](double part, Tangent& tangent) {
        planner_.plan = old_plan_;
        targets_.target.controls = old_target_;
        governor_.set_share(part, reference);
        aim_plan(predictor, now, options);
        write(predictor, now, options, planner_.plan, tangent);
      };
      final_reference_ = reference;
      share = governor_.find_share(write_for, planner_.limits);
      const int iterations = outcome.iterations;
      outcome = improve(predictor, now, options);
      outcome.iterations += iterations;
      reference = final_reference_;
    }
    governor_.finish(share, targets_.target);
    return outcome;
  }

  /// The first part of `solve`: moves the old plan on by a step, and finds the target.
  template <class Predictor>
  void prepare(Predictor& predictor, const Situation& now, const ControllerOptions& options) {
    shift_plan(now, options);
    aim_plan(predictor, now, options);
  }

  /// Writes the `Tangent` at a plan, after `prepare`.
  template <class Predictor>
  void write(Predictor& predictor, const Situation& now, const ControllerOptions& options,
             const Eigen::VectorXd& plan, Tangent& tangent) {
    extended_.head(plan.size()) = plan;
    do {
      horizon_.start(now.z, now.acting.data(), tangent);
      for (Index k = 0; horizon_.goes_on(); ++k) {
        if (k < stages()) {
          horizon_.weigh_controls(&plan(k * controls()), options.resting.data());
        }
        const AffineStep& step =
            find_step(predictor, {k, horizon_.lifted(), extended_.data(), now.externals});
        horizon_.advance(step, now.offset, tapped_.data(),
                         column_data(reference, std::min(k, stages() - 1)));
        if (horizon_.needs_tail()) {
          horizon_.add_tail(plan, targets_.target);
        }
      }
    } while (!horizon_.finish());
  }

  /// Sets `next` to the z that follows the plan's first controls.
  template <class Predictor>
  void predict(Predictor& predictor, const Situation& now, Eigen::VectorXd& next) {
    const double* const tapped =
        predictor.find_step({0, now.z.data(), planner_.plan.data(), now.externals}, step_);
    take_step(step_, now.z, tapped, next);
    next += now.offset;
  }

  /// Whether the limits on the controls will be too tight to hold an unstable model after the plan.
  template <class Predictor>
  bool runs_away(Predictor& predictor, const Situation& now) {
    if (!has_target_ || !tail_.grows) {
      return false;
    }
    hold(planner_.plan);
    run_plan(predictor, now);
    return tail_.runs_away(end_, last_controls_, targets_.target, planner_.limits);
  }

  /// A Newton step from `now.acting` towards the controls that hold the outputs where they are. Of
  /// several, it aims at the nearest to `anchor`. Returns null if there are none.
  template <class Predictor>
  const Eigen::VectorXd* find_holding_controls(Predictor& predictor, const Situation& now,
                                               const Eigen::VectorXd& anchor) {
    hold(now.acting);
    end_ = now.z;
    if (!linearise_end(predictor, now)) {
      return nullptr;
    }
    targets_.target.controls = anchor;
    targets_.find_holding(tail_, now.z.data(), planner_.limits);
    return targets_.target.controls.allFinite() ? &targets_.target.controls : nullptr;
  }

  [[nodiscard]] const PlanSizes& sizes() const { return horizon_.sizes(); }
  [[nodiscard]] const Tail& tail() const { return tail_; }
  [[nodiscard]] ReferenceGovernor& governor() { return governor_; }
  [[nodiscard]] Planner& planner() { return planner_; }
  [[nodiscard]] const Planner& planner() const { return planner_; }

  /// The stages in which the plan acts: the horizon and the dead time.
  [[nodiscard]] Index acting_stages() const { return stages() + dead_time_; }

  Eigen::MatrixXd reference;  ///< a column for each planned stage; the last one goes on for ever

 private:
  Regulator(const ControlSizes& sizes, const PlanSizes& plan, const ControllerOptions& options,
            const std::vector<Tap>& taps, const Tuning& tuning, const WeightRoots& roots)
      : reference(Eigen::MatrixXd::Zero(sizes.states, plan.stages)),
        taps_(taps),
        dead_time_(longest_lag(taps)),
        tail_(sizes, plan.stages, roots, taps, tuning.move_weight),
        lift_(sizes),
        targets_(sizes, roots, plan.limited),
        horizon_(plan, sizes.lifted, with_change_root(roots, tail_.change_root), taps),
        planner_(horizon_.sizes(), limits_of(options, plan)),
        governor_(sizes.states, horizon_.sizes()),
        follows_target_(plan.has_tail && tuning.is_linear),
        step_(blank_step(sizes.lifted, std::ssize(taps))),
        extended_(Eigen::VectorXd::Zero((plan.stages + dead_time_ + 1) * sizes.controls)),
        end_(Eigen::VectorXd::Zero(sizes.lifted)),
        last_controls_(Eigen::VectorXd::Zero(sizes.controls)) {}

  static WeightRoots with_change_root(WeightRoots roots, const Eigen::MatrixXd& root) {
    roots.r_change = root;
    return roots;
  }

  [[nodiscard]] Index stages() const { return horizon_.sizes().stages; }
  [[nodiscard]] Index controls() const { return horizon_.sizes().controls; }

  void shift_plan(const Situation& now, const ControllerOptions& options) {
    Eigen::VectorXd& plan = planner_.plan;
    std::copy(plan.data() + controls(), plan.data() + plan.size(), plan.data());
    if (follows_target_) {
      plan.tail(controls()) = targets_.target.controls;
    }
    if (!options.warm_start) {
      planner_.convex.solver.forget();
      plan.reshaped(controls(), stages()).colwise() = options.resting;
    }
    planner_.limits.acting = now.acting;
    planner_.limits.enforce(plan);
  }

  template <class Predictor>
  void aim_plan(Predictor& predictor, const Situation& now, const ControllerOptions& options) {
    planner_.limits.goal.setConstant(NAN);
    if (horizon_.sizes().has_tail) {
      hold(planner_.plan);
      end_ = now.z;
      if (!predictor.is_affine() && !follows_target_) {
        run_finite_plan(predictor, now);
      }
      aim(predictor, now, options);
    }
    if (follows_target_ && has_target_) {
      lead_to_target();
    }
  }

  template <class Predictor>
  Planner::Outcome improve(Predictor& predictor, const Situation& now,
                           const ControllerOptions& options) {
    const auto write_at = [&](const Eigen::VectorXd& plan, Tangent& tangent) {
      write(predictor, now, options, plan, tangent);
    };
    Planner::Outcome outcome = predictor.is_affine() ? planner_.solve_convex(write_at, options)
                                                     : planner_.solve_nonconvex(write_at, options);
    outcome.is_shortened = outcome.is_shortened || (horizon_.sizes().has_tail && !has_target_);
    return outcome;
  }

  /// Sets `extended_` to the plan, with its last controls held after it.
  void hold(const Eigen::VectorXd& plan) {
    last_controls_ = plan.tail(controls());
    extended_.reshaped(controls(), acting_stages() + 1).colwise() = last_controls_;
    extended_.head(plan.size()) = plan;
  }

  /// Sets `end_` to where `extended_` leads once the whole plan has acted.
  template <class Predictor>
  void run_plan(Predictor& predictor, const Situation& now) {
    end_ = now.z;
    for (Index k = 0; k < acting_stages(); ++k) {
      const double* const tapped =
          predictor.find_step({k, end_.data(), extended_.data(), now.externals}, step_);
      take_step(step_, end_, tapped, next_);
      end_ = next_ + now.offset;
    }
  }

  /// The old plan may now lead out of the model's domain, as below the bottom of a tank. It then
  /// gives way to the last target's controls, or else to the middle of the bounds, if they do not.
  template <class Predictor>
  void run_finite_plan(Predictor& predictor, const Situation& now) {
    const auto stays_finite = [&] {
      hold(planner_.plan);
      run_plan(predictor, now);
      return end_.allFinite();
    };
    if (stays_finite()) {
      return;
    }
    failed_plan_ = planner_.plan;
    planner_.plan.reshaped(controls(), stages()).colwise() = targets_.target.controls;
    planner_.limits.enforce(planner_.plan);
    if (stays_finite()) {
      return;
    }
    planner_.move_to_middle();
    if (!stays_finite()) {
      planner_.plan = failed_plan_;
    }
  }

  /// Linearises the model at `end_`, for the tail and the target. Returns whether those exist.
  template <class Predictor>
  bool linearise_end(Predictor& predictor, const Situation& now) {
    const double* const tapped =
        predictor.find_step({acting_stages(), end_.data(), extended_.data(), now.externals}, step_);
    end_step_ = step_;
    lift_.confine(predictor, now.z, end_, end_step_);
    if (tail_.follow(end_step_)) {
      targets_.follow(tail_);
      if (horizon_.sizes().has_tail) {
        horizon_.reweigh(tail_.root, tail_.change_root);
      }
    }
    take_step(end_step_, end_, tapped, next_);
    next_ += now.offset;
    targets_.linearise_at(tail_, end_, last_controls_, next_, now.z);
    return tail_.exists;
  }

  /// Finds the target, and keeps the reference from pulling the outputs against their limits.
  template <class Predictor>
  void aim(Predictor& predictor, const Situation& now, const ControllerOptions& options) {
    has_target_ = linearise_end(predictor, now);
    for (Index next = 0; const Index i : horizon_.sizes().limited) {
      planner_.limits.error_weights[next] = tail_.error_weight(i);
      const Interval& range = planner_.limits.outputs[next++];
      reference.row(i) = reference.row(i).cwiseMax(range.lower).cwiseMin(range.upper);
    }
    SteadyState& target = targets_.target;
    const Index last = stages() - 1;
    const bool is_limited = has_target_ && targets_.find_target(tail_, column_data(reference, last),
                                                                options.resting, planner_.limits);
    has_target_ =
        has_target_ && std::isfinite(target.z.sum() + target.controls.sum() + target.costate.sum());
    if (!has_target_) {
      target.z = end_;
      target.controls = last_controls_;
      target.costate.setZero();
    }
    for (Index k = 0; has_target_ && is_limited && k <= last; ++k) {
      if (reference.col(k) == reference.col(last)) {
        reference.col(k) = target.z.head(reference.rows());
      }
    }
  }

  /// The tail starts from the target's controls, so `max_change` must let the plan end next to
  /// them, or as near as it can get. The plan then never gains a speed that it cannot brake.
  void lead_to_target() {
    PlanLimits& limits = planner_.limits;
    for (Index i = 0; i < controls(); ++i) {
      const double way = static_cast<double>(stages() - 1) * limits.max_change(i);
      const auto [first, last] = limits.reach(i, limits.acting(i));
      if (std::isfinite(way)) {
        limits.goal(i) =
            std::clamp(targets_.target.controls(i), std::max(first - way, limits.lower(i)),
                       std::min(last + way, limits.upper(i)));
      }
    }
    limits.enforce_with_goal(planner_.plan);
  }

  /// Returns the step of any stage, and sets `tapped_`. A nonlinear model is not evaluated at the
  /// target, which may lie far from where it is valid; its tangent at the plan's end reaches there.
  template <class Predictor>
  const AffineStep& find_step(Predictor& predictor, const Stage& stage) {
    const bool is_acting = stage.number < acting_stages();
    const double* const tapped = is_acting ? predictor.find_step(stage, step_) : nullptr;
    for (Index j = 0; const auto& [control, lag] : taps_) {
      tapped_[j] = is_acting && stage.number - lag < stages() ? tapped[j]
                                                              : targets_.target.controls(control);
      ++j;
    }
    return is_acting ? step_ : end_step_;
  }

  std::vector<Tap> taps_;
  Index dead_time_;
  Tail tail_;
  LiftTangent lift_;
  TargetProblem targets_;
  Horizon horizon_;
  Planner planner_;
  ReferenceGovernor governor_;
  // The target of a nonlinear model is an extrapolation, so no plan is bound to it.
  bool follows_target_;
  bool has_target_ = false;

  // Workspace.
  AffineStep step_;
  AffineStep end_step_ = step_;
  Buffer tapped_ = Buffer(taps_.size());
  Eigen::VectorXd extended_;
  Eigen::VectorXd end_;
  Eigen::VectorXd next_ = end_;
  Eigen::VectorXd last_controls_;
  Eigen::MatrixXd final_reference_ = reference;
  Eigen::VectorXd old_plan_ = planner_.plan;
  Eigen::VectorXd failed_plan_ = old_plan_;
  Eigen::VectorXd old_target_ = last_controls_;
};

}  // namespace modcomb::detail
