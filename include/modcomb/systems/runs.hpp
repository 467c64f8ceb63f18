#pragma once

// The predictions of free_run.hpp and the checks of their arguments, on a checked description.

#include <modcomb/systems/state_estimation.hpp>
#include <optional>
#include <string_view>

namespace modcomb::detail {

inline void check_history(const Layout& layout, std::string_view subject, Index rows) {
  if (rows < layout.history()) {
    refuse(subject, " ", rows, " rows of states; expected at least ", layout.history(),
           ", for the model's delays");
  }
}

/// `recorded` is the system's `recording_layout`.
inline void check_test_recording(const Layout& recorded, const Trajectory& recording,
                                 Index rows_needed) {
  check_recording("recording", recording, recorded);
  agreed_time_step("recording", recording, recorded.time_step);
  check_at_least("the number of rows in recording.states", recording.states.rows(), rows_needed);
}

/// Runs a system many times, on arguments that have been checked.
class Runner {
 public:
  explicit Runner(const SystemDescription& system) : system_(&system) {
    if (!system.simulate) {
      simulator_.emplace(system);
    }
  }

  Rollout operator()(const Eigen::MatrixXd& history, Index steps, const Eigen::MatrixXd& inputs) {
    if (simulator_) {
      return simulator_->run(history, steps, inputs);
    }
    Rollout run = system_->simulate(history, steps, inputs);
    const Index columns = output_count(*system_) * system_->layout.stencil.nodes();
    if (run.states.cols() != columns || run.states.rows() > steps ||
        (run.completed() && run.states.rows() < steps)) {
      refuse("the description's simulate returned ", shape(run.states), "; expected ", steps, " x ",
             columns);
    }
    return run;
  }

 private:
  const SystemDescription* system_;
  std::optional<Simulator> simulator_;
};

inline Rollout simulate(const SystemDescription& system, const Eigen::MatrixXd& history,
                        Index steps, const Eigen::MatrixXd& inputs) {
  const Layout& layout = system.layout;
  check_at_least("steps", steps, 0);
  check_width("history", history, layout.states, layout.stencil.nodes());
  check_history(layout, "history has", history.rows());
  check_finite("history", history);
  if (steps > 0) {
    check_width("inputs", inputs, layout.inputs, nodes_of_inputs(layout));
    const Index needed = input_rows_needed(recording_layout(system), history.rows() + steps);
    if (inputs.rows() < needed) {
      refuse("inputs has ", inputs.rows(), " rows; expected at least ", needed, " for ",
             history.rows(), " given states and ", steps, " steps");
    }
    check_finite_rows("inputs", inputs, needed);
  }
  return system.dead_times.empty()
             ? Runner(system)(history, steps, inputs)
             : Runner(system)(history, steps, delayed(inputs, system.dead_times));
}

inline Eigen::MatrixXd estimate_states(const SystemDescription& system,
                                       const Trajectory& recording) {
  const Layout recorded = recording_layout(system);
  check_test_recording(recorded, recording, system.layout.history());
  check_finite_recording("recording", recording, recorded);
  const Trajectory late = delayed(recording, system.dead_times);
  if (system.states_from) {
    return states_along(system, late);
  }
  if (!is_differentiable(system)) {
    refuse(
        "the model has a grid, an implicit time scheme or no dynamics; estimate_states expects "
        "none of those");
  }
  const Index rows = recording.states.rows();
  const Index first = first_known_row(system.dead_times, rows, system.layout.history());
  return first == 0 ? closest_run(system, late)
                    : after_copies(first, closest_run(system, modcomb::rows_of(late, first, rows)));
}

inline Rollout free_run(const SystemDescription& system, const Trajectory& recording, Index given) {
  check_history(system.layout, "given is", given);
  if (system.repeats_last_input && lacks_last_input(recording)) {
    return free_run(system, with_last_input(recording), given);
  }
  check_test_recording(recording_layout(system), recording, given);
  const Eigen::MatrixXd history =
      holds_all_states(system, recording)
          ? rows_of(recording.states, 0, given)
          : estimate_states(system, modcomb::rows_of(recording, 0, given));
  return simulate(system, history, recording.states.rows() - given, recording.inputs);
}

inline Rollout predict_ahead(const SystemDescription& system, const Trajectory& recording,
                             Index horizon) {
  const Layout recorded = recording_layout(system);
  const Index history = system.layout.history();
  const Index rows = recording.states.rows();
  check_at_least("horizon", horizon, 1);
  check_test_recording(recorded, recording, history + horizon);
  if (estimates_states(system)) {
    refuse("the model has hidden states, which predict_ahead is not given; use free_run");
  }
  check_finite_rows("recording.states", recording.states, rows - horizon);
  check_finite_rows("recording.inputs", recording.inputs, input_rows_needed(recorded, rows));
  const Trajectory late = delayed(recording, system.dead_times);
  const Eigen::MatrixXd states = states_along(system, modcomb::rows_of(late, 0, rows - horizon));
  const Index input_rows = input_rows_needed(recorded, history + horizon);
  Eigen::MatrixXd all(rows - history - horizon + 1,
                      output_count(system) * system.layout.stencil.nodes());
  Runner run(system);
  for (Index first = 0; first < all.rows(); ++first) {
    const Rollout one = run(rows_of(states, first, history), horizon,
                            rows_of(late.inputs, input_rows > 0 ? first : 0, input_rows));
    if (!one.completed()) {
      return {rows_of(all, 0, first), one.status, first + 1};
    }
    for (Index i = 0; i < all.cols(); ++i) {
      all(first, i) = one.states(horizon - 1, i);
    }
  }
  return {std::move(all), RolloutStatus::completed, {}};
}

}  // namespace modcomb::detail
