#pragma once

// Judges systems by their free runs on stretches of the recordings that they were not fitted to.
// This is blocked cross-validation: neighbouring rows are alike, so rows are never shuffled.

#include <algorithm>
#include <cmath>
#include <modcomb/systems/dynamical_model.hpp>
#include <modcomb/training/detail/free_run_score.hpp>
#include <modcomb/training/hold_out.hpp>
#include <modcomb/training/refine.hpp>
#include <optional>
#include <vector>

namespace modcomb {

/// The RMSE of the free runs on all these recordings, after the first `given` rows of each.
/// It is infinite if one fails.
template <DynamicalSystem M>
double free_run_rmse(const M& model, const std::vector<Trajectory>& recordings,
                     std::optional<Index> given = {}) {
  detail::FreeRunScore score{Eigen::VectorXd::Ones(1)};
  score.add(detail::describe(model), recordings, given ? *given : detail::default_given(model), 0);
  return score.error();
}

struct SelectionOptions {
  int folds = 4;  ///< each of so many stretches is held out in turn
  /// The states that a free run starts from. By default, what the most demanding candidate needs.
  std::optional<Index> given = {};
  /// Free runs restart from the measurements after so many steps; 0 is never. Of several, the
  /// geometric mean of the errors counts. Use short ones for a chaotic system.
  std::vector<Index> horizons = {0};
};

namespace detail {

/// Before the recordings are cut, so that a message gives the rows as the caller counts them.
inline void check(const SelectionOptions& options, const std::vector<Trajectory>& recordings) {
  check_at_least("options.folds", options.folds, 2);
  check_at_least("the number of options.horizons", std::ssize(options.horizons), 1);
  check_at_least("the least of options.horizons",
                 *std::min_element(options.horizons.begin(), options.horizons.end()), 0);
  check_at_least("the number of recordings", std::ssize(recordings), 1);
  for (std::size_t i = 0; i < recordings.size(); ++i) {
    const std::string name = text("recordings[", i, "]");
    const Trajectory& recording = recordings[i];
    const Layout own{.states = numbered("x", recording.states.cols()),
                     .inputs = numbered("u", recording.inputs.cols())};
    check_recording(name, recording, own);
    check_finite_recording(name, recording, own, {.missing_values = true});
    usual_time_step(name, recording, 0);
  }
}

/// Fits a model as far as it can be judged. With hidden states or missing values, the one-step
/// fit of a `DynamicalModel` may rest on a guess of those, so it is refined too.
template <TrainableSystem M>
void fit_candidate(M& model, const std::vector<Trajectory>& recordings,
                   [[maybe_unused]] std::optional<Index> given) {
  model.fit(recordings);
  if constexpr (RefinableSystem<M>) {
    if (!is_fitted(model)) {
      return;
    }
    const SystemDescription system = describe(model);
    if ((!system.layout.hidden.empty() || has_missing_values(recordings)) &&
        !has_output_function(system) && !system.states_from && is_differentiable(system) &&
        model.parameters().size() > 0) {
      refine(model, recordings, {}, {.given = given});
    }
  }
}

}  // namespace detail

/// Holds out each stretch in turn, and runs a copy on it that was fitted to the rest. Returns the
/// RMS error over all stretches, in which each output counts relative to its deviation. It is
/// infinite if a fit or a run fails. Learners that the model borrows are copied too, and one that
/// cannot be copied is refused.
template <TrainableSystem M>
double cross_validate(const M& model, const std::vector<Trajectory>& recordings,
                      const SelectionOptions& options = {}) {
  detail::check(options, recordings);
  std::vector<detail::FreeRunScore> scores;
  for (int fold = 0; fold < options.folds; ++fold) {
    const HoldOut parts = hold_out(recordings, fold / static_cast<double>(options.folds),
                                   (fold + 1.0) / options.folds);
    auto copy = detail::independent_copy(model, "cross_validate");
    detail::fit_candidate(copy, parts.training, options.given);
    if (!detail::is_fitted(copy)) {
      return detail::infinity;
    }
    const SystemDescription system = detail::describe(copy);
    if (fold == 0) {
      const Layout recorded = detail::checked_recordings(system, recordings);
      scores.assign(options.horizons.size(), {detail::state_weights(recordings, recorded)});
    }
    for (std::size_t i = 0; i < scores.size(); ++i) {
      scores[i].add(system, parts.validation, options.given.value_or(detail::default_given(copy)),
                    options.horizons[i]);
      if (!(scores[i].squares < detail::infinity)) {
        return detail::infinity;
      }
    }
  }
  double mean = 1;
  for (const detail::FreeRunScore& score : scores) {
    mean *= std::pow(score.error(), 1 / static_cast<double>(scores.size()));
  }
  return mean;
}

/// What `select_model` returns.
template <TrainableSystem M>
struct ModelSelection {
  std::vector<double> errors;  ///< of each candidate, from `cross_validate`
  std::size_t best = 0;        ///< the first of equals
  /// That candidate, fitted to all recordings. Empty if every one failed.
  std::optional<M> model;
};

template <Projector L>
using Selection = ModelSelection<DynamicalModel<L>>;

/// Chooses the candidate with the least `cross_validate` error. All are scored on the same rows.
/// Candidates of different types go in as `AnyModel`s. If the winner borrows a learner, the result
/// borrows it too, so that learner ends fitted to all recordings.
template <TrainableSystem M>
ModelSelection<M> select_model(const std::vector<M>& candidates,
                               const std::vector<Trajectory>& recordings,
                               SelectionOptions options = {}) {
  detail::check_at_least("the number of candidates", std::ssize(candidates), 1);
  detail::check(options, recordings);
  Index needed = 0;
  for (const M& candidate : candidates) {
    needed = std::max(needed, options.given ? *options.given : detail::default_given(candidate));
  }
  options.given = options.given.value_or(needed);
  ModelSelection<M> selection;
  for (const M& candidate : candidates) {
    try {
      selection.errors.push_back(cross_validate(candidate, recordings, options));
    } catch (const InvalidArgument& error) {
      detail::refuse("candidates[", selection.errors.size(),
                     "], on a fold of the recordings: ", error.what());
    }
  }
  selection.best =
      std::min_element(selection.errors.begin(), selection.errors.end()) - selection.errors.begin();
  if (std::isfinite(selection.errors[selection.best])) {
    detail::fit_candidate(selection.model.emplace(candidates[selection.best]), recordings,
                          options.given);
  }
  return selection;
}

}  // namespace modcomb
