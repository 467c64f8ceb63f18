#pragma once

// The paper's Algorithms 1 and 2: alternating projections, plain and with an exact line search.
// See Wu, Chamoin and Li, "Non-intrusive model combination for learning dynamical systems" (2024).

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/solver_state.hpp>
#include <modcomb/combine/detail/stopping_rule.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// Estimates the amplification as |difference of the sums| / |difference of the changes|, between
/// the latest sweep and an earlier one. A slow iteration changes by little more than rounding from
/// one sweep to the next, so the earlier one moves up only when the change has halved or the count
/// has doubled.
class RateEstimator {
 public:
  Measurements measure(const Sweep& sweep, double step, double noise) {
    Measurements seen{norm(sweep.change), step, norm(sweep.change), amplification_, 1};
    if (++count_ == 1) {
      older_ = newer_ = {sweep.change, sweep.sum, count_};
      previous_change_ = sweep.change;
      return seen;
    }
    // A change that repeats to within a tenth is a steady drift, which noise would not be.
    seen.stagnation = distance(sweep.change, previous_change_) < 0.1 * seen.change ? 0 : 1;
    previous_change_ = sweep.change;

    const double fall = distance(sweep.change, older_.change);
    const double length = norm(older_.change);
    if (fall > noise) {
      seen.amplification =
          std::max(amplification_.value_or(0), distance(sweep.sum, older_.sum) / fall);
      // What shrinks at one rate is explained; a second rate turns the change aside. The
      // division by 1 - ratio would magnify rounding, so it waits for a fall of a tenth.
      const double ratio = length > 0 ? dot(sweep.change, older_.change) / (length * length) : 1;
      if (ratio < 0.9) {
        const double aside = distance(sweep.change, ratio * older_.change) / (1 - ratio);
        seen.unexplained = std::min(seen.change, aside);
      }
    }
    if (seen.change < 0.5 * norm(newer_.change) || count_ >= 2 * newer_.count) {
      amplification_ = seen.amplification;
      older_ = std::exchange(newer_, {sweep.change, sweep.sum, count_});
    }
    return seen;
  }

 private:
  struct Snapshot {
    SampleVector change;
    SampleVector sum;
    Index count = 0;
  };

  Snapshot older_;
  Snapshot newer_;
  Index count_ = 0;
  SampleVector previous_change_;
  std::optional<double> amplification_;
};

/// Exact learners move the sum by at most the previous change. More than twice that (a margin)
/// comes from a learner that goes on training while the other part stands still.
inline void flag_unexplained_step(const SolverState& state, double previous_change,
                                  Measurements& seen) {
  if (!state.problem().projections && seen.step > 2 * previous_change) {
    seen.unexplained = std::max(seen.unexplained, seen.step);
  }
}

/// Algorithm 1: the learners take turns.
inline void alternate(SolverState& state) {
  state.summary().method = Method::alternation;
  constexpr int patience = 20;  // a margin: every plain sweep of exact learners lowers the change
  StoppingRule rule(state, patience);
  RateEstimator rate;
  Sweep sweep{state.options().first, {}, state.zero(), state.zero(), state.zero()};
  std::optional<StopReason> stop;
  while (!stop) {
    const Sweep previous = std::exchange(sweep, state.sweep(sweep.follow));
    const SampleVector step = sweep.sum - previous.sum;
    Measurements seen = rate.measure(sweep, norm(step), rule.noise(sweep));
    flag_unexplained_step(state, norm(previous.change), seen);
    if (state.summary().iterations > 0) {
      rule.check_plain_step(previous, sweep);
    }
    const auto by_rule = rule.assess(sweep, seen);
    stop = reason_to_stop(by_rule, state.record(sweep.sum, step, rule.error_estimate()));
  }
  state.finish(sweep, *stop, rule.error_estimate());
}

/// Whether each learner left a misfit at right angles to its own part, as a projection does.
inline bool looks_projected(const SolverState& state, const Sweep& sweep, double noise) {
  const SampleVector misfit = state.target() - sweep.sum;
  const double slack = learner_rounding_margin * noise;
  return std::abs(dot(misfit, sweep.follow)) <= slack * norm(sweep.follow) &&
         std::abs(dot(misfit + sweep.change, sweep.lead)) <= slack * norm(sweep.lead);
}

/// Algorithm 2: each sweep is stretched to the point of least error on its line, in both parts.
/// An iteration is assessed by the sweep after it, which also leaves the learners really fitted.
inline void search_lines(SolverState& state) {
  state.summary().method = Method::line_search;
  constexpr int patience = 200;  // a wider margin, since the change zigzags as in steepest descent
  StoppingRule rule(state, patience);
  RateEstimator rate;
  Sweep sweep = state.sweep(state.zero());
  SampleVector lead = sweep.lead;
  SampleVector follow = sweep.follow;
  SampleVector step = sweep.sum;
  SampleVector change_before_last = state.zero();
  bool stretches = state.problem().projections || looks_projected(state, sweep, rule.noise(sweep));
  while (true) {
    const Sweep previous = std::exchange(sweep, state.sweep(follow));
    if (stretches && !state.problem().projections &&
        !looks_projected(state, sweep, rule.noise(sweep))) {
      // The stretch is only right for projections: take the last one back, and make no more.
      stretches = false;
      lead = previous.lead;
      follow = previous.follow;
      continue;
    }
    const SampleVector lead_change = sweep.lead - lead;
    const SampleVector move = lead_change + sweep.change;
    Measurements seen = rate.measure(sweep, norm(move), rule.noise(sweep));
    seen.unexplained = std::max(seen.change, seen.step);
    // Along a tiny angle the line search zigzags without a new record, yet this is no noise: the
    // change returns every second step, or is more than the rounding of projections can be.
    seen.is_systematic = distance(sweep.change, change_before_last) < 0.1 * seen.change ||
                         (stretches && seen.change > learner_rounding_margin * rule.noise(sweep));
    change_before_last = previous.change;
    const auto by_rule = rule.assess(sweep, seen);
    if (const auto stop =
            reason_to_stop(by_rule, state.record(lead + follow, step, rule.error_estimate()))) {
      state.finish(sweep, *stop, rule.error_estimate());
      return;
    }
    // Equal to the paper's quotient, but free of its cancellation.
    const double stretch = stretches && seen.step > rule.noise(sweep)
                               ? squared_norm(lead_change) / squared_norm(move)
                               : 1;
    lead.add(stretch, lead_change);
    follow.add(stretch, sweep.change);
    step = stretch * move;
  }
}

}  // namespace modcomb::detail
