#pragma once

// When Algorithms 1 and 2 and Anderson mixing stop. The rule applies the bound of error_model.hpp.
// Without bases the amplification is measured, and a slow direction may hide under a fast one. So
// the part of the change that the measurements do not explain is multiplied by the
// `worst_amplification` instead, until it is down to rounding.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/error_model.hpp>
#include <modcomb/combine/detail/solver_state.hpp>
#include <modcomb/combine/detail/verification.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <optional>

namespace modcomb::detail {

/// What one iteration has measured.
struct Measurements {
  double change = 0;       ///< |Sweep::change|
  double step = 0;         ///< how far the sum moved
  double unexplained = 0;  ///< the part of them that may belong to a direction not yet measured
  std::optional<double> amplification;  ///< the largest seen so far
  /// How much the iteration counts against the patience, if it sets no record: 0 for slow but
  /// steady progress, 1 where it may well be noise.
  double stagnation = 1;
  bool is_systematic = false;  ///< the change is known to be no noise, even so
};

/// Turns the measurements of a fixed-point iteration into an error estimate and a reason to stop.
class StoppingRule {
 public:
  /// The iteration has stagnated after `patience` iterations without a smaller change.
  StoppingRule(SolverState& state, int patience)
      : state_(&state), patience_(patience), verification_(state) {}

  /// The distance to the optimum, as of the last `assess`.
  [[nodiscard]] double error_estimate() const { return estimate_; }

  /// The level below which the differences of `sweep` may be all rounding.
  [[nodiscard]] double noise(const Sweep& sweep) const {
    return rounding_level(state_->problem().epsilon) * sweep.size() + state_->inexactness();
  }

  /// One unit of rounding in the parts of `sweep`.
  [[nodiscard]] double resolution(const Sweep& sweep) const {
    return state_->problem().epsilon * sweep.size() + state_->inexactness();
  }

  /// A plain sweep of exact learners never makes the change grow, so growth is a sign of noise.
  void check_plain_step(const Sweep& before, const Sweep& after) {
    if (norm(after.change) > norm(before.change) + learner_rounding_margin * noise(after)) {
      state_->note_noise();
    }
  }

  /// Returns nothing while the iteration should go on. The learners must hold `sweep`.
  std::optional<StopReason> assess(const Sweep& sweep, const Measurements& seen) {
    const std::optional<StopReason> reason = assess_iterates(sweep, seen);
    if (!reason || !is_fixed_point(*reason)) {
      return reason;
    }
    const double tolerance = state_->options().tolerance;
    estimate_ = verification_.error(sweep, estimate_);
    if (reason == StopReason::rounding_floor || estimate_ <= tolerance) {
      return reason;
    }
    // The verified bound is wider than the iterates suggested, but a smaller change may meet it.
    if (verification_.floor() < tolerance && !has_stagnated(seen, noise(sweep))) {
      return std::nullopt;
    }
    return StopReason::rounding_floor;
  }

 private:
  /// An error of this share of the misfit is at right angles to it, so removing it would lower the
  /// misfit by less than a millionth. That is not worth more fits of an inexact learner.
  static constexpr double negligible_share = 1e-3;

  /// Margins on the growth of the change since the first sweep, which exact learners never show.
  /// The first ends a fit at once, and the second names the cause of one that has stagnated.
  static constexpr double runaway_growth = 100;
  static constexpr double stagnant_growth = 10;

