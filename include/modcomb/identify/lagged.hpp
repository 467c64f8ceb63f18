#pragma once

// A search among regressions on past values alone. Its models have equations that can be read, and
// keep one C++ type. `identify` tries these and more.

#include <algorithm>
#include <modcomb/identify/detail/feedthrough.hpp>
#include <modcomb/identify/detail/lagged_search.hpp>
#include <modcomb/identify/lagged_fit.hpp>
#include <modcomb/identify/options.hpp>
#include <modcomb/learners/neural.hpp>
#include <modcomb/training/hold_out.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

namespace detail {

/// The hidden units of a network that has learned what a linear model misses.
inline Dictionary<> network_units(const std::vector<Trajectory>& recordings, const Layout& layout,
                                  const Columns& columns, Index units) {
  // Without the quarter that the finalists are judged on.
  const Samples samples = make_samples(hold_out(recordings).training, layout);
  const Eigen::MatrixXd seen = take_columns("the samples", samples.x, columns);
  const Eigen::MatrixXd both = joined_columns(samples.x, seen);
  const int epochs = static_cast<int>(std::clamp<Index>(1'000'000 / seen.rows(), 10, 400));
  NeuralKoopman<double, float> network{
      Monomials{0},
      seen.cols(),
      {.architecture = {.hidden = {units}},
       .training = {
           .epochs = epochs, .epochs_per_sweep = epochs / 5, .batch_size = 64, .step_size = 0.02}}};
  AcceleratedCombiner{LeastSquares{Monomials{1}}, std::ref(network), {.max_iterations = 5}}.fit(
      both, samples.y);
  return network.learned_features(seen, units);
}

inline RefineOptions lagged_refine_options(const LaggedCandidates& candidates, Index given) {
  RefineOptions options{.max_iterations = 25, .tolerance = 1e-3, .given = given};
  if (candidates.rows() > 20'000) {
    options.horizons = {32, 512};
    options.max_iterations = 6;
  }
  return options;
}

/// A linear candidate holds its H at zero on purpose, so the combiner's warning of that is dropped.
inline FitSummary fit_candidate(LaggedModel& model, const LaggedChoice& choice,
                                const std::vector<Trajectory>& recordings) {
  FitSummary summary = model.fit(recordings);
  std::erase_if(summary.warnings, [&](const std::string& warning) {
    return choice.is_linear() && warning.starts_with("H added nothing");
  });
  return summary;
}

/// Fits and refines the leading candidates without the last quarter of the data, keeps the one that
/// does best on that quarter, and then gives it all the data.
inline LaggedFit train_best(const std::vector<ScoredChoice>& ranked,
                            const LaggedCandidates& candidates,
                            const std::vector<Trajectory>& training, Index given) {
  const HoldOut parts = hold_out(training);
  const RefineOptions options = lagged_refine_options(candidates, given);
  std::optional<LaggedFit> best;
  LaggedChoice chosen = ranked[0].choice;
  double effort = 0;
  for (std::size_t i = 0; i < std::min<std::size_t>(ranked.size(), 4) && effort < 1e9; ++i) {
    LaggedFit one{ranked[i].choice.describe(), candidates.make(ranked[i].choice)};
    one.summary = fit_candidate(one.model, ranked[i].choice, parts.training);
    const auto parameters = static_cast<double>(one.model.learner().parameters().size());
    const double cost = static_cast<double>(candidates.rows() * training[0].states.cols()) *
                        parameters * parameters;
    effort += cost;
    if (cost < 2e10) {
      one.refinement = refine(one.model, parts.training, parts.validation, options);
    } else {  // too dear to refine, and so the only one that is tried
      best = best ? std::move(best) : std::move(one);
      break;
    }
    // A later one has done worse in cross-validation, and must make up for that.
    if (!best || one.refinement.error_after < 0.9 * best->refinement.error_after) {
      best = std::move(one);
      chosen = ranked[i].choice;
    }
  }
  best->validation_rmse = free_run_rmse(best->model, parts.validation, given);
  if (best->refinement.error_after < 0.99 * best->refinement.error_before) {
    RefineOptions last = options;
    last.horizons = {best->refinement.best_horizon};
    last.max_iterations = 5;
    refine(best->model, training, {}, last);
    best->structure += ", refined";
  } else {
    LaggedModel whole = candidates.make(chosen);
    const FitSummary summary = fit_candidate(whole, chosen, training);
    if (std::isfinite(free_run_rmse(whole, training, given))) {
      best = {best->structure, std::move(whole), summary, {}, best->validation_rmse};
    }
  }
  return std::move(*best);
}

inline constexpr int sparse_lag_counts = 3;

/// Outputs that are seldom measured in turn leave nothing to regress on. So linear models of a few
/// lags start from a fit to held outputs, and are then refined on the measurements alone.
inline LaggedFit fit_to_sparse_outputs(const LaggedCandidates& candidates,
                                       const std::vector<Trajectory>& training) {
  const HoldOut parts = hold_out(training);
  std::optional<LaggedFit> best;
  for (int lags = 0; lags < sparse_lag_counts; ++lags) {
    const LaggedChoice choice = LaggedChoice{}.with(LaggedChoice::lags, lags);
    LaggedFit one{choice.describe() + ", refined", candidates.make(choice)};
    one.summary = fit_candidate(one.model, choice, with_held_outputs(parts.training));
    one.refinement = refine(one.model, parts.training);
    one.validation_rmse = free_run_rmse(one.model, parts.validation);
    if (!best || one.validation_rmse < 0.9 * best->validation_rmse) {
      best = std::move(one);
    }
  }
  refine(best->model, training);
  return std::move(*best);
}

}  // namespace detail

/// Cross-validates linear and nonlinear regressions, refines the best few, and trains the winner on
/// all the data. Of the options it reads the names, `given` and `time_unit`. It refuses what
/// `identify` does.
[[nodiscard]] inline LaggedIdentification identify_lagged(const std::vector<Trajectory>& recordings,
                                                          const IdentifyOptions& options = {}) {
  const detail::Survey survey(recordings, options.outputs, options.inputs);
  const std::vector<Trajectory>& training = survey.recordings;
  const bool has_feedthrough = detail::outputs_jump_with_inputs(
      detail::Signals(survey.layout, training).standardised(detail::sample_of(training, 8192, 3)));
  const detail::LaggedCandidates candidates(survey, has_feedthrough, &detail::network_units);
  if (!candidates.suit_the_data()) {
    LaggedFit linear = detail::fit_to_sparse_outputs(candidates, training);
    linear.model.set_log_format({.time_unit = options.time_unit});
    return {linear, linear, detail::sparse_lag_counts, candidates.legend()};
  }
  const detail::LaggedSearch search(
      candidates, {.most_given = options.given.value_or(detail::LaggedChoice::lag_counts.back())});
  const std::vector<detail::ScoredChoice> linear_ranks = search.ranked(true);
  const std::vector<detail::ScoredChoice> ranks = search.ranked(false);
  LaggedFit linear = detail::train_best(linear_ranks, candidates, training, search.given());
  linear.model.set_log_format({.time_unit = options.time_unit});
  LaggedFit best =
      ranks.empty() ? linear : detail::train_best(ranks, candidates, training, search.given());
  if (!ranks.empty() && linear.validation_rmse <= best.validation_rmse &&
      (!std::isfinite(best.validation_rmse) || linear_ranks[0].error <= ranks[0].error)) {
    best = linear;
  }
  best.model.set_log_format({.time_unit = options.time_unit});
  return {std::move(best), linear, search.tried(), candidates.legend()};
}

}  // namespace modcomb
