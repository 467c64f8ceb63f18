#pragma once

// Anderson mixing: D. G. Anderson, "Iterative procedures for nonlinear integral equations", J. ACM
// 12 (1965), in the form of Walker and Ni, SIAM J. Numer. Anal. 49 (2011). With the differences dF
// of the following part and dC of its change between earlier sweeps, the next start is
// follow - dF w, where w minimises |change - dC w|. The factors of the trust region and the stride
// are heuristics. They decide how fast a fit gets there, not whether it is called converged.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <modcomb/combine/detail/secant_model.hpp>
#include <modcomb/combine/detail/solver_state.hpp>
#include <modcomb/combine/detail/stopping_rule.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// Anderson mixing on the change of the following part. A jump that makes things worse is taken
/// back and tried shorter, down to the plain sweep, so it is never much slower than Algorithm 1.
class Anderson {
 public:
  explicit Anderson(SolverState& state)
      : state_(&state), rule_(state, patience), model_(depth(state)) {}

  void solve(const SampleVector& start) {
    state_->summary().method = Method::anderson;
    kept_ = state_->sweep(start);
    std::optional<StopReason> stop = record(kept_.sum);
    bool learners_hold_kept = true;
    while (!stop) {
      std::optional<Sweep> next = try_jump();
      learners_hold_kept = next.has_value();
      if (next) {
        const Sweep previous = std::exchange(kept_, *std::move(next));
        stop = record(kept_.sum - previous.sum);
      } else {
        stop = state_->record_rejected_step();
      }
    }
    if (!learners_hold_kept) {
      kept_ = state_->sweep(kept_.follow);
    }
    state_->finish(kept_, *stop, rule_.error_estimate());
  }

 private:
  /// A margin. It is short, since a rejected jump does not count and a kept one should do much.
  static constexpr int patience = 6;

  static std::size_t depth(const SolverState& state) {
    constexpr std::size_t deepest = 200;  // beyond it the mixing outweighs the learners
    const std::size_t bytes = 3 * bytes_of(state.target());
    return std::min(deepest, state.options().history_limit_bytes / bytes);
  }

  std::optional<StopReason> record(const SampleVector& step) {
    const double change = norm(kept_.change);
    if (is_progress(kept_)) {
      change_at_last_progress_ = std::min(change_at_last_progress_, change);
      size_limit_ = 10 * (1 + kept_.size());
    }
    least_misfit_ = std::min(least_misfit_, misfit(kept_));
    const auto by_rule = rule_.assess(kept_, {change, norm(step), std::max(change, norm(step)),
                                              model_.amplification(), stagnation_});
    return reason_to_stop(by_rule, state_->record(kept_.sum, step, rule_.error_estimate()));
  }

  [[nodiscard]] double misfit(const Sweep& sweep) const {
    return distance(state_->target(), sweep.sum);
  }

  [[nodiscard]] bool fits_best(const Sweep& sweep) const {
    return misfit(sweep) < least_misfit_ - rule_.noise(sweep);
  }

  [[nodiscard]] bool is_progress(const Sweep& sweep) const {
    return norm(sweep.change) < change_at_last_progress_ / 2 || fits_best(sweep);
  }

  /// A penalised learner need not lower the misfit, and a constrained one need not lower the
  /// change, so progress in either counts. `is_exploring` is a long stride that went as predicted.
  [[nodiscard]] bool is_acceptable(const Sweep& trial, bool is_exploring) const {
    if (trial.size() > size_limit_ && !is_progress(trial)) {
      return false;  // parts that only grow and cancel would use up the digits of the sum
    }
    const double noise = rule_.noise(kept_);
    // A small change of inexact learners may be luck, so they must not fit worse.
    const bool is_safe =
        !state_->problem().inexact || misfit(trial) <= 1.001 * misfit(kept_) + noise;
    return is_exploring || fits_best(trial) ||
           (is_safe && norm(trial.change) <= norm(kept_.change) + noise);
  }

  /// Sweeps from the point where the model expects no change. Returns nothing if that was worse.
  std::optional<Sweep> try_jump() {
    const double change = norm(kept_.change);
    if (trust_radius_ < change) {
      model_.forget();
      stride_ = 1;
      trust_radius_ = 4 * change;
    }
    const SecantModel::Response response = model_.respond(kept_.change);
    const SampleVector left = kept_.change - response.change;
    SampleVector jump = (stride_ - 1) * left;
    jump.add(-1, response.follow);
    const double length = norm(jump);
    const double fraction = length > trust_radius_ ? trust_radius_ / length : 1;
    Sweep trial = state_->sweep(plus_multiple(kept_.follow, fraction, jump));

    const double predicted = distance(kept_.change, fraction * response.change) +
                             fraction * (stride_ - 1) * norm(left) + 10 * response.rounding;
    const bool linear = length == 0 || norm(trial.change) <= 2 * predicted + rule_.noise(kept_);
    if (length == 0) {
      rule_.check_plain_step(kept_, trial);
    } else if (!is_acceptable(trial, linear && stride_ > 1)) {
      trust_radius_ = fraction * length / 4;
      return std::nullopt;
    }
    learn_from(trial, length == 0, linear);
    return trial;
  }

  void learn_from(const Sweep& trial, bool plain, bool linear) {
    if (!linear) {
      model_.forget();
    }
    model_.learn(kept_, trial, rule_.resolution(trial));
    trust_radius_ *= 2;

    const double change = norm(kept_.change);
    const double difference = distance(trial.change, kept_.change);
    const bool above_noise = change > rule_.noise(kept_);
    // A step that leaves the change as it was is too short to measure anything.
    const bool too_short = difference < (plain || !linear ? 0.02 : 1e-3) * change;
    const bool strides = above_noise && too_short && !state_->problem().inexact;
    stride_ = strides ? std::min(30 * stride_, 1e12) : 1;
    // A plain step can show that the learners are what stops the progress; a jump only hints at it.
    const bool erratic = !above_noise || (plain && difference >= 0.3 * change);
    if (erratic) {
      stagnation_ = 1;
    } else {
      stagnation_ = fits_best(trial) ? 0 : 0.1;
    }
  }

  SolverState* state_;
  StoppingRule rule_;
  SecantModel model_;
  Sweep kept_;
  double trust_radius_ = infinity;  // the longest jump that is trusted
  double stride_ = 1;               // stretches the part of the step that the model cannot explain
  double least_misfit_ = infinity;
  double change_at_last_progress_ = infinity;
  double size_limit_ = infinity;
  double stagnation_ = 1;
};

}  // namespace modcomb::detail
