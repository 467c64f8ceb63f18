#pragma once

// Times a controller's solver alone, as the QP solvers are timed. The library has no public way to
// do that, so this uses its internals.

#include <modcomb/control/controller.hpp>

#include "measure.hpp"

namespace benchmark {

/// One step of a closed loop.
struct ControlProblem {
  Eigen::VectorXd state;
  Eigen::MatrixXd reference;
  Eigen::MatrixXd externals;
  Eigen::VectorXd acting;  ///< the controls before it
  Eigen::VectorXd last_plan;
  Eigen::VectorXd plan;
  double seconds = 0;  ///< of the whole step
};

/// Takes the step, and fills in the rest of `problem`.
template <class Model>
modcomb::ControlStatus take_step(modcomb::Controller<Model>& controller, ControlProblem& problem) {
  problem.acting = controller.plan().row(0);
  problem.last_plan = controller.plan().transpose().reshaped();
  modcomb::ControlStatus status{};
  problem.seconds = seconds([&] {
    status = controller.step(problem.state, problem.reference, problem.externals).status;
  });
  problem.plan = controller.plan().transpose().reshaped();
  return status;
}

/// Solves the problems of a loop in their order, so it keeps what a controller would. The
/// controller has an `r` or an `r_change`, and estimates no offset.
template <class Model>
class SolveTimer {
 public:
  explicit SolveTimer(const modcomb::Controller<Model>& controller)
      : options_(controller.options()),
        predictor_(controller.model(), options_),
        regulator_(
            predictor_.sizes(),
            modcomb::detail::plan_sizes(predictor_.sizes(), options_, predictor_.taps(), true),
            options_, predictor_.taps(),
            {.is_linear = predictor_.nominal_model(options_).is_linear}),
        tangent_(regulator_.sizes()) {}

  /// All from the slopes of the cost's terms to the plan: factorising, if need be, and solving as
  /// many programs as it takes to decide whether the limits give way.
  double operator()(const ControlProblem& problem) {
    Eigen::VectorXd z(predictor_.sizes().lifted);
    predictor_.observe(problem.state, {}, problem.acting, problem.externals, z);
    const Eigen::VectorXd offset = Eigen::VectorXd::Zero(z.size());
    const modcomb::MatrixView externals = problem.externals;
    const modcomb::detail::Situation now{z, offset, problem.acting, externals};
    modcomb::detail::Planner& planner = regulator_.planner();
    planner.plan = problem.last_plan;
    regulator_.reference = problem.reference.transpose();
    regulator_.prepare(predictor_, now, options_);
    regulator_.write(predictor_, now, options_, planner.plan, tangent_);
    const std::function<void()> solve = [&] {
      planner.convex.solve(tangent_, planner.plan, planner.limits, options_.max_iterations);
    };
    const double taken = seconds(solve);
    planner.convex.promised_gain(tangent_, planner.plan);  // for the solution's outputs
    return taken;
  }

  // Of the last problem.

  [[nodiscard]] const modcomb::detail::Tangent& tangent() const { return tangent_; }

  /// Its `plan` is where the tangent was taken, and its `convex.trial` the solution.
  [[nodiscard]] const modcomb::detail::Planner& planner() const { return regulator_.planner(); }

 private:
  modcomb::ControllerOptions options_;
  modcomb::detail::DirectPredictor<Model> predictor_;
  modcomb::detail::Regulator regulator_;
  modcomb::detail::Tangent tangent_;
};

}  // namespace benchmark
