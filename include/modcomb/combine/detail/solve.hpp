#pragma once

// The entry to the iterations: from a `Problem` to fitted learners and a summary.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/alternation.hpp>
#include <modcomb/combine/detail/anderson.hpp>
#include <modcomb/combine/detail/conjugate_gradients.hpp>
#include <modcomb/combine/detail/solver_state.hpp>
#include <utility>

namespace modcomb::detail {

/// Runs the acceleration that the options and the learners call for.
inline void accelerate(SolverState& state) {
  const CombinerOptions& options = state.options();
  if (options.acceleration == Acceleration::line_search) {
    search_lines(state);
  } else if (options.acceleration == Acceleration::automatic && state.problem().projections &&
             !state.problem().validation_error) {  // its steps leave no pair to validate
    ConjugateGradients(state).solve();
  } else {
    Anderson(state).solve(state.zero());
  }
}

/// Says in the summary how the sum divides between the parts, and warns where that may surprise.
inline void describe_split(const Problem& problem, Part first, FitSummary& summary) {
  if (problem.spaces) {
    summary.cosine = problem.spaces->cosine;
    summary.cosine_is_exact = true;
    // A penalty can single out one split of spaces that intersect.
    const Split if_shared = problem.projections ? Split::not_unique : Split::unknown;
    summary.split = problem.spaces->intersect ? if_shared : Split::unique;
  }
  if (summary.split == Split::not_unique) {
    summary.warnings.push_back(text("the split is not unique: G and H share a direction, and ",
                                    name(first),
                                    " has taken all of it; only their sum is settled"));
  }
  // A part within a few roundings of zero is nothing; 16 is a margin, and decides only a warning.
  const double least = std::min(summary.share_g, summary.share_h);
  if (summary.share_g + summary.share_h > 0 && least <= 16 * rounding_level(problem.epsilon)) {
    const Part unused = least == summary.share_g ? Part::g : Part::h;
    summary.warnings.push_back(text(name(unused), " added nothing: ", name(other(unused)),
                                    " left it nothing that it could fit"));
  }
}

/// Runs `method`, which is `alternate` or `accelerate`, and leaves the learners fitted. NaN from a
/// learner becomes a status; whatever else a learner throws is passed on.
inline FitSummary solve(Problem problem, const CombinerOptions& options,
                        void (*method)(SolverState&)) {
  SolverState state(std::move(problem), options);
  FitSummary& summary = state.summary();
  try {
    method(state);
    describe_split(state.problem(), options.first, summary);
    if (summary.stop_reason == StopReason::rounding_floor && options.tolerance > 0 &&
        options.tolerance < state.problem().epsilon) {
      summary.warnings.push_back(text("options.tolerance is ", options.tolerance,
                                      ", below the precision of the learners; float suits 1e-4"));
    }
  } catch (const NonFiniteValues& error) {
    summary.stop_reason = StopReason::non_finite;
    summary.warnings.emplace_back(error.what());
  }
  return std::move(summary);
}

}  // namespace modcomb::detail