  /// What the iterates alone show.
  std::optional<StopReason> assess_iterates(const Sweep& sweep, Measurements seen) {
    const Problem& problem = state_->problem();
    const double resolution = this->resolution(sweep);
    const double noise = this->noise(sweep);
    bound_amplification(seen);
    const double unexplained = std::max(0.0, seen.unexplained - noise);
    // The bound cot a holds for projections; other learners may pass a change on whole.
    const double amplification =
        std::max(seen.amplification.value_or(1), problem.projections ? 0.0 : 1.0);
    estimate_ = seen.amplification || seen.change <= noise
                    ? amplification * (seen.change + roundings_per_sweep * resolution) + resolution
                    : infinity;
    if (estimate_ + worst_amplification * unexplained <= state_->options().tolerance) {
      return StopReason::converged;
    }
    if (problem.inexact && std::max(estimate_, seen.step) <=
                               negligible_share * distance(state_->target(), sweep.sum)) {
      return StopReason::plateau;
    }
    if (first_change_ == 0) {
      first_change_ = std::max(seen.change, seen.step);
    }
    const double runaway = runaway_growth * std::max(first_change_, 1.0);
    if (seen.change > runaway && distance(state_->target(), sweep.sum) > runaway) {
      return StopReason::diverged;
    }
    const bool at_floor = seen.change <= resolution && unexplained == 0;
    // Learners that admit to noise may improve in spite of it; `BestPair` watches their error.
    if (!at_floor && (problem.inexact || !has_stagnated(seen, noise))) {
      return std::nullopt;
    }
    // Nothing more will come to light, so the measured amplification has the last word, unless a
    // steady drift is left that it does not explain.
    if (unexplained > 0 && (seen.stagnation < 1 || seen.is_systematic)) {
      estimate_ = infinity;
    } else if (!at_floor) {
      estimate_ = std::max(estimate_, seen.step);
    }
    return reason_at_standstill(sweep, seen.change);
  }

  /// Replaces the measured amplification by the exact one, or else adds the margins to it.
  void bound_amplification(Measurements& seen) {
    const Problem& problem = state_->problem();
    if (seen.amplification && !problem.spaces) {
      state_->summary().cosine = *seen.amplification / std::hypot(1.0, *seen.amplification);
    }
    if (problem.projections && problem.spaces) {
      seen.amplification = problem.spaces->cosine / problem.spaces->sine;
      seen.unexplained = 0;
    } else if (seen.amplification) {
      seen.amplification =
          measurement_margin * inflate_near_rounding(*seen.amplification, problem.epsilon);
    }
  }

  [[nodiscard]] StopReason reason_at_standstill(const Sweep& sweep, double change) const {
    if (estimate_ <= state_->options().tolerance) {
      return StopReason::converged;
    }
    if (change > stagnant_growth * first_change_) {
      return StopReason::diverged;
    }
    const double rounding = learner_rounding_margin * state_->problem().epsilon * sweep.size();
    return std::max(change, state_->inexactness()) <= rounding ? StopReason::rounding_floor
                                                               : StopReason::plateau;
  }

  /// Above the noise, nearly any fall is a record: 1e-9 is the fall in a sweep at the angle 3e-5.
  /// Within the noise chance sets small records, so there the value must halve.
  bool has_stagnated(const Measurements& seen, double noise) {
    const auto beats = [noise](double value, double record) {
      return value < (value > noise ? 1 - 1e-9 : 0.5) * record;
    };
    if (beats(seen.change, least_change_) || beats(seen.unexplained, least_unexplained_)) {
      least_change_ = std::min(least_change_, seen.change);
      least_unexplained_ = std::min(least_unexplained_, seen.unexplained);
      stagnation_ = 0;
    } else {
      stagnation_ += seen.stagnation;
    }
    return stagnation_ >= patience_;
  }

  SolverState* state_;
  int patience_;
  Verification verification_;
  double stagnation_ = 0;
  double estimate_ = infinity;
  double first_change_ = 0;
  double least_change_ = infinity;
  double least_unexplained_ = infinity;
};

/// Converging outranks the user's limits, which outrank the rule's other reasons.
inline std::optional<StopReason> reason_to_stop(std::optional<StopReason> by_rule,
                                                std::optional<StopReason> limit) {
  return by_rule == StopReason::converged || !limit ? by_rule : limit;
}

}  // namespace modcomb::detail
