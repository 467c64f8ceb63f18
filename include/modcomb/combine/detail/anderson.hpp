#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <modcomb/combine/detail/judge.hpp>
#include <modcomb/combine/detail/run.hpp>
#include <modcomb/combine/detail/secant_model.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// Anderson mixing on the change of the following part. A jump that makes things worse is taken
/// back and tried shorter, down to the plain sweep, so it is never much slower than Algorithm 1.
class Anderson {
 public:
  explicit Anderson(Run& run) : run_(&run), judge_(run, 6), model_(depth(run)) {}

  void solve(const Values& start) {
    run_->summary().method = Method::anderson;
    kept_ = run_->sweep(start);
    std::optional<StopReason> stop = record(kept_.sum);
    bool learners_hold_kept = true;
    while (!stop) {
      std::optional<Sweep> next = try_jump();
      learners_hold_kept = next.has_value();
      if (next) {
        const Sweep previous = std::exchange(kept_, *std::move(next));
        stop = record(kept_.sum - previous.sum);
      } else {
        stop = run_->record_refusal();
      }
    }
    if (!learners_hold_kept) {
      kept_ = run_->sweep(kept_.follow);
    }
    run_->conclude(kept_, *stop, judge_.error_estimate());
  }

 private:
  static std::size_t depth(const Run& run) {
    constexpr std::size_t deepest = 200;  // beyond it the mixing outweighs the learners
    const std::size_t bytes = 3 * bytes_of(run.target());
    return std::min(deepest, run.options().history_limit_bytes / bytes);
  }

  std::optional<StopReason> record(const Values& step) {
    const double change = norm(kept_.change);
    if (is_progress(kept_)) {
      milestone_change_ = std::min(milestone_change_, change);
      size_limit_ = 10 * (1 + kept_.size());
    }
    least_misfit_ = std::min(least_misfit_, misfit(kept_));
    const auto judged = judge_.assess(
        kept_, {change, norm(step), std::max(change, norm(step)), model_.gain(), idleness_});
    return settle(judged, run_->record(kept_.sum, step, judge_.error_estimate()));
  }

  [[nodiscard]] double misfit(const Sweep& sweep) const {
    return distance(run_->target(), sweep.sum);
  }

  [[nodiscard]] bool fits_best(const Sweep& sweep) const {
    return misfit(sweep) < least_misfit_ - judge_.noise(sweep);
  }

  [[nodiscard]] bool is_progress(const Sweep& sweep) const {
    return norm(sweep.change) < milestone_change_ / 2 || fits_best(sweep);
  }

  /// A penalised learner need not lower the misfit, and a constrained one need not lower the
  /// change, so progress in either counts. `is_probe` is a long stride that went as predicted.
  [[nodiscard]] bool is_acceptable(const Sweep& trial, bool is_probe) const {
    if (trial.size() > size_limit_ && !is_progress(trial)) {
      return false;  // parts that only grow and cancel would use up the digits of the sum
    }
    const double noise = judge_.noise(kept_);
    // A small change of inexact learners may be luck, so they must not fit worse.
    const bool is_safe = !run_->problem().inexact || misfit(trial) <= 1.001 * misfit(kept_) + noise;
    return is_probe || fits_best(trial) ||
           (is_safe && norm(trial.change) <= norm(kept_.change) + noise);
  }

  std::optional<Sweep> try_jump() {
    const double change = norm(kept_.change);
    if (reach_ < change) {
      model_.forget();
      stride_ = 1;
      reach_ = 4 * change;
    }
    const SecantModel::Response response = model_.respond(kept_.change);
    const Values left = kept_.change - response.change;
    const Values jump = (stride_ - 1) * left - response.follow;
    const double length = norm(jump);
    const double fraction = length > reach_ ? reach_ / length : 1;
    Sweep trial = run_->sweep(kept_.follow + fraction * jump);

    const double promised = distance(kept_.change, fraction * response.change) +
                            fraction * (stride_ - 1) * norm(left) + 10 * response.doubt;
    const bool linear = length == 0 || norm(trial.change) <= 2 * promised + judge_.noise(kept_);
    if (length == 0) {
      judge_.check_plain_step(kept_, trial);
    } else if (!is_acceptable(trial, linear && stride_ > 1)) {
      reach_ = fraction * length / 4;
      return std::nullopt;
    }
    learn_from(trial, length == 0, linear);
    return trial;
  }

  void learn_from(const Sweep& trial, bool plain, bool linear) {
    if (!linear) {
      model_.forget();
    }
    model_.learn(kept_, trial, judge_.resolution(trial));
    reach_ *= 2;

    const double change = norm(kept_.change);
    const double difference = distance(trial.change, kept_.change);
    const bool above_noise = change > judge_.noise(kept_);
    // A step that leaves the change as it was is too short to measure anything.
    const bool too_short = difference < (plain || !linear ? 0.02 : 1e-3) * change;
    const bool strides = above_noise && too_short && !run_->problem().inexact;
    stride_ = strides ? std::min(30 * stride_, 1e12) : 1;
    // A plain step can show that the learners are what stops the progress; a jump only hints at it.
    const bool erratic = !above_noise || (plain && difference >= 0.3 * change);
    idleness_ = erratic ? 1 : (fits_best(trial) ? 0 : 0.1);
  }

  Run* run_;
  Judge judge_;
  SecantModel model_;
  Sweep kept_;
  double reach_ = infinity;  // the longest jump that is trusted
  double stride_ = 1;        // stretches the part of the step that the model cannot explain
  double least_misfit_ = infinity;
  double milestone_change_ = infinity;
  double size_limit_ = infinity;
  double idleness_ = 1;
};

}  // namespace modcomb::detail
