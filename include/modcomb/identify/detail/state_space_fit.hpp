#pragma once

// What a `StateSpaceModel` holds beside its learner, and the system that both make together.

#include <algorithm>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/data/stretches.hpp>
#include <modcomb/numerics/linalg/cholesky.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <modcomb/systems/archive_layout.hpp>
#include <modcomb/systems/state_estimation.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The names, the clock and the scales of a plant's columns.
struct Signals {
  Signals() = default;

  /// `recorded` is the `checked_layout` of recordings that have an input for every row.
  Signals(const Layout& recorded, const std::vector<Trajectory>& recordings)
      : outputs(recorded.states),
        inputs(recorded.inputs),
        time_step(recorded.time_step),
        of_outputs(stacked(recordings, &Trajectory::states)),
        of_inputs(stacked(recordings, &Trajectory::inputs)) {}

  [[nodiscard]] std::vector<Trajectory> standardised(std::vector<Trajectory> recordings) const {
    for (Trajectory& recording : recordings) {
      recording = {of_outputs(std::move(recording.states)), of_inputs(std::move(recording.inputs))};
    }
    return recordings;
  }

  /// `limits` for the standardised outputs.
  [[nodiscard]] std::vector<Interval> standardised_limits() const {
    std::vector<Interval> result = limits;
    for (Index i = 0; i < std::ssize(result); ++i) {
      for (double* const end : {&result[i].lower, &result[i].upper}) {
        *end = (*end - of_outputs.means(i)) / of_outputs.deviations(i);
      }
    }
    return result;
  }

  void check() const {
    check_at_least("the number of outputs", std::ssize(outputs), 1);
    check_not_negative("the time step", time_step);
    for (const auto& [names, scale] : {std::pair{&outputs, &of_outputs}, {&inputs, &of_inputs}}) {
      check_length("the columns' means", scale->means.size(), std::ssize(*names));
      check_length("the columns' deviations", scale->deviations.size(), std::ssize(*names));
    }
    if (!limits.empty()) {
      check_length("limits", std::ssize(limits), std::ssize(outputs));
    }
    for (const auto& [lower, upper] : limits) {
      check_interval("an entry of limits", lower, upper);
    }
  }

  template <class Archive>
  void archive(Archive& file) {
    file("outputs", outputs);
    file("inputs", inputs);
    file("time_step", time_step);
    file("output_means", of_outputs.means, Numbers::finite);
    file("output_deviations", of_outputs.deviations, Numbers::positive);
    file("input_means", of_inputs.means, Numbers::finite);
    file("input_deviations", of_inputs.deviations, Numbers::positive);
    file("limits", limits);
    check();
  }

  Names outputs;
  Names inputs;
  double time_step = 0;
  Standardiser of_outputs;
  Standardiser of_inputs;
  std::vector<Interval> limits;  ///< of each output; empty if none saturates
};

/// The step or the outputs of a learner that maps standardised [x, u] to [next x, y].
class StateSpacePart {
 public:
  StateSpacePart(SampleFunction learner, const Signals& signals, Index order, bool gives_outputs)
      : learner_(std::move(learner)),
        signals_(&signals),
        order_(order),
        gives_outputs_(gives_outputs),
        sample_(order + signals.inputs.size()),
        by_sample_(sample_),
        values_(learner_.outputs()),
        weights_(values_) {}

  void evaluate(const double* x, double* y) {
    std::copy_n(x, order_, sample_.begin());
    evaluate_with(x + order_, 1);
    if (!gives_outputs_) {
      std::copy_n(values_.begin(), order_, y);
    }
    for (Index i = 0; gives_outputs_ && i < std::ssize(signals_->outputs); ++i) {
      y[i] = limited(i);
    }
  }

