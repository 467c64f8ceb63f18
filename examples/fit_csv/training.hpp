#pragma once

// From the best few candidates to one trained model.

#include <vector>

#include "search.hpp"

namespace fit_csv {

struct Trained {
  Choice choice;
  Model model;
  FitSummary summary = {};
  RefineSummary refinement = {};
  double validation_rmse = 0;  ///< on the last quarter of the training data, before it was used
};

inline RefineOptions refine_options(const Candidates& candidates, Index given) {
  RefineOptions options{.max_iterations = 25, .tolerance = 1e-3, .given = given};
  if (candidates.rows() > 20'000) {
    options.horizons = {32, 512};
    options.max_iterations = 6;
  }
  return options;
}

/// Fits and refines the leading candidates without the last quarter of the data, keeps the one that
/// does best on that quarter, and then gives it all the data.
inline Trained train_best(const std::vector<Scored>& ranked, const Candidates& candidates,
                          const std::vector<Trajectory>& training, Index given) {
  const HoldOut parts = hold_out(training);
  const RefineOptions options = refine_options(candidates, given);
  std::optional<Trained> best;
  double effort = 0;
  for (std::size_t i = 0; i < std::min<std::size_t>(ranked.size(), 4) && effort < 1e9; ++i) {
    Trained one{ranked[i].choice, candidates.make(ranked[i].choice)};
    one.summary = one.model.fit(parts.training);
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
    }
  }
  best->validation_rmse = free_run_rmse(best->model, parts.validation, given);
  if (best->refinement.error_after < 0.99 * best->refinement.error_before) {
    RefineOptions last = options;
    last.horizons = {best->refinement.best_horizon};
    last.max_iterations = 5;
    refine(best->model, training, {}, last);
  } else {
    Model whole = candidates.make(best->choice);
    const FitSummary summary = whole.fit(training);
    if (std::isfinite(free_run_rmse(whole, training, given))) {
      best = {best->choice, std::move(whole), summary, {}, best->validation_rmse};
    }
  }
  return std::move(*best);
}

}  // namespace fit_csv
