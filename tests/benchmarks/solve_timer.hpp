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
  Eigen::VectorXd start;   ///< the last plan, shifted by a step
  Eigen::VectorXd plan;
  double seconds = 0;  ///< of the whole step
};

/// Takes the step, and fills in the rest of `problem`.
template <class Model>
modcomb::ControlStatus take_step(modcomb::Controller<Model>& controller, ControlProblem& problem) {
  const Eigen::Index controls = controller.sizes().controls;
  problem.acting = controller.plan().row(0);
  problem.start = controller.plan().transpose().reshaped();
  const Eigen::Index kept = problem.start.size() - controls;
  problem.start.head(kept) = problem.start.tail(kept).eval();
  modcomb::ControlStatus status{};
  problem.seconds = seconds([&] {
    status = controller.step(problem.state, problem.reference, problem.externals).status;
  });
  problem.plan = controller.plan().transpose().reshaped();
  return status;
}

/// Solves the problems of a loop in their order, so it keeps what a controller would.
template <class Model>
class SolveTimer {
 public:
  explicit SolveTimer(const modcomb::Controller<Model>& controller)
      : options_(controller.options()),
        predictor_(controller.model(), options_),
        horizon_(predictor_.sizes(), options_, predictor_.taps(), true),
        limits_(limits_of(options_, horizon_.sizes())),
        solver_(horizon_.sizes(), limits_),
        tangent_(horizon_.sizes()) {}

  /// All from the slopes of the cost's terms to the plan: factorising, if need be, and solving.
  double operator()(const ControlProblem& problem) {
    const modcomb::ControlSizes sizes = predictor_.sizes();
    Eigen::VectorXd z(sizes.lifted);
    predictor_.observe(problem.state, {}, problem.acting, problem.externals, z);
    modcomb::AffineStep step = modcomb::detail::blank_step(sizes.lifted, sizes.controls);
    const Eigen::VectorXd offset = Eigen::VectorXd::Zero(sizes.lifted);
    const Eigen::MatrixXd reference = problem.reference.transpose();
    do {
      horizon_.start(z, problem.acting.data(), tangent_);
      for (Eigen::Index k = 0; horizon_.goes_on(); ++k) {
        horizon_.weigh_controls(&problem.start(k * sizes.controls), options_.resting.data());
        const double* const controls =
            predictor_.find_step({k, nullptr, problem.start.data(), problem.externals}, step);
        horizon_.advance(step, offset, controls, &reference(0, k));
      }
    } while (!horizon_.finish());
    limits_.acting = problem.acting;
    const modcomb::detail::Buffer radii(problem.start.size(), modcomb::detail::infinity);
    Eigen::VectorXd plan = problem.start;
    const std::function<void()> solve = [&] {
      solver_.solve(tangent_, problem.start, limits_, radii, options_.max_iterations, plan);
    };
    return seconds(solve);
  }

  /// Of the last problem.
  [[nodiscard]] const modcomb::detail::Tangent& tangent() const { return tangent_; }

 private:
  modcomb::ControllerOptions options_;
  modcomb::detail::DirectPredictor<Model> predictor_;
  modcomb::detail::Horizon horizon_;
  modcomb::detail::PlanLimits limits_;
  modcomb::detail::PlanSolver solver_;
  modcomb::detail::Tangent tangent_;
};

}  // namespace benchmark