  void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) {
    if (!gives_outputs_) {
      std::copy_n(weights, order_, weights_.begin());
    }
    for (Index i = 0; gives_outputs_ && i < std::ssize(signals_->outputs); ++i) {
      weights_[order_ + i] =
          limited(i) == output(i) ? weights[i] * signals_->of_outputs.deviations(i) : 0;
    }
    std::fill(by_sample_.begin(), by_sample_.end(), 0);
    learner_.add_gradient(sample_.data(), weights_.data(),
                          {by_sample_.data(), gradient.by_parameters});
    for (Index i = 0; i < std::ssize(sample_); ++i) {
      gradient.by_inputs[i] +=
          by_sample_[i] / (i < order_ ? 1 : signals_->of_inputs.deviations(i - order_));
    }
  }

  /// A `SystemDescription::simulate`. One call of the learner gives both the outputs of a row and
  /// the next state, so this takes half as long as the two parts do.
  Rollout run(const Eigen::MatrixXd& history, Index steps, const Eigen::MatrixXd& inputs) {
    const Index outputs = std::ssize(signals_->outputs);
    Rollout run{Eigen::MatrixXd(steps, outputs),
                RolloutStatus::completed,
                {},
                Eigen::MatrixXd(steps, order_)};
    const Index newest = history.rows() - 1;
    for (Index i = 0; i < order_; ++i) {
      values_[i] = history(newest, i);
    }
    for (Index row = -1; row < steps && steps > 0; ++row) {
      double zero_if_finite = 0;
      for (Index i = 0; i < order_; ++i) {
        sample_[i] = values_[i];
        zero_if_finite += 0 * values_[i];
      }
      evaluate_with(inputs.data() + (inputs.cols() > 0 ? newest + 1 + row : 0), inputs.rows());
      if (row >= 0) {
        set_row(run.hidden, row, sample_.data());
        for (Index i = 0; i < outputs; ++i) {
          run.states(row, i) = limited(i);
          zero_if_finite += 0 * run.states(row, i);
        }
        if (zero_if_finite != 0) {
          return {run.states.topRows(row), RolloutStatus::diverged, row + 1,
                  run.hidden.topRows(row)};
        }
      }
    }
    return run;
  }

  [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const {
    const Eigen::MatrixXd all = learner_.sparsity(inputs);
    return gives_outputs_ ? all.bottomRows(all.rows() - order_) : all.topRows(order_);
  }

  /// A `SystemDescription::write_c_step`, which also calls the learner just once.
  std::string write_c_step(CWriter& c) const {
    const Signals& signals = *signals_;
    std::string body = c.table("input_mean", signals.of_inputs.means) +
                       c.table("input_unit", signals.of_inputs.deviations) +
                       c.table("output_mean", signals.of_outputs.means) +
                       c.table("output_unit", signals.of_outputs.deviations);
    std::string formula = fill_in("output_mean[i] + output_unit[i] * values[$0 + i]", order_);
    if (std::ranges::any_of(signals.limits, [](const Interval& limit) {
          return std::isfinite(limit.lower) || std::isfinite(limit.upper);
        })) {
      body += c.tables(signals.limits);
      formula = text("clamp(", formula, ", lower[i], upper[i])");
    }
    body += fill_in(R"(  real sample[$0 + $1], values[$0 + $2];
  copy($0, z, sample);
  for (int i = 0; i < $1; ++i) sample[$0 + i] = (u[i] - input_mean[i]) / input_unit[i];
  $3(sample, values);
  copy($0, values, z);
  for (int i = 0; i < $2; ++i) y[i] = $4;
)",
                    order_, signals.inputs.size(), signals.outputs.size(),
                    c.write(learner_, "its learner"), formula);
    return c.add("state_space", "Gives the outputs y under the inputs u, and advances the state z.",
                 body, CWriter::step_parameters);
  }

  [[nodiscard]] const SampleFunction& learner() const { return learner_; }
  [[nodiscard]] const Signals& signals() const { return *signals_; }

 private:
  /// Runs the learner on the state in `sample_`, and on `inputs`, which lie `stride` apart.
  void evaluate_with(const double* inputs, Index stride) {
    const Standardiser& scale = signals_->of_inputs;
    for (Index i = 0; i < scale.means.size(); ++i) {
      sample_[order_ + i] = (inputs[i * stride] - scale.means(i)) / scale.deviations(i);
    }
    learner_.evaluate(sample_.data(), values_.data());
  }

  [[nodiscard]] double output(Index i) const {
    return signals_->of_outputs.means(i) + signals_->of_outputs.deviations(i) * values_[order_ + i];
  }

  [[nodiscard]] double limited(Index i) const {
    const std::vector<Interval>& limits = signals_->limits;
    return limits.empty() ? output(i) : std::clamp(output(i), limits[i].lower, limits[i].upper);
  }

  SampleFunction learner_;
  const Signals* signals_;
  Index order_;
  bool gives_outputs_;
  Buffer sample_;
  Buffer by_sample_;
  Buffer values_;
  Buffer weights_;
};

/// Where the state was in training. A few given rows fix it badly, so its estimate is drawn there.
struct StatePrior {
  StatePrior() = default;

