#pragma once

// The part of `StateSpaceModel::fit` that does not depend on the learner: the best linear model,
// and from it either the samples for a learner's first fit, or a trained `ShallowNetwork`.

#include <algorithm>
#include <array>
#include <modcomb/identify/detail/network_training.hpp>
#include <modcomb/identify/detail/state_space_fit.hpp>
#include <modcomb/identify/detail/survey.hpp>
#include <modcomb/identify/state_space_options.hpp>
#include <modcomb/training/hold_out.hpp>
#include <modcomb/training/refine_options.hpp>
#include <optional>
#include <vector>

namespace modcomb::detail {

class StateSpaceStart {
 public:
  StateSpaceStart(std::vector<Trajectory> recordings, const StateSpaceOptions& options) {
    const Layout recorded = complete_recordings(recordings, options.outputs, options.inputs);
    if (!options.dead_times.empty()) {
      check_length("options.dead_times", std::ssize(options.dead_times),
                   std::ssize(recorded.inputs));
    }
    late = without_dead_times(recordings, options.dead_times);
    check_at_least("the number of rows in the longest recording, after its dead time",
                   longest_rows(late), 4 * options.order + 4);
    fit.signals = Signals(recorded, late);
    fit.signals.limits = options.limits;
    fit.signals.check();
    scaled_ = fit.signals.standardised(late);
    spacing_ = rows_per_measurement(late);
    sample_ = sample_of(scaled_, spacing_ * sample_rows, 3);
    const SubspaceSearch search(sample_, options.order);
    double work = 0;
    unstable_horizon = search.unstable_horizon(work);
    settings_ = {.order = options.order,
                 .weighting = {.limits = fit.signals.standardised_limits()},
                 .most_radius = unstable_horizon ? infinity : 1};
    linear_ = search.best(settings_, length(), options.max_iterations, nullptr, work);
  }

  /// The run of the linear model, with any measured outputs in place of its own. It also sets the
  /// prior of `fit`.
  Samples linear_samples() {
    RolloutTrainer runs(linear_.weights, settings_);
    runs.cut(scaled_, length());
    Samples samples{checked_samples(runs)};
    const Eigen::MatrixXd& readout = linear_.weights.readout;
    samples.y = matrix_product(samples.x, readout.middleRows(1, samples.x.cols()));
    samples.y.rowwise() += readout.row(0);
    for (Index row = 0; const Segment& segment : runs.segments()) {
      const Eigen::MatrixXd measured =
          segment.recording->states.middleRows(segment.newest, segment.rows());
      auto outputs = samples.y.block(row, settings_.order, measured.rows(), measured.cols());
      outputs = measured.array().isNaN().select(outputs, measured);
      row += segment.rows();
    }
    fit.prior = StatePrior(samples.x.leftCols(settings_.order), std::sqrt(runs.variance()));
    return samples;
  }

