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

inline void check_test_recording(const SystemDescription& system, const Trajectory& recording,
                                 Index rows_needed) {
  check_recording("recording", recording, recording_layout(system));
  (takes_of(system).uneven_times ? usual_time_step : agreed_time_step)("recording", recording,
                                                                       system.layout.time_step, 0);
  check_at_least("the number of rows in recording.states", recording.states.rows(), rows_needed);
}

/// Runs a system many times, on arguments that have been checked.
class Runner {
 public:
  explicit Runner(const SystemDescription& system) : system_(&system) {
    if (!system.simulate) {
      stepper_.emplace(system);
    }
  }

  Rollout operator()(const Eigen::MatrixXd& history, Index steps, const Eigen::MatrixXd& inputs,
                     const Eigen::VectorXd& times = {}) {
    if (stepper_) {
      return stepper_->run(history, steps, inputs, times);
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
  std::optional<Stepper> stepper_;
};

inline Rollout simulate(const SystemDescription& system, const Eigen::MatrixXd& history,
                        Index steps, const Eigen::MatrixXd& inputs,
                        const Eigen::VectorXd& times = {}) {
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
             ? Runner(system)(history, steps, inputs, times)
             : Runner(system)(history, steps, delayed(inputs, system.dead_times));
}

inline Eigen::MatrixXd estimate_states(const SystemDescription& system,
                                       const Trajectory& recording) {
  check_test_recording(system, recording, system.layout.history());
  check_finite_recording("recording", recording, recording_layout(system), takes_of(system));
  const Trajectory late = delayed(recording, system.dead_times);
  if (system.states_from) {
    return states_along(system, late);
  }
  steppable(system);
  const Index rows = recording.states.rows();
  const Index first = first_known_row(system.dead_times, rows, system.layout.history());
  return first == 0 ? closest_run(system, late)
                    : after_copies(first, closest_run(system, rows_of(late, first, rows)));
}

/// The least number of `values`' rows, from `given` on, whose measurements can start a run; more
/// than there are if none can. Each output must be among them, and they must be as many as the
/// unknown states. One measurement is enough for a system with an estimate of its own.
inline Index rows_to_start(const SystemDescription& system, const MatrixView& values, Index given) {
  if (system.knows_start || given > values.rows() || !values.topRows(given).hasNaN()) {
    return given;
  }
  const Index unknowns =
      system.states_from ? 0 : system.layout.delays * std::ssize(system.layout.states);
  Eigen::ArrayXi counts = Eigen::ArrayXi::Zero(values.cols());
  for (Index row = 0; row < values.rows(); ++row) {
    for (Index i = 0; i < values.cols(); ++i) {
      counts(i) += std::isnan(values(row, i)) ? 0 : 1;
    }
    const bool is_enough =
        system.closest_run ? counts.sum() > 0 : counts.minCoeff() > 0 && counts.sum() >= unknowns;
    if (row + 1 >= given && is_enough) {
      return row + 1;
    }
  }
  return values.rows() + 1;
}

/// The first row, from `first` on, at which `given` rows can start a run; past the end if none.
inline Index first_start(const SystemDescription& system, const Eigen::MatrixXd& values,
                         Index given, Index first = 0) {
  for (; first + given <= values.rows(); ++first) {
    const MatrixView rows = values.middleRows(first, given);
    if (takes_of(system).missing_values ? rows_to_start(system, rows, given) == given
                                        : !rows.hasNaN()) {
      return first;
    }
  }
  return values.rows();
}

/// All states at the `given` rows that start a run. Measured ones are taken as they are, if the
/// first step needs no others.
inline Eigen::MatrixXd starting_states(const SystemDescription& system, const Trajectory& given) {
  if (has_output_function(system) || given.states.cols() < std::ssize(system.layout.states) ||
      given.states.bottomRows(system.layout.delays).hasNaN()) {
    return estimate_states(system, given);
  }
  return zero_where_missing(given.states, given.states);
}

inline Rollout free_run(const SystemDescription& system, const Trajectory& recording, Index given) {
  check_history(system.layout, "given is", given);
  if (system.repeats_last_input && lacks_last_input(recording)) {
    return free_run(system, with_last_input(recording), given);
  }
  check_test_recording(system, recording, given);
  if (system.free_run) {
    return system.free_run(recording, given);
  }
  const Trajectory beginning = rows_of(recording, 0, given);
  check_finite_recording("recording", beginning, recording_layout(system), takes_of(system));
  if (const Index needed = rows_to_start(system, recording.states, given); needed > given) {
    refuse("given is ", given,
           ", but those rows have NaN, and too few measurements to start from; ",
           needed > recording.states.rows() ? "expected a recording that measures each output"
                                            : text("expected at least ", needed));
  }
  return simulate(system, starting_states(system, beginning), recording.states.rows() - given,
                  recording.inputs, recording.times);
}

inline Rollout predict_ahead(const SystemDescription& system, const Trajectory& recording,
                             Index horizon) {
  const Layout recorded = recording_layout(system);
  const Index history = system.layout.history();
  const Index rows = recording.states.rows();
  check_at_least("horizon", horizon, 1);
  check_test_recording(system, recording, history + horizon);
  if (estimates_states(system)) {
    refuse("the model has hidden states, which predict_ahead is not given; use free_run");
  }
  check_finite_recording("recording", rows_of(recording, 0, rows - horizon), recorded,
                         takes_of(system));
  check_finite_rows("recording.inputs", recording.inputs, input_rows_needed(recorded, rows));
  const Trajectory late = delayed(recording, system.dead_times);
  const Eigen::MatrixXd states = states_along(system, rows_of(late, 0, rows - horizon));
  const Index input_rows = input_rows_needed(recorded, history + horizon);
  Eigen::MatrixXd all(rows - history - horizon + 1,
                      output_count(system) * system.layout.stencil.nodes());
  Runner run(system);
  for (Index first = 0; first < all.rows(); ++first) {
    const Rollout one =
        run(states.middleRows(first, history), horizon,
            late.inputs.middleRows(input_rows > 0 ? first : 0, input_rows),
            late.times.size() > 0 ? Eigen::VectorXd(late.times.segment(first, history + horizon))
                                  : late.times);
    if (!one.completed()) {
      return {all.topRows(first), one.status, first + 1};
    }
    for (Index i = 0; i < all.cols(); ++i) {
      all(first, i) = one.states(horizon - 1, i);
    }
  }
  return {std::move(all), RolloutStatus::completed, {}};
}

}  // namespace modcomb::detail
