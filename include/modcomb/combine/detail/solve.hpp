#pragma once

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/alternation.hpp>
#include <modcomb/combine/detail/anderson.hpp>
#include <modcomb/combine/detail/conjugate_gradients.hpp>
#include <modcomb/combine/detail/run.hpp>
#include <utility>

namespace modcomb::detail {

inline void accelerate(Run& run) {
  const CombinerOptions& options = run.options();
  if (options.acceleration == Acceleration::line_search) {
    search_lines(run);
  } else if (options.acceleration == Acceleration::automatic && run.problem().projections &&
             !run.problem().validation_error) {  // its steps leave no pair to validate
    ConjugateGradients(run).solve();
  } else {
    Anderson(run).solve(run.zero());
  }
}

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
  const double least = std::min(summary.share_g, summary.share_h);
  if (summary.share_g + summary.share_h > 0 && least <= 16 * rounding_level(problem.epsilon)) {
    const Part idle = least == summary.share_g ? Part::g : Part::h;
    summary.warnings.push_back(text(name(idle), " added nothing: ", name(other(idle)),
                                    " left it nothing that it could fit"));
  }
}

inline FitSummary solve(Problem problem, const CombinerOptions& options, void (*method)(Run&)) {
  Run run(std::move(problem), options);
  FitSummary& summary = run.summary();
  try {
    method(run);
    describe_split(run.problem(), options.first, summary);
    if (summary.stop_reason == StopReason::rounding_floor && options.tolerance > 0 &&
        options.tolerance < run.problem().epsilon) {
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
