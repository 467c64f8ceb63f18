#pragma once

// The paper's Algorithms 1 and 2.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/judge.hpp>
#include <modcomb/combine/detail/run.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// Measures the gain between the latest sweep and an earlier one. A slow iteration changes by
/// little more than rounding from one sweep to the next, so the two are kept well apart.
class RateMeter {
 public:
  Evidence measure(const Sweep& sweep, double step, double noise) {
    Evidence seen{norm(sweep.change), step, norm(sweep.change), gain_, 1};
    if (++count_ == 1) {
      older_ = newer_ = {sweep.change, sweep.sum, count_};
      previous_change_ = sweep.change;
      return seen;
    }
    seen.idleness = distance(sweep.change, previous_change_) < 0.1 * seen.change ? 0 : 1;
    previous_change_ = sweep.change;

    const double fall = distance(sweep.change, older_.change);
    const double length = norm(older_.change);
    if (fall > noise) {
      seen.gain = std::max(gain_.value_or(0), distance(sweep.sum, older_.sum) / fall);
      // What shrinks at one rate is explained; a second rate turns the change aside.
      const double ratio = length > 0 ? dot(sweep.change, older_.change) / (length * length) : 1;
      if (ratio < 0.9) {
        const double aside = distance(sweep.change, ratio * older_.change) / (1 - ratio);
        seen.unexplained = std::min(seen.change, aside);
      }
    }
    if (seen.change < 0.5 * norm(newer_.change) || count_ >= 2 * newer_.count) {
      gain_ = seen.gain;
      older_ = std::exchange(newer_, {sweep.change, sweep.sum, count_});
    }
    return seen;
  }

 private:
  struct Mark {
    Values change;
    Values sum;
    Index count = 0;
  };

  Mark older_;
  Mark newer_;
  Index count_ = 0;
  Values previous_change_;
  std::optional<double> gain_;
};

/// A learner that goes on training can move the sum while the other part stands still.
inline void doubt_unprompted_step(const Run& run, double prompt, Evidence& seen) {
  if (!run.problem().projections && seen.step > 2 * prompt) {
    seen.unexplained = std::max(seen.unexplained, seen.step);
  }
}

/// Algorithm 1: the learners take turns.
inline void alternate(Run& run) {
  run.summary().method = Method::alternation;
  Judge judge(run, 20);
  RateMeter meter;
  Sweep sweep{run.options().first, {}, run.zero(), run.zero(), run.zero()};
  std::optional<StopReason> stop;
  while (!stop) {
    const Sweep previous = std::exchange(sweep, run.sweep(sweep.follow));
    const Values step = sweep.sum - previous.sum;
    Evidence seen = meter.measure(sweep, norm(step), judge.noise(sweep));
    doubt_unprompted_step(run, norm(previous.change), seen);
    if (run.summary().iterations > 0) {
      judge.check_plain_step(previous, sweep);
    }
    const auto judged = judge.assess(sweep, seen);
    stop = settle(judged, run.record(sweep.sum, step, judge.error_estimate()));
  }
  run.conclude(sweep, *stop, judge.error_estimate());
}

/// Whether each learner left a misfit at right angles to its own part, as a projection does.
inline bool looks_projected(const Run& run, const Sweep& sweep, double noise) {
  const Values misfit = run.target() - sweep.sum;
  return std::abs(dot(misfit, sweep.follow)) <= 1e3 * noise * norm(sweep.follow) &&
         std::abs(dot(misfit + sweep.change, sweep.lead)) <= 1e3 * noise * norm(sweep.lead);
}

/// Algorithm 2: each sweep is stretched to the point of least error on its line, in both parts.
/// An iteration is judged by the sweep after it, which also leaves the learners really fitted.
inline void search_lines(Run& run) {
  run.summary().method = Method::line_search;
  Judge judge(run, 200);  // its error zigzags
  RateMeter meter;
  Sweep sweep = run.sweep(run.zero());
  Values lead = sweep.lead;
  Values follow = sweep.follow;
  Values step = sweep.sum;
  bool stretches = run.problem().projections || looks_projected(run, sweep, judge.noise(sweep));
  while (true) {
    const Sweep previous = std::exchange(sweep, run.sweep(follow));
    if (stretches && !run.problem().projections &&
        !looks_projected(run, sweep, judge.noise(sweep))) {
      // The stretch is only right for projections: take the last one back, and make no more.
      stretches = false;
      lead = previous.lead;
      follow = previous.follow;
      continue;
    }
    const Values pull = sweep.lead - lead;
    const Values move = pull + sweep.change;
    Evidence seen = meter.measure(sweep, norm(move), judge.noise(sweep));
    seen.unexplained = std::max(seen.change, seen.step);
    const auto judged = judge.assess(sweep, seen);
    if (const auto stop = settle(judged, run.record(lead + follow, step, judge.error_estimate()))) {
      run.conclude(sweep, *stop, judge.error_estimate());
      return;
    }
    // Equal to the paper's quotient, but free of its cancellation.
    const double stretch =
        stretches && seen.step > judge.noise(sweep) ? squared_norm(pull) / squared_norm(move) : 1;
    lead += stretch * pull;
    follow += stretch * sweep.change;
    step = stretch * move;
  }
}

}  // namespace modcomb::detail
