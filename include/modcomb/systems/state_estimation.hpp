#pragma once

// The states of a system along a recording, where they are not all measured.

#include <algorithm>
#include <modcomb/numerics/linalg/standardiser.hpp>
#include <modcomb/systems/detail/segment.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// One over the deviation of each measured state or field, so that units play no part.
inline Eigen::VectorXd state_weights(const std::vector<Trajectory>& recordings,
                                     const Layout& layout) {
  const Index nodes = layout.stencil.nodes();
  Index rows = 0;
  for (const Trajectory& recording : recordings) {
    rows += recording.states.rows() * nodes;
  }
  Eigen::MatrixXd all(rows, measured_states(layout));
  for (const Trajectory& recording : recordings) {
    const Index count = recording.states.rows() * nodes;
    rows -= count;
    copy_columns(recording.states.data(), count, all.data() + rows, all.rows(), count, all.cols());
  }
  Eigen::VectorXd weights = Standardiser(std::move(all)).deviations;
  for (Index i = 0; i < weights.size(); ++i) {
    weights(i) = 1 / weights(i);
  }
  return weights;
}

/// Whether the recording holds every state, as it may with a guess for the hidden ones.
inline bool holds_all_states(const SystemDescription& system, const Trajectory& recording) {
  return !has_output_function(system) &&
         recording.states.cols() >= std::ssize(system.layout.states);
}

/// What the description's member `name` has returned.
inline Eigen::MatrixXd checked_states(std::string_view name, Eigen::MatrixXd states,
                                      const SystemDescription& system,
                                      const Trajectory& recording) {
  if (states.rows() != recording.states.rows() ||
      states.cols() != std::ssize(system.layout.states)) {
    refuse("the description's ", name, " returned ", shape(states), "; expected ",
           recording.states.rows(), " x ", system.layout.states.size());
  }
  return states;
}

/// All states at each row. Unless the system knows better, those that the recording lacks start at
/// their usual values, and then follow the model while the others follow the measurements.
inline Eigen::MatrixXd states_along(const SystemDescription& system, const Trajectory& recording) {
  if (holds_all_states(system, recording)) {
    return recording.states;
  }
  if (system.states_from) {
    return checked_states("states_from", system.states_from(recording), system, recording);
  }
  const Layout& layout = system.layout;
  const Index measured = measured_states(layout);
  Eigen::MatrixXd states(recording.states.rows(), std::ssize(layout.states));
  std::copy_n(recording.states.data(), states.rows() * measured, states.data());
  for (Index i = measured; i < states.cols(); ++i) {
    std::fill_n(column_data(states, i), states.rows(), layout.hidden[i - measured]);
  }
  Simulator simulator(system);
  for (Index k = layout.history() - 1; k + 1 < states.rows(); ++k) {
    simulator.start(window_at(layout, states, k));
    const bool is_finite = simulator.step(recording.inputs, k);
    for (Index i = measured; is_finite && i < states.cols(); ++i) {
      states(k + 1, i) = simulator.state(i);
    }
  }
  return states;
}

/// The run that comes closest to the recording, by least squares on its start (single shooting).
/// Where that run diverges, `states_along` remains.
inline Eigen::MatrixXd closest_run(const SystemDescription& system, const Trajectory& recording) {
  if (system.closest_run) {
    return checked_states("closest_run", system.closest_run(recording), system, recording);
  }
  const Layout& layout = system.layout;
  Eigen::MatrixXd states = states_along(system, recording);
  const Index newest = layout.history() - 1;
  const Index steps = states.rows() - 1 - newest;
  Segment segment{&recording, newest, 0, window_at(layout, states, newest)};
  SegmentErrors errors(system,
                       system.output_weights.size() > 0
                           ? system.output_weights
                           : state_weights({recording}, recording_layout(system)),
                       true);
  // Growing lengths lead past the local minima of an oscillating system.
  Index length = 16;
  do {
    segment.steps = std::min(std::exchange(length, 4 * length), steps);
    errors.estimate_start(segment, 30);
  } while (segment.steps < steps);
  Eigen::MatrixXd history = rows_of(states, 0, newest + 1);
  for (Index i = 0; i < segment.start.size(); ++i) {
    history(newest - i / states.cols(), i % states.cols()) = segment.start(i);
  }
  if (const Rollout run = Simulator(system).run(history, steps, recording.inputs);
      run.completed()) {
    set_block(states, 0, 0, history);
    set_block(states, newest + 1, 0, columns_of(run.states, 0, measured_states(layout)));
    set_block(states, newest + 1, measured_states(layout), run.hidden);
  }
  return states;
}

}  // namespace modcomb::detail
