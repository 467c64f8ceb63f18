#pragma once

// Checks the description of a system, and answers what follows from it. The rest of the library
// sees only descriptions that have been through `describe`.

#include <modcomb/core/checks.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/data/nominal_step.hpp>
#include <modcomb/data/recording_checks.hpp>
#include <modcomb/systems/dead_times.hpp>
#include <modcomb/systems/system.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

inline bool has_output_function(const SystemDescription& system) { return !system.outputs.empty(); }

/// Whether a `Stepper` can step the system, and so carry derivatives through its steps.
inline bool is_differentiable(const SystemDescription& system) {
  return system.layout.stencil.nodes() == 1 && system.dynamics.outputs() > 0;
}

inline const SystemDescription& steppable(const SystemDescription& system) {
  if (!is_differentiable(system)) {
    refuse("the model has a grid or no dynamics; expected dynamics of a single node, which can be ",
           "stepped with derivatives");
  }
  return system;
}

inline double tolerance_of(const SystemDescription& system) {
  const double usual = system.has_black_box ? 1e-4 : 1e-8;
  return system.layout.tolerance > 0 ? system.layout.tolerance : usual;
}

/// A run fills in for missing values, unless the system finds its states from several rows in a
/// way of its own. Dead times and a system's own `simulate` count in rows, so they need even times.
inline Takes takes_of(const SystemDescription& system) {
  return {is_differentiable(system) && (!system.states_from || system.lift.outputs() > 0),
          system.layout.target == Target::rate && !system.simulate && system.dead_times.empty()};
}

/// Whether the start of a run has to be estimated from several rows.
inline bool estimates_states(const SystemDescription& system) {
  return !system.layout.hidden.empty() && !system.states_from;
}

inline Index output_count(const SystemDescription& system) {
  return has_output_function(system) ? std::ssize(system.outputs) : measured_states(system.layout);
}

/// A layout whose measured states are the system's outputs, against which recordings are checked.
inline Layout recording_layout(const SystemDescription& system) {
  if (!has_output_function(system)) {
    return system.layout;
  }
  return {.states = system.outputs,
          .inputs = system.layout.inputs,
          .delays = system.layout.history(),
          .feedthrough = true,
          .time_step = system.layout.time_step,
          .time_unit = system.layout.time_unit};
}

/// The `recording_layout`, once the recordings are known to suit the system.
inline Layout checked_recordings(const SystemDescription& system,
                                 const std::vector<Trajectory>& recordings) {
  return checked_layout(recording_layout(system), recordings, takes_of(system));
}

/// The time between two rows in seconds, which is what a clock of unknown unit is taken to count.
/// It is 0 if the system has no clock.
inline double step_in_seconds(const SystemDescription& system) {
  const Layout& layout = system.layout;
  const double step = layout.time_step * (layout.time_unit > 0 ? layout.time_unit : 1);
  return simplest_step(step, 1e-14 * step);  // without the rounding of the product
}

inline void check_functions(const SystemDescription& system) {
  if (!system.simulate && system.layout.stencil.nodes() > 1) {
    refuse("the description has a grid; expected its own simulate");
  }
  if (!system.simulate || system.dynamics.outputs() > 0) {
    check_length("the result of the description's dynamics", system.dynamics.outputs(),
                 std::ssize(system.layout.states));
  }
  check_length("the result of the description's output_function", system.output_function.outputs(),
               std::ssize(system.outputs));
  if (system.midpoint_part.outputs() > 0) {
    check_length("the result of the description's midpoint_part", system.midpoint_part.outputs(),
                 std::ssize(system.layout.states));
  }
  check_inputs_of("the description's dynamics", system.dynamics, sample_columns(system.layout));
  check_inputs_of("the description's output_function, of [states, inputs],", system.output_function,
                  std::ssize(system.layout.states) + std::ssize(system.layout.inputs));
  if (!system.dead_times.empty()) {
    check_length("the description's dead_times", std::ssize(system.dead_times),
                 std::ssize(system.layout.inputs));
    check_dead_times("the description's dead_times", system.dead_times);
  }
  check_within("the description's held_inputs", system.held_inputs,
               std::ssize(system.layout.inputs));
  if (system.layout.target != Target::rate &&
      !(system.held_inputs.empty() && system.exported_parameters.empty())) {
    refuse("the description has held_inputs or exported_parameters; expected Target::rate");
  }
  check_optional_vector("the description's first_inputs", system.first_inputs,
                        std::ssize(system.layout.inputs), -infinity);
  if (system.knows_start && !has_output_function(system)) {
    refuse("the description knows its start; expected an output function");
  }
  if (system.output_weights.size() > 0) {
    check_length("the description's output_weights", system.output_weights.size(),
                 output_count(system));
  }
}

