#pragma once

// Predictions of any system in time over many steps. Arguments of the wrong shape, or that are not
// finite, throw `InvalidArgument`. A run that diverges is a status in the `Rollout`.

#include <modcomb/systems/runs.hpp>
#include <modcomb/systems/system.hpp>
#include <optional>

namespace modcomb {

/// The columns that a recording for a system must have.
struct RecordedNames {
  Names outputs;
  Names inputs;
};

template <DynamicalSystem M>
[[nodiscard]] RecordedNames recorded_names(const M& model) {
  Layout recorded = detail::recording_layout(detail::describe(model));
  recorded.states.resize(detail::measured_states(recorded));
  return {recorded.states, recorded.inputs};
}

/// The outputs of the `steps` instants after `history`, which holds all states, hidden ones too.
/// Row k of `inputs` acts from row k of `history`, and goes on past its end.
template <DynamicalSystem M>
[[nodiscard]] Rollout simulate(const M& model, const Eigen::MatrixXd& history, Index steps,
                               const Eigen::MatrixXd& inputs = {}) {
  return detail::simulate(detail::describe(model), history, steps, inputs);
}

/// Predicts all of a recording after its first `given` rows, from which any hidden states are
/// estimated. Later measurements are never read. By default, the layout's history is given, and 20
/// more rows for each state that has to be estimated.
template <DynamicalSystem M>
[[nodiscard]] Rollout free_run(const M& model, const Trajectory& recording,
                               std::optional<Index> given = {}) {
  return detail::free_run(detail::describe(model), recording,
                          given ? *given : detail::default_given(model));
}

/// Predicts each row from the measurements up to `horizon` steps before it. The result starts at
/// row history + horizon - 1 of the recording. A system whose states must be estimated is refused.
template <DynamicalSystem M>
[[nodiscard]] Rollout predict_ahead(const M& model, const Trajectory& recording, Index horizon) {
  return detail::predict_ahead(detail::describe(model), recording, horizon);
}

/// All states at each row, hidden ones too: those of the run that comes closest to the recording,
/// or those that the system's own `states_from` gives.
template <DynamicalSystem M>
[[nodiscard]] Eigen::MatrixXd estimate_states(const M& model, const Trajectory& recording) {
  return detail::estimate_states(detail::describe(model), recording);
}

}  // namespace modcomb
