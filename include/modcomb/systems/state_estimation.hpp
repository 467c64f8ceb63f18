#pragma once

// The states of a system along a recording, where they are not all measured.

#include <algorithm>
#include <modcomb/numerics/linalg/standardiser.hpp>
#include <modcomb/systems/segment.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// One over the deviation of each measured state or field, so that units play no part.
inline Eigen::VectorXd state_weights(const std::vector<Trajectory>& recordings,
                                     const Layout& layout) {
  const Index nodes = layout.stencil.nodes();
  Eigen::VectorXd weights(measured_states(layout));
  for (Index i = 0; i < weights.size(); ++i) {
    Buffer values;
    for (const Trajectory& recording : recordings) {
      const double* const first = column_data(recording.states, i * nodes);
      values.insert(values.end(), first, first + nodes * recording.states.rows());
    }
    weights(i) =
        1 / Standardiser(Eigen::VectorXd::Map(values.data(), std::ssize(values))).deviations(0);
  }
  return weights;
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

/// The first measurement of state `i` in `values`, or else its usual value.
inline double first_guess(const SystemDescription& system, const Eigen::MatrixXd& values, Index i) {
  for (const double value : values.col(i)) {
    if (!std::isnan(value)) {
      return value;
    }
  }
  const Index measured = measured_states(system.layout);
  if (i >= measured) {
    return system.layout.hidden[i - measured];
  }
  return system.training.usual_outputs.size() > 0 ? system.training.usual_outputs(i) : 0;
}

/// All states at each row, as a first guess. Unless the system knows better, each follows its
/// measurements where it has any, and the model in between. A recording may hold a guess of the
/// hidden states too.
inline Eigen::MatrixXd states_along(const SystemDescription& system, const Trajectory& recording) {
  const Layout& layout = system.layout;
  const Index count = std::ssize(layout.states) * layout.stencil.nodes();
  const Index known = has_output_function(system) ? 0 : recording.states.cols();
  if (known >= count && !recording.states.hasNaN()) {
    return recording.states;
  }
  Eigen::MatrixXd states = Eigen::MatrixXd::Constant(recording.states.rows(), count, NAN);
  if (system.states_from) {
    states = checked_states("states_from", system.states_from(with_held_outputs({recording})[0]),
                            system, recording);
    if (!recording.states.hasNaN()) {
      return states;
    }
    for (Index row = 0; row < states.rows(); ++row) {
      if (recording.states.row(row).hasNaN()) {
        states.row(row).fill(NAN);
      }
    }
  }
  states.leftCols(known) = recording.states.leftCols(known);
  Stepper stepper(system);
  Eigen::VectorXd guesses(count);
  for (Index i = 0; i < count; ++i) {
    guesses(i) = first_guess(system, states, i);
  }
  for (Index row = 0; row < states.rows(); ++row) {
    bool has_stepped = row >= layout.history() && states.row(row).hasNaN();
    if (has_stepped) {
      stepper.start(window_at(layout, states, row - 1));
      has_stepped =
          stepper.step(recording.inputs, row - 1, duration_after(recording.times, row - 1));
    }
    for (Index i = 0; i < count; ++i) {
      if (std::isnan(states(row, i))) {
        states(row, i) = has_stepped ? stepper.state(i) : guesses(i);
      }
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
  Eigen::MatrixXd history = states.topRows(newest + 1);
  for (Index i = 0; i < segment.start.size(); ++i) {
    history(newest - i / states.cols(), i % states.cols()) = segment.start(i);
  }
  if (const Rollout run = Stepper(system).run(history, steps, recording.inputs, recording.times);
      run.completed()) {
    set_block(states, 0, 0, history);
    set_block(states, newest + 1, 0, run.states.leftCols(measured_states(layout)));
    set_block(states, newest + 1, measured_states(layout), run.hidden);
  }
  return states;
}

}  // namespace modcomb::detail