inline void check_control_members(const SystemDescription& system) {
  const Layout& layout = system.layout;
  check(system.training, output_count(system), std::ssize(layout.inputs));
  if (!system.training.sample_ranges.empty()) {
    check_length("training.sample_ranges", std::ssize(system.training.sample_ranges),
                 sample_columns(layout));
  }
  check_optional_vector("the description's periods", system.periods, output_count(system), 0);
  if (system.externals < 0 || system.externals > std::ssize(layout.inputs)) {
    refuse("the description's externals is ", system.externals, "; expected 0 to ",
           layout.inputs.size());
  }
  if (system.lift.outputs() > 0) {
    check_length("the result of the description's lift", system.lift.outputs(),
                 std::ssize(layout.states));
    if (has_output_function(system) || layout.history() > 1 || reads_next_input(layout)) {
      refuse("the description has a lift; expected no output function, delays or feedthrough");
    }
  }
}

/// With an output function, every state comes out as a hidden one.
inline SystemDescription checked(SystemDescription system) {
  Layout& layout = system.layout;
  if (layout.states.empty()) {
    refuse("the description's layout.states is empty; expected a name for each state");
  }
  check_functions(system);
  if (has_output_function(system)) {
    std::vector<double> usual = std::exchange(layout.hidden, {});
    check(layout);
    if (usual.size() > layout.states.size() || !has_plain_steps(layout)) {
      refuse(
          "the description has an output function, so expected no grid, no implicit scheme, and "
          "at most a value for each state in layout.hidden");
    }
    check_usual_values(usual);
    usual.insert(usual.begin(), layout.states.size() - usual.size(), 0.0);
    layout.hidden = std::move(usual);
  } else {
    check(layout);
  }
  if (layout.target == Target::rate) {
    check_positive("for Target::rate, layout.time_step", layout.time_step);
  }
  check_control_members(system);
  return system;
}

template <DynamicalSystem M>
SystemDescription describe(const M& model) {
  return checked(model.description());
}

inline Index default_given(const SystemDescription& system) {
  return longest_of(system.dead_times) +
         (estimates_states(system) ? default_given(system.layout) : system.layout.history());
}

// What stands in for the optional members of a system.

template <DynamicalSystem M>
Index default_given(const M& model) {
  if constexpr (offers::DefaultGiven<M>) {
    return model.default_given();
  } else {
    return default_given(describe(model));
  }
}

template <DynamicalSystem M>
bool is_fitted([[maybe_unused]] const M& model) {
  if constexpr (offers::IsFitted<M>) {
    return model.is_fitted();
  } else {
    return true;
  }
}

/// Gives a model that is not fitted its start for training on rollouts, if it can be fitted.
template <DynamicalSystem M>
void prepare_for_rollouts(M& model, [[maybe_unused]] const std::vector<Trajectory>& recordings) {
  if (is_fitted(model)) {
    return;
  }
  if constexpr (requires { model.prepare_for_rollouts(recordings); }) {
    model.prepare_for_rollouts(recordings);
  } else if constexpr (TrainableSystem<M>) {
    static_cast<void>(model.fit(recordings));
  }
}

template <DynamicalSystem M>
std::string equation_of([[maybe_unused]] const M& model,
                        [[maybe_unused]] const EquationOptions& options) {
  if constexpr (offers::Equation<M>) {
    return model.equation(options);
  } else {
    return {};
  }
}

template <DynamicalSystem M>
std::vector<std::string> warnings_of([[maybe_unused]] const M& model) {
  if constexpr (offers::Warnings<M>) {
    return model.warnings();
  } else {
    return {};
  }
}

}  // namespace modcomb::detail
