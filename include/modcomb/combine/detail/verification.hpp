#pragma once

// The check of a fixed point that black boxes have reached in `float`.
//
// An error e along the angle a changes a sweep by only e sin a. Once that is below rounding, the
// iterates are the same as if the angle were not there, and no rule that reads them can tell. In
// `float` this hides an error of 0.1 at the angle 3e-5, and of the default tolerance at 5e-3. So
// the angle and the learners' rounding are measured apart from the data, with further fits.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <modcomb/combine/detail/angle_search.hpp>
#include <modcomb/combine/detail/error_model.hpp>
#include <modcomb/combine/detail/linearised_sweep.hpp>
#include <modcomb/combine/detail/solver_state.hpp>
#include <optional>

namespace modcomb::detail {

/// Whether rounding could hide a tenth of the target at the `worst_amplification`. In `double` it
/// hides 1e-9 there, and the further fits are not spent.
constexpr bool needs_verification(double epsilon) {
  return worst_amplification * roundings_per_sweep * epsilon > 0.1;
}

/// The bound of error_model.hpp, from a measured angle and measured rounding.
class Verification {
 public:
  explicit Verification(SolverState& state) : state_(&state) {}

  /// A bound on the error of `sweep`, which the learners hold before and after, or `estimate` if
  /// that is more. The first call that needs to measures. Without a need, it returns `estimate`.
  double error(const Sweep& sweep, double estimate) {
    if (!is_needed()) {
      return estimate;
    }
    // The optimum is the projection of the target, so the error is at most the misfit.
    const double misfit = distance(state_->target(), sweep.sum);
    if (misfit <= std::max(state_->options().tolerance, estimate)) {
      return std::max(estimate, misfit);
    }
    if (!bound_) {
      bound_ = state_->problem().measure_bound(*state_, sweep);
    }
    return std::max(estimate, bound_->amplification * (norm(sweep.change) + bound_->rounding));
  }

  /// The least that `error` can return, however small the change becomes.
  [[nodiscard]] double floor() const {
    return bound_ ? bound_->amplification * bound_->rounding : 0;
  }

  /// The amplification is infinite if it cannot be measured. The learners end as they were.
  static MeasuredBound measure_bound(SolverState& state, const Sweep& sweep) {
    const Problem& problem = state.problem();
    const BestPair::Checkpoint pair{sweep, problem.checkpoint(Part::g),
                                    problem.checkpoint(Part::h)};
    MeasuredBound bound{infinity, problem.epsilon};
    try {
      probe(state, sweep, bound);
    } catch (const NonFiniteValues& failure) {  // the fit itself was sound, and is not lost
      state.summary().warnings.push_back(text("the error could not be checked: ", failure.what()));
    }
    // A learner that depends on its earlier fits may not come back to quite the same values.
    bound.rounding += distance(state.restore_pair(pair).sum, sweep.sum) / bound.amplification;
    return bound;
  }

 private:
  [[nodiscard]] bool is_needed() const {
    const Problem& problem = state_->problem();
    const bool angle_is_known = problem.projections && problem.spaces;
    return problem.measure_bound != nullptr && !angle_is_known && !problem.inexact;
  }

  static void probe(SolverState& state, const Sweep& sweep, MeasuredBound& bound) {
    const Problem& problem = state.problem();
    LinearisedSweep linear(state, sweep);

    // An error that a learner repeats in every fit, as from a rounded Gram matrix, moves the fixed
    // point without showing in the change. A projection returns its own part unaltered, so this
    // bias is what a fit to that part alters.
    const double altered = distance(state.fit(sweep.leader, sweep.lead), sweep.lead) +
                           distance(state.fit(other(sweep.leader), sweep.follow), sweep.follow);
    // A penalty alters the part too, and is meant to. With the condition number k, the noise is
    // about k units of rounding, and the bias of normal equations k^2. So what is far more than
    // that is a penalty, under which the bias can only be estimated.
    const double expected = linear.noise() * linear.precision() / problem.epsilon;
    const bool penalised = !problem.projections && altered > penalty_margin * expected;
    const double bias = penalised ? bias_margin * expected : altered;
    bound.rounding = 2 * linear.noise() + bias + state.inexactness();  // a sweep has two fits

    const std::size_t room = state.options().history_limit_bytes / (3 * bytes_of(sweep.sum));
    const std::size_t depth = std::min(most_steps, room);
    AngleSearch angles(linear, depth, shared_margin * rounding_level(problem.epsilon));
    if (!angles.search()) {
      state.summary().warnings.push_back(
          text("the error could not be checked: the angle between G and H was not found in ", depth,
               " steps; ", room < most_steps ? "raise options.history_limit_bytes, or " : "",
               "use double"));
      return;
    }
    double amplification = 1 / angles.sine();
    if (penalised &&
        angles.rates_exceed(bias_margin * (linear.response_noise() + bias / linear.size()))) {
      amplification = std::min(amplification, angles.error_per_change());
    }
    // The sine counts only if it is at least twice the error of its measurement.
    if (2 * amplification * linear.response_error() < 1) {
      bound.amplification = measurement_margin * std::max(1.0, amplification);
    }
  }

  /// Margins on a bias, whose expected size rests on one sample of the noise, squared. Up to the
  /// first, what a learner alters is all counted as bias; the second allows for an unseen one.
  static constexpr double penalty_margin = 64;
  static constexpr double bias_margin = 4;

  /// A direction in both spaces shows a sine of a few roundings. With this margin, angles below
  /// 4e-6 count as shared in `float`.
  static constexpr double shared_margin = 8;

  /// Enough for angles down to about 0.03 in spaces of any dimension: at the angle a, a step gains
  /// a factor of exp(2 a), and the search needs 1e7 or so, twice over if the spaces intersect.
  static constexpr std::size_t most_steps = 500;

  SolverState* state_;
  std::optional<MeasuredBound> bound_;
};

}  // namespace modcomb::detail
