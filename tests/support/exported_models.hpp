#pragma once

// Small models of each kind, for the tests of C code and of FMUs.

#include "support/saved_models.hpp"

namespace modcomb::testing {

/// Two coupled states under two inputs.
inline Trajectory coupled_run(Index rows = 200) {
  Trajectory run{MatrixXd::Zero(rows, 2), 0.5 * Random(1).normal(rows, 2)};
  for (Index k = 0; k + 1 < rows; ++k) {
    run.states(k + 1, 0) =
        0.7 * run.states(k, 0) + 0.2 * std::sin(run.states(k, 1)) + 0.3 * run.inputs(k, 0);
    run.states(k + 1, 1) =
        0.6 * run.states(k, 1) + 0.4 * std::tanh(run.inputs(k, 1) - run.states(k, 0));
  }
  return run;
}

inline AnyModel fitted_copy(AnyModel model, const Trajectory& recording = coupled_run()) {
  model.fit(recording);
  return model;
}

/// With the learner's type erased, as a file gives it, which also saves time in compiling.
template <class L>
AnyModel model_of(const L& learner, const Layout& layout = {}) {
  return DynamicalModel{AnyLearner(learner), layout};
}

inline AnyModel ridge_model(const Dictionary<>& dictionary, const Layout& layout = {}) {
  return model_of(LeastSquares<>{dictionary, {.ridge = 1e-3}}, layout);
}

inline StateSpaceModel<ShallowNetwork> small_state_space(UnitShape shape,
                                                         const Columns& dead_times = {}) {
  return StateSpaceModel{
      ShallowNetwork{{.units = 2, .shape = shape}},
      {.dead_times = dead_times, .limits = {{-0.3, 0.3}, {-9, 9}}, .max_iterations = 1}};
}

/// Of three state spaces and two regressions.
inline AnyModel mixed_committee() {
  detail::CommitteeParts parts;
  parts.dead_times = {2, 0};
  parts.deviations = parts.band.errors = parts.band.factors = VectorXd::Ones(2);
  for (const UnitShape shape : {UnitShape::sigmoid, UnitShape::softplus, UnitShape::cubic}) {
    auto member = small_state_space(shape);
    member.fit(coupled_run());
    parts.members.push_back({member});
  }
  for (const bool feedthrough : {false, true}) {
    LaggedModel member(
        {LeastSquares<>{Monomials{1}}, LeastSquares<>{RandomFourier{feedthrough ? 8 : 6, 4, 2}}},
        {.delays = 2, .feedthrough = feedthrough});
    member.fit(coupled_run());
    parts.members.push_back({member});
  }
  return Committee(parts);
}

inline Trajectory run_for(const AnyModel& model, Index rows) {
  const auto [outputs, inputs] = recorded_names(model);
  return {0.2 * Random(2).normal(rows, std::ssize(outputs)),
          0.5 * Random(3).normal(rows, std::ssize(inputs))};
}

inline const Names hostile_names{"flow */ int x; /* ?\?/", "flow: <m\xC2\xB3/h> & \"more\" @ $0\\",
                                 std::string("2\n\xFF\xE2\x80") + "\xAE.",
                                 "flow: <m\xC2\xB3/h> & \"more\" @ $0\\ "};

inline AnyModel with_hostile_names() {
  return fitted_copy(ridge_model(Monomials{2}, {.states = {hostile_names[2], hostile_names[0]},
                                                .inputs = {hostile_names[1], hostile_names[3]},
                                                .delays = 2,
                                                .time_step = 0.1}));
}

}  // namespace modcomb::testing
