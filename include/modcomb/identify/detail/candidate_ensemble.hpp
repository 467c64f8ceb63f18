#pragma once

// Compares groups of models by their consensus on the held-out stretches, and sizes the band.

#include <algorithm>
#include <cmath>
#include <modcomb/identify/detail/scoring.hpp>
#include <modcomb/systems/committee/committee.hpp>
#include <vector>

namespace modcomb::detail {

/// A possible committee: for each fold, the models that were trained without it.
class CandidateEnsemble {
 public:
  explicit CandidateEnsemble(const Experiment& experiment)
      : experiment_(&experiment), members_(experiment.folds.size()) {}

  void add(const Trial& trial) { members_[trial.fold].push_back(&trial.errors); }

  void add(const Trials& trials) {
    for (const Trial& trial : trials) {
      add(trial);
    }
  }

  [[nodiscard]] double score(std::size_t fold) const {
    return score_of(consensus_errors(members_[fold]), *experiment_, experiment_->folds[fold]);
  }

  /// The mean logarithm of the ratio of the other's error to its own.
  [[nodiscard]] double gain_over(const CandidateEnsemble& other) const {
    double sum = 0;
    for (std::size_t fold = 0; fold < members_.size(); ++fold) {
      sum += other.score(fold) - score(fold);
    }
    return sum / static_cast<double>(members_.size());
  }

  /// Whether it is better by `margin` on average, and better on more than one stretch.
  [[nodiscard]] bool beats(const CandidateEnsemble& simpler, double margin) const {
    std::size_t wins = 0;
    for (std::size_t fold = 0; fold < members_.size(); ++fold) {
      wins += score(fold) < simpler.score(fold) - margin / 2 ? 1 : 0;
    }
    return gain_over(simpler) > margin && wins >= std::min<std::size_t>(2, members_.size());
  }

  /// Its `errors` are the RMS of each output's held-out errors, in that output's units.
  /// `slowest_pole` is that of the linear model.
  [[nodiscard]] Band band(double slowest_pole) const {
    const Index steps =
        experiment_->folds[0].windows[0].recording.states.rows() - experiment_->given;
    Band band = calibrated_band(long_runs(false), long_runs(true), steps);
    band.errors.array() *= experiment_->signals.of_outputs.deviations.array();
    // A plant that has not forgotten its errors within the held-out runs goes on adding them up.
    band.growth = std::pow(slowest_pole, band.checked_steps) > 0.5 ? 0.75 : 0;
    return band;
  }

 private:
  /// The consensus' errors, or the members' spread, over all long windows.
  [[nodiscard]] Eigen::MatrixXd long_runs(bool gives_spread) const {
    std::vector<Trajectory> runs;
    for (std::size_t fold = 0; fold < members_.size(); ++fold) {
      WindowErrors windows = consensus_errors(members_[fold], gives_spread);
      for (std::size_t i = 0; i < windows.size(); ++i) {
        if (experiment_->folds[fold].windows[i].kind == Window::long_run) {
          runs.push_back({std::move(windows[i])});
        }
      }
    }
    return stacked(runs, &Trajectory::states);
  }

  const Experiment* experiment_;
  std::vector<std::vector<const WindowErrors*>> members_;
};

}  // namespace modcomb::detail
