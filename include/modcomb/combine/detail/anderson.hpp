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
    const std::size_t bytes = 3 * sizeof(double) * static_cast<std::size_t>(run.target().size());
    return std::min(deepest, run.options().history_limit_bytes / bytes);
  }

  std::optional<StopReason> record(const Values& step) {
    least_misfit_ = std::min(least_misfit_, distance(run_->target(), kept_.sum));
    const double change = kept_.change.norm();
    const auto judged = judge_.assess(
        kept_, {change, step.norm(), std::max(change, step.norm()), model_.gain(), drifting_});
    return settle(judged, run_->record(kept_.sum, step, judge_.error_estimate()));
  }

  std::optional<Sweep> try_jump() {
    const double noise = judge_.noise(kept_);
    const double change = kept_.change.norm();
    if (reach_ < change) {
      model_.forget();
      stride_ = 1;
      reach_ = 4 * change;
    }
    const SecantModel::Response response = model_.respond(kept_.change);
    const Values left = kept_.change - response.change;
    const Values jump = (stride_ - 1) * left - response.follow;
    const double length = jump.norm();
    const double fraction = length > reach_ ? reach_ / length : 1;
    Sweep trial = run_->sweep(kept_.follow + fraction * jump);

    const double achieved = trial.change.norm();
    const double promised = distance(kept_.change, fraction * response.change) +
                            fraction * (stride_ - 1) * left.norm() + 10 * response.doubt;
    const bool linear = length == 0 || achieved <= 2 * promised + noise;
    // A penalised learner need not lower the misfit, and a constrained one need not lower the
    // change, so progress in either counts.
    const bool better = length == 0 || achieved <= change + noise ||
                        distance(run_->target(), trial.sum) < least_misfit_ - noise;
    if (!better && !(linear && stride_ > 1)) {
      reach_ = fraction * length / 4;
      return std::nullopt;
    }
    if (!linear) {
      model_.forget();
    }
    const double difference = distance(trial.change, kept_.change);
    model_.learn(kept_, trial, judge_.resolution(trial));
    // A step that leaves the change as it was is too short to measure anything.
    const bool too_short = difference < (length == 0 || !linear ? 0.02 : 1e-3) * change;
    stride_ = change > noise && too_short ? std::min(30 * stride_, 1e12) : 1;
    // Only a plain step can show that the learners themselves are what stops the progress.
    drifting_ = change > noise && (length > 0 || difference < 0.3 * change);
    reach_ *= 2;
    return trial;
  }

  Run* run_;
  Judge judge_;
  SecantModel model_;
  Sweep kept_;
  double reach_ = infinity;  // the longest jump that is trusted
  double stride_ = 1;        // stretches the part of the step that the model cannot explain
  double least_misfit_ = infinity;
  bool drifting_ = false;
};

}  // namespace modcomb::detail
