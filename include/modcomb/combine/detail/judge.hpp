#pragma once

// When is a fit done? The distance to the optimum is at most `gain` times the change that one more
// sweep makes in a part, where gain = c / sqrt(1 - c^2) for projections. Without bases the gain is
// measured, and a slow direction may hide under a fast one. So whatever the measurements do not
// explain is charged at the gain of an angle of 1e-6, until it is down to rounding.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/run.hpp>
#include <modcomb/detail/linalg/rounding.hpp>
#include <optional>

namespace modcomb::detail {

inline constexpr double hidden_gain = 1e6;

/// A gain near the limit of what rounding lets one measure may stand for a far larger one.
inline double cautious(double gain, double epsilon) {
  return gain * std::max(1.0, 1e3 * gain * gain * epsilon);
}

/// What an iteration has seen.
struct Evidence {
  double change = 0;       ///< |Sweep::change|
  double step = 0;         ///< how far the sum moved
  double unexplained = 0;  ///< the part of them that may belong to a direction not yet measured
  std::optional<double> gain;
  double idleness = 1;  ///< 0 for slow but steady progress, 1 where it may well be noise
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

  void check_plain_step(const Sweep& before, const Sweep& after) {
    if (norm(after.change) > norm(before.change) + 1e3 * noise(after)) {
      run_->note_noise();
    }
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
      seen.gain = 1.25 * cautious(*seen.gain, problem.epsilon);  // it was measured from below
    }
    const double hidden = std::max(0.0, seen.unexplained - noise(sweep));
    const double gain = std::max(seen.gain.value_or(1), problem.projections ? 0.0 : 1.0);
    estimate_ = seen.gain || seen.change <= noise(sweep)
                    ? gain * (seen.change + 4 * resolution) + resolution
                    : infinity;
    if (estimate_ + hidden_gain * hidden <= tolerance) {
      return StopReason::converged;
    }
    if (problem.inexact &&
        std::max(estimate_, seen.step) <= 1e-3 * distance(run_->target(), sweep.sum)) {
      return StopReason::plateau;  // what is left to gain is nothing beside the misfit
    }
    if (first_change_ == 0) {
      first_change_ = std::max(seen.change, seen.step);
    }
    if (std::min(seen.change, distance(run_->target(), sweep.sum)) >
        100 * std::max(first_change_, 1.0)) {
      return StopReason::diverged;
    }
    const bool at_floor = seen.change <= resolution && hidden == 0;
    // Learners that admit to noise may improve in spite of it; `Run` watches their error.
    if (!at_floor && (problem.inexact || !is_stuck(seen, noise(sweep)))) {
      return std::nullopt;
    }
    // Nothing more will come to light, so the measured gain has the last word, unless a steady
    // pull is left that it does not explain.
    if (hidden > 0 && seen.idleness < 1) {
      estimate_ = infinity;
    } else if (!at_floor) {
      estimate_ = std::max(estimate_, seen.step);
    }
    if (estimate_ <= tolerance) {
      return StopReason::converged;
    }
    if (seen.change > 10 * first_change_) {
      return StopReason::diverged;
    }
    const double rounding = 1e3 * problem.epsilon * sweep.size();
    return std::max(seen.change, run_->inexactness()) <= rounding ? StopReason::rounding_floor
                                                                  : StopReason::plateau;
  }

 private:
  bool is_stuck(const Evidence& seen, double noise) {
    const auto beats = [noise](double value, double record) {
      return value < (value > noise ? 1 - 1e-9 : 0.5) * record;  // chance sets small records
    };
    if (beats(seen.change, least_change_) || beats(seen.unexplained, least_unexplained_)) {
      least_change_ = std::min(least_change_, seen.change);
      least_unexplained_ = std::min(least_unexplained_, seen.unexplained);
      idle_ = 0;
    } else {
      idle_ += seen.idleness;
    }
    return idle_ >= patience_;
  }

  Run* run_;
  int patience_;
  double idle_ = 0;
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
