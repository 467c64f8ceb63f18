#pragma once

// The parts of a combiner's fit that do not depend on the types of its learners.

#include <functional>
#include <modcomb/combine/detail/solve.hpp>
#include <modcomb/combine/fitters.hpp>
#include <modcomb/combine/observers.hpp>
#include <utility>

namespace modcomb::detail {

using IterationMethod = void (*)(SolverState&);

/// Solves the problem, and again as long as sparse learners then drop terms. That is the
/// sequentially thresholded least squares of Brunton, Proctor and Kutz (2016), on the joint fit.
inline FitSummary solve_in_rounds(Problem problem, const CombinerOptions& options,
                                  IterationMethod method, const Request& request,
                                  const BindPart& bind_part,
                                  const std::function<bool(Pruning)>& prune) {
  problem.observer_stops = request.observer_stops;
  problem.spaces = request.spaces;
  problem.ranks = request.ranks;
  const FitBudget budget{options.max_iterations, options.tolerance};
  prune(Pruning::start);
  FitSummary summary;
  do {
    problem.g = bind_part(Part::g, budget);
    problem.h = bind_part(Part::h, budget);
    const FitSummary before = std::exchange(summary, solve(problem, options, method));
    summary.fits_g += before.fits_g;
    summary.fits_h += before.fits_h;
  } while (summary.stop_reason != StopReason::non_finite &&
           summary.stop_reason != StopReason::observer && prune(Pruning::drop_small_terms));
  return summary;
}

/// Calls `fit(request)` with a request that reports to the observers, and holds any `Validation`.
template <class Fit, Monitor... Monitors>
FitSummary watched(const Fit& fit, Monitors&... monitors) {
  Request request;
  if constexpr (sizeof...(monitors) > 0) {
    request.observer_stops = [&](const Iteration& iteration) {
      bool stop = false;
      ((stop = asks_to_stop(monitors, iteration) || stop), ...);
      return stop;
    };
    (find_validation(monitors, request.validation), ...);
  }
  FitSummary summary = fit(request);
  (finish(monitors, summary), ...);
  return summary;
}

/// A bound combiner has no summary to carry a status, so it throws. An outer one makes a status of
/// that again.
inline void check_usable(const FitSummary& summary) {
  if (summary.stop_reason == StopReason::non_finite) {
    throw NonFiniteValues(summary.warnings.back());
  }
}

/// The sum of both learners' predictions, which must have the right shape.
template <Real Scalar>
Matrix<Scalar> checked_sum(Matrix<Scalar> of_g, const Matrix<Scalar>& of_h, Index rows,
                           Index outputs) {
  for (const Part part : {Part::g, Part::h}) {
    const Matrix<Scalar>& values = part == Part::g ? of_g : of_h;
    if (values.rows() != rows || values.cols() != outputs) {
      refuse("learner ", name(part), ": predict returned ", shape(values), "; expected ", rows,
             " x ", outputs);
    }
  }
  of_g += of_h;
  return of_g;
}

}  // namespace modcomb::detail