  /// `noise` is the RMS error of the standardised outputs, which sets the strength of the pull.
  StatePrior(const Eigen::MatrixXd& states, double noise) {
    const Eigen::RowVectorXd mean = states.colwise().mean();
    const Eigen::MatrixXd centred = states.rowwise() - mean;
    Eigen::MatrixXd covariance =
        matrix_product(centred.transpose(), centred) / static_cast<double>(states.rows());
    covariance.diagonal().array() += 1e-6 * covariance.trace() + 1e-12;
    rows.resize(states.cols(), states.cols() + 1);
    rows << Eigen::MatrixXd::Identity(states.cols(), states.cols()), mean.transpose();
    rows = noise * Cholesky(covariance).solve_lower(std::move(rows));
    guesses.resize(std::min<Index>(24, states.rows()), states.cols());
    for (Index i = 0; i < guesses.rows(); ++i) {
      guesses.row(i) = states.row(i * states.rows() / guesses.rows());
    }
  }

  template <class Archive>
  void archive(Archive& file) {
    file("pull", rows);
    file("guesses", guesses);
    file.require(
        guesses.rows() >= 1 && rows.rows() == guesses.cols() && rows.cols() == rows.rows() + 1,
        "a pull and guesses for the same states");
  }

  Eigen::MatrixXd rows;     ///< [R, r], for a cost of |r - R x|^2
  Eigen::MatrixXd guesses;  ///< some states of the training runs
};

/// The most probable run. A nonlinear model has local minima, so the search for its start sets out
/// from the guesses that do best.
inline Eigen::MatrixXd most_probable_run(const SystemDescription& system, const StatePrior& prior,
                                         const Trajectory& recording) {
  const Index steps = recording.states.rows() - 1;
  SegmentErrors errors(system, system.output_weights, true);
  std::vector<std::pair<double, Index>> ranked;
  Segment segment{&recording, 0, std::min(steps, 64 * rows_per_measurement({recording})), {}};
  for (Index i = 0; i < prior.guesses.rows(); ++i) {
    segment.start = prior.guesses.row(i);
    ranked.emplace_back(errors.cost(segment), i);
  }
  std::sort(ranked.begin(), ranked.end());
  Segment best = segment;
  double least = infinity;
  for (std::size_t i = 0; i < std::min<std::size_t>(3, ranked.size()); ++i) {
    segment.start = prior.guesses.row(ranked[i].second);
    if (const double cost = errors.estimate_start(segment, 12, prior.rows); cost < least) {
      least = cost;
      best = segment;
    }
  }
  while (best.steps < steps) {
    best.steps = std::min(4 * best.steps, steps);
    errors.estimate_start(best, 12, prior.rows);
  }
  Eigen::MatrixXd states = best.start.transpose().replicate(steps + 1, 1);
  set_block(states, 1, 0, Stepper(system).run(states.topRows(1), steps, recording.inputs).hidden);
  return states;
}

struct StateSpaceFit {
  [[nodiscard]] Index order() const { return prior.guesses.cols(); }

  /// The result refers to this object.
  [[nodiscard]] SystemDescription description(const SampleFunction& learner,
                                              Columns dead_times) const {
    const SystemDescription plain{
        .layout = {.states = numbered("x", order()),
                   .inputs = signals.inputs,
                   .time_step = signals.time_step,
                   .hidden = std::vector<double>(order())},
        .dynamics = {order(), StateSpacePart(learner, signals, order(), false)},
        .outputs = signals.outputs,
        .output_function = {std::ssize(signals.outputs),
                            StateSpacePart(learner, signals, order(), true)},
        .output_weights = signals.of_outputs.deviations.cwiseInverse(),
        .repeats_last_input = true,
        .training = training};
    SystemDescription system = plain;
    system.dead_times = std::move(dead_times);
    system.simulate = [part = StateSpacePart(learner, signals, order(), true)](
                          const Eigen::MatrixXd& history, Index steps,
                          const Eigen::MatrixXd& inputs) {
      return StateSpacePart(part).run(history, steps, inputs);
    };
    system.closest_run = [this, plain](const Trajectory& recording) {
      return most_probable_run(plain, prior, recording);
    };
    system.write_c_step = [part = StateSpacePart(learner, signals, order(), true)](CWriter& c) {
      return part.write_c_step(c);
    };
    return system;
  }

  template <class Archive>
  void archive(Archive& file) {
    file("signals", signals);
    file("prior", prior, Numbers::finite);
    archive_statistics(file, training);
    check_at_least("the order", order(), 1);
  }

  Signals signals;
  StatePrior prior;
  TrainingStatistics training = {};
};

}  // namespace modcomb::detail
