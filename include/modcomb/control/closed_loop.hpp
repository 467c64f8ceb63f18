#pragma once

// Runs a simulated plant under a controller, and keeps the record.

#include <algorithm>
#include <chrono>
#include <concepts>
#include <modcomb/control/controller.hpp>
#include <vector>

namespace modcomb {

/// The next state from (state, controls, externals), or from (state, controls).
template <class F>
concept Plant =
    std::invocable<F&, const Eigen::VectorXd&, const Eigen::VectorXd&, const Eigen::VectorXd&> ||
    std::invocable<F&, const Eigen::VectorXd&, const Eigen::VectorXd&>;

/// What `run_closed_loop` returns.
struct ClosedLoop {
  Eigen::MatrixXd states;   ///< from the initial one on
  Eigen::MatrixXd inputs;   ///< row k led from state k to state k + 1
  Eigen::VectorXd seconds;  ///< that each control step took
  std::vector<ControlStatus> statuses;
  bool completed = true;  ///< false if the run ended early, because the plant gave NaN or infinity
};

/// Resets the controller, to any `initial_input`, and runs the plant under it. Row k of `reference`
/// is the state wanted at instant k, and row k of `externals` acts from there. The run goes on
/// while the reference covers the horizon: for `reference.rows() - horizon` steps. The states are
/// what is measured, so a plant with more than that keeps the rest in itself.
template <Controllable Model, Plant F>
ClosedLoop run_closed_loop(Controller<Model>& controller, F&& plant,
                           const Eigen::VectorXd& initial_state, const Eigen::MatrixXd& reference,
                           const Eigen::MatrixXd& externals = {},
                           const Eigen::VectorXd& initial_input = {}) {
  using Clock = std::chrono::steady_clock;
  const ControlSizes sizes = controller.sizes();
  const Index horizon = controller.options().horizon;
  detail::check_vector("initial_state", initial_state, sizes.states);
  detail::check_preview("reference", reference, std::max(horizon + 1, reference.rows()),
                        sizes.states);
  detail::check_preview("externals", externals, reference.rows() - 1, sizes.externals);
  const Index steps = reference.rows() - horizon;
  ClosedLoop run{Eigen::MatrixXd(steps + 1, sizes.states),
                 Eigen::MatrixXd(steps, sizes.controls),
                 Eigen::VectorXd(steps),
                 {}};
  Eigen::VectorXd state = initial_state;
  run.states.row(0) = state;
  initial_input.size() > 0 ? controller.reset(initial_input) : controller.reset();
  for (Index k = 0; k < steps; ++k) {
    const Eigen::MatrixXd known = sizes.externals > 0
                                      ? Eigen::MatrixXd(externals.middleRows(k, horizon))
                                      : Eigen::MatrixXd(1, 0);
    const auto start = Clock::now();
    const ControlStep& step = controller.step(state, reference.middleRows(k + 1, horizon), known);
    run.seconds(k) = std::chrono::duration<double>(Clock::now() - start).count();
    // Through a temporary, since the plant may return an expression of its arguments.
    if constexpr (requires { plant(state, state, state); }) {
      state = Eigen::VectorXd(plant(state, step.input, Eigen::VectorXd(known.row(0))));
    } else {
      state = Eigen::VectorXd(plant(state, step.input));
    }
    detail::check_length("the state from the plant", state.size(), sizes.states);
    if (!state.allFinite()) {
      return {run.states.topRows(k + 1), run.inputs.topRows(k), run.seconds.head(k), run.statuses,
              false};
    }
    run.states.row(k + 1) = state;
    run.inputs.row(k) = step.input;
    run.statuses.push_back(step.status);
  }
  return run;
}

}  // namespace modcomb