  /// Trains `network` as `identify` trains its own, which is many times quicker than `refine`. It
  /// also sets the prior of `fit`, for runs that are given so many rows.
  RefineSummary train(ShallowNetwork& network, int steps, Index given) {
    Candidate best = best_on_held_out_rows(network.options(), steps);
    RolloutTrainer& trainer = best.trainer;
    RefineSummary summary{std::sqrt(linear_.variance), 0, trainer.weights().size(), length(), {}};
    const auto train_on = [&](const std::vector<Trajectory>& recordings, Index horizon, int count) {
      trainer.cut(recordings, horizon);
      if (!trainer.follows_all_rows()) {  // rows that are new to it make it blow up
        trainer.cut(recordings, 64 * spacing_);
        trainer.train(count);
        trainer.cut(recordings, horizon);
      }
      for (; count > 0 && !trainer.has_converged(); --count) {
        trainer.train(1);
        const double error = std::sqrt(trainer.variance());
        summary.history.push_back({horizon, error, error});
        summary.best_horizon = horizon;
      }
    };
    train_on(sample_, length(), 1 + steps / 8);
    if (total_rows(scaled_) > 2 * length()) {  // only long segments show a slow drift
      train_on(scaled_, unstable_horizon.value_or(16'384 * spacing_), 1 + steps / 8);
    }
    if (!(trainer.variance() < linear_.variance)) {
      // Without short segments, which may lead astray, each step gains on the linear model.
      trainer = untrained(network.options(), best.number);
      summary.history.clear();
      train_on(sample_, length(), steps);
    }
    summary.error_after = std::sqrt(trainer.variance());
    const Eigen::MatrixXd samples = checked_samples(trainer);
    ShallowWeights weights = trainer.weights();
    weights.hold_beyond(samples);
    fit.prior = StatePrior(samples.leftCols(settings_.order),
                           std::min(1.0, effective_noise(errors_at(trainer, samples), given)));
    network = ShallowNetwork::of(std::move(weights), network.options().seed);
    return summary;
  }

  [[nodiscard]] RefineOptions refine_options(const StateSpaceOptions& options, Index given) const {
    const Index longest = std::min(length(), longest_rows(late));
    return {
        .horizons = longest > 96 * spacing_ ? Columns{64 * spacing_, longest} : Columns{longest},
        .max_iterations = options.max_iterations,
        .given = std::min(given, longest_of(options.dead_times) + longest_rows(late) / 2),
        .validation_horizon = unstable_horizon.value_or(0)};
  }

  std::vector<Trajectory> late;  ///< the recordings without their dead times
  StateSpaceFit fit;
  std::optional<Index> unstable_horizon;

 private:
  static constexpr std::array<double, 4> decays{1000, 100, 10, 1};

  /// The rows of the longest segments.
  [[nodiscard]] Index length() const { return unstable_horizon.value_or(1024 * spacing_); }

  /// The linear model with random units, and with the weight decay of this number.
  [[nodiscard]] RolloutTrainer untrained(ShallowNetworkOptions options, std::size_t number) const {
    options.seed = decays.size() * options.seed + number;
    ShallowWeights weights = with_units(linear_.weights, options, linear_.weights.inputs());
    TrainerSettings settings = settings_;
    set_prior(weights, linear_, decays.at(number), settings);
    return {std::move(weights), std::move(settings)};
  }

  struct Candidate {
    RolloutTrainer trainer;
    double error;        ///< on the held-out rows
    std::size_t number;  ///< of its weight decay
  };

  /// Trains a network for each weight decay on three quarters of the sample, and returns the one
  /// that did best on the rest, as it was then (early stopping).
  [[nodiscard]] Candidate best_on_held_out_rows(const ShallowNetworkOptions& options,
                                                int steps) const {
    const HoldOut parts = hold_out(sample_);
    std::optional<Candidate> best;
    run_tasks(std::ssize(decays), [&](Index number) -> InTurn {
      RolloutTrainer trainer = untrained(options, number);
      Candidate own{trainer, infinity, static_cast<std::size_t>(number)};
      train_in_stages(trainer, parts.training, length(), std::min(steps, 8), true);
      for (int done = 8;; done += 4) {
        RolloutTrainer judged = trainer;
        judged.cut(parts.validation, unstable_horizon.value_or(spacing_ * sample_rows));
        if (judged.follows_all_rows() && judged.variance() < own.error) {
          own = {trainer, judged.variance(), own.number};
        }
        if (done >= steps || trainer.has_converged()) {
          break;
        }
        trainer.train(std::min(4, steps - done));
      }
      return [&best, own] { best = best && best->error <= own.error ? best : own; };
    });
    return std::move(*best);
  }

  static Eigen::MatrixXd checked_samples(const RolloutTrainer& trainer) {
    Eigen::MatrixXd samples = trainer.samples();
    check_at_least("the number of rows that a linear model can follow", samples.rows(), 1);
    return samples;
  }

  std::vector<Trajectory> scaled_;
  std::vector<Trajectory> sample_;
  Index spacing_ = 1;  // the rows for each measurement
  TrainerSettings settings_;
  LinearStart linear_;
};

}  // namespace modcomb::detail
