#pragma once

// When is a fit done? The distance to the optimum is at most `gain` times the change that one more
// sweep makes in a part, where gain = c / sqrt(1 - c^2) for projections. Without bases the gain is
// measured, and a slow direction may hide under a fast one. So whatever the measurements do not
// explain is charged at the gain of an angle of 1e-6, until it is down to rounding.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/run.hpp>
#include <modcomb/linalg/rounding.hpp>
#include <optional>

namespace modcomb::detail {

inline constexpr double hidden_gain = 1e6;

/// What an iteration has seen.
struct Evidence {
  double change = 0;       ///< |Sweep::change|
  double step = 0;         ///< how far the sum moved
  double unexplained = 0;  ///< the part of them that may belong to a direction not yet measured
  std::optional<double> gain;
  bool drifting = false;  ///< the change is steady, so it is slow progress and not noise
};

/// Turns the evidence of the fixed-point iterations into a reason to stop.
class Judge {
 public:
  explicit Judge(Run& run, int patience) : run_(&run), patience_(patience) {}

  [[nodiscard]] double error_estimate() const { return estimate_; }

  /// The level below which the differences of `sweep` are rounding.
  [[nodiscard]] double noise(const Sweep& sweep) const {
    return rounding_level(run_->problem().epsilon) * sweep.size() + run_->inexactness();
  }

  /// The least that they can be trusted to.
  [[nodiscard]] double resolution(const Sweep& sweep) const {
    return run_->problem().epsilon * sweep.size() + run_->inexactness();
  }

  std::optional<StopReason> assess(const Sweep& sweep, Evidence seen) {
    const Problem& problem = run_->problem();
    const double tolerance = run_->options().tolerance;
    const double resolution = this->resolution(sweep);
    if (seen.gain && !problem.spaces) {
      run_->summary().cosine = *seen.gain / std::hypot(1.0, *seen.gain);
    }
    if (problem.projections && problem.spaces) {
      seen.gain = problem.spaces->cosine / problem.spaces->sine;
      seen.unexplained = 0;
    } else if (seen.gain) {
      *seen.gain *= 1.25;  // it was measured from below
    }
    const double hidden = std::max(0.0, seen.unexplained - noise(sweep));
    const double gain = std::max(seen.gain.value_or(1), problem.projections ? 0.0 : 1.0);
    estimate_ = seen.gain || seen.change <= noise(sweep)
                    ? gain * (seen.change + 4 * resolution) + resolution
                    : infinity;
    if (estimate_ + hidden_gain * hidden <= tolerance) {
      return StopReason::converged;
    }
    if (first_change_ == 0) {
      first_change_ = std::max(seen.change, seen.step);
    }
    if (seen.change > 1e6 * first_change_) {
      return StopReason::diverged;
    }
    const bool at_floor = seen.change <= resolution && hidden == 0;
    if (!at_floor && !is_stuck(seen, noise(sweep))) {
      return std::nullopt;
    }
    // Nothing more will come to light, so the measured gain has the last word.
    estimate_ = std::max(estimate_, at_floor ? 0 : seen.step);
    if (estimate_ <= tolerance) {
      return StopReason::converged;
    }
    if (seen.change > 10 * first_change_) {
      return StopReason::diverged;
    }
    const double rounding = 1e3 * problem.epsilon * sweep.size();
    return std::max(seen.change, run_->inexactness()) <= rounding ? StopReason::rounding_floor
                                                                  : StopReason::stalled;
  }

 private:
  bool is_stuck(const Evidence& seen, double noise) {
    const auto beats = [noise](double value, double record) {
      return value < (value > noise ? 1 : 0.5) * record;  // chance sets small records in noise
    };
    if (beats(seen.change, least_change_) || beats(seen.unexplained, least_unexplained_)) {
      least_change_ = std::min(least_change_, seen.change);
      least_unexplained_ = std::min(least_unexplained_, seen.unexplained);
      idle_ = 0;
    } else if (!seen.drifting) {
      ++idle_;
    }
    return idle_ >= patience_;
  }

  Run* run_;
  int patience_;
  int idle_ = 0;
  double estimate_ = infinity;
  double first_change_ = 0;
  double least_change_ = infinity;
  double least_unexplained_ = infinity;
};

/// Converging outranks the user's limits, which outrank the other endings.
inline std::optional<StopReason> settle(std::optional<StopReason> judged,
                                        std::optional<StopReason> limit) {
  return judged == StopReason::converged || !limit ? judged : limit;
}

}  // namespace modcomb::detail
