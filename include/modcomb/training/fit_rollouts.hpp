#pragma once

// Training on whole rollouts that leaves black boxes closed: it corrects the targets that they are
// given, and calls only their `fit` and `predict`. docs/method.md derives it.
//
//     model.fit(training);
//     std::cout << fit_rollouts(model, training, validation).report();

#include <concepts>
#include <modcomb/training/detail/rollouts/target_training.hpp>
#include <modcomb/training/refine.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb {

/// A system that is made of one learner, as `DynamicalModel` and `StateSpaceModel` are.
template <class M>
concept LearnedModel = DynamicalSystem<M> && requires(M& model) {
  model.learner();
  { model.learned_system() } -> std::same_as<detail::LearnedSystem>;
};

namespace detail::rollouts {

/// `model`'s learner as the sum of its leaves.
template <LearnedModel M>
LearnerCalls calls_of(M& model, const SystemDescription& system, bool opens) {
  const Index outputs = std::ssize(system.layout.states) + std::ssize(system.outputs);
  LeafCollector collector(opens);
  collector.add(model.learner(),
                {"", consecutive(0, sample_columns(system.layout)), consecutive(0, outputs)},
                system.layout.target != Target::next_state);
  return {std::move(collector.leaves), outputs};
}

}  // namespace detail::rollouts

/// Minimises the error of a fitted model's free runs on `training`, as `refine` does, and also on a
/// grid. Each black box in it ends as the result of one of its own fits. A `Refinable` part has its
/// parameters moved along with them, unless `options.opens_learners` is off. The model ends as it
/// did best on `validation`, which may be as it came, even if this throws. Without validation data,
/// the training data stand in.
///
/// A learner that throws is reported in a `LearnerError`, and one that returns NaN as the status
/// `non_finite`. It refuses a black box under an implicit time scheme, or among stiff rates.
template <LearnedModel M>
RefineSummary fit_rollouts(M& model, const std::vector<Trajectory>& training,
                           const std::vector<Trajectory>& validation = {},
                           RefineOptions options = {}) {
  namespace rollouts = detail::rollouts;
  detail::prepare_for_rollouts(model, training);
  detail::check_fitted(detail::is_fitted(model), "fit_rollouts");
  const SystemDescription own = detail::describe(model);
  if constexpr (RefinableSystem<M>) {
    if (options.opens_learners && detail::is_differentiable(own) &&
        !detail::has_black_box(model.learner())) {
      return refine(model, training, validation, options);
    }
  }
  const std::vector<Trajectory>& held_out = validation.empty() ? training : validation;
  detail::checked_recordings(own, training);
  detail::checked_recordings(own, held_out);
  options.given = options.given.value_or(detail::default_given(model));
  rollouts::OpenParameters open{{}, {}, {}, [](const Eigen::VectorXd&) {}};
  if constexpr (RefinableSystem<M>) {
    if (options.opens_learners) {
      open = {model.parameters(), model.parameter_bounds(), model.parameter_names(),
              [&](const Eigen::VectorXd& values) { model.set_parameters(values); }};
    }
  }
  options = detail::checked(std::move(options), own, open.names, training);
  rollouts::LearnerCalls calls = rollouts::calls_of(model, own, options.opens_learners);
  const detail::LearnedSystem learned = model.learned_system();
  const SystemDescription system = detail::checked(
      learned.describe_with(calls.sample_function(detail::sample_columns(own.layout))));
  RefineSummary summary = rollouts::TargetTraining(calls, learned, system, std::move(open),
                                                   training, held_out, std::move(options))
                              .run();
  detail::keep_estimates(model, summary.estimates);
  return summary;
}

/// Any other system has no black box that could be fitted, so this is `refine`.
template <RefinableSystem M>
requires(!LearnedModel<M>) RefineSummary
    fit_rollouts(M& model, const std::vector<Trajectory>& training,
                 const std::vector<Trajectory>& validation = {},
                 const RefineOptions& options = {}) {
  return refine(model, training, validation, options);
}

/// As `free_run_rmse`, but all runs share each call of `predict`. That matters where a call
/// launches a program. They restart from the measurements every `horizon` steps, or never at 0.
template <LearnedModel M>
[[nodiscard]] double lockstep_rmse(const M& model, const std::vector<Trajectory>& recordings,
                                   std::optional<Index> given = {}, Index horizon = 0) {
  namespace rollouts = detail::rollouts;
  detail::check_at_least("horizon", horizon, 0);
  const SystemDescription system = detail::describe(model);
  detail::checked_recordings(system, recordings);
  const detail::LearnedSystem learned = model.learned_system();
  rollouts::Stepping stepping =
      rollouts::stepping_of(system, learned, Eigen::VectorXd::Ones(detail::output_count(system)));
  const rollouts::ScoredRuns scored(system, learned, recordings,
                                    given.value_or(detail::default_given(model)), horizon);
  const Index outputs = stepping.learner_outputs();
  rollouts::LearnerCalls calls(
      {{"", detail::consecutive(0, detail::sample_columns(system.layout)),
        detail::consecutive(0, outputs), 0,
        [&](const Eigen::MatrixXd& x) { return rollouts::predict_in_double(model.learner(), x); }}},
      outputs);
  if (stepping.needs_substeps()) {
    rollouts::choose_substeps(stepping, calls,
                              rollouts::TrainingData(system, learned, recordings).cut(1));
  }
  std::vector<rollouts::SegmentRun> runs = scored.begin(stepping, system);
  rollouts::run_in_lockstep(stepping, calls, runs);
  return rollouts::error_of(runs);
}

}  // namespace modcomb
