#pragma once

// Finds the `TrainingStatistics` of a fitted model, from its errors on some stretches of its data.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/systems/layout_rows.hpp>
#include <modcomb/systems/runs.hpp>
#include <modcomb/systems/samples.hpp>
#include <modcomb/systems/training_statistics.hpp>
#include <vector>

namespace modcomb::detail {

/// Takes the error of a run for white noise plus a random walk, which is the local level model
/// (Harvey, Forecasting, Structural Time Series Models and the Kalman Filter, 1989). Two errors
/// that lie L rows apart then differ by a variance of 2 noise^2 + L drift^2, and two values of L
/// fix both.
class ErrorSurvey {
 public:
  static constexpr Index stretches = 32;
  static constexpr Index stretch_rows = 32;

  explicit ErrorSurvey(Index outputs) : sums_(outputs) {}

  /// A row for each instant of one stretch, and a column for each output. NaN is not measured.
  void add(const Eigen::MatrixXd& errors) {
    for (Index i = 0; i < errors.cols(); ++i) {
      Columns rows = consecutive(0, errors.rows());
      std::erase_if(rows, [&](Index row) { return !std::isfinite(errors(row, i)); });
      for (std::size_t which = 0; which < lags.size(); ++which) {
        Pairs& pairs = sums_[i][which];
        for (std::size_t k = lags[which]; k < rows.size(); ++k, ++pairs.count) {
          const Index earlier = rows[k - lags[which]];
          pairs.squares += std::pow(errors(rows[k], i) - errors(earlier, i), 2);
          pairs.rows_apart += static_cast<double>(rows[k] - earlier);
        }
      }
    }
  }

  [[nodiscard]] TrainingStatistics statistics(const std::vector<Trajectory>& recordings) const {
    const Index outputs = std::ssize(sums_);
    TrainingStatistics found{means(recordings, &Trajectory::states, outputs),
                             means(recordings, &Trajectory::inputs, recordings[0].inputs.cols()),
                             Eigen::VectorXd::Zero(outputs), Eigen::VectorXd::Zero(outputs)};
    for (Index i = 0; i < outputs; ++i) {
      const auto& [close, apart] = sums_[i];
      const double next = close.squares / close.count;
      const double later = apart.squares / apart.count;
      if (!std::isfinite(next + later)) {
        return {found.usual_outputs, found.usual_inputs};
      }
      const double spacing = close.rows_apart / close.count;
      const double walk = std::clamp((later - next) / (apart.rows_apart / apart.count - spacing),
                                     0.0, next / spacing);
      // Neither counts for less than a tenth of the other, so a filter neither ignores its sensors
      // nor its model.
      const double white = (next - spacing * walk) / 2;
      const double least = std::max({0.01 * std::max(white, walk), 1e-60,
                                     std::pow(epsilon_of<double> * found.usual_outputs(i), 2)});
      found.sensor_noise(i) = std::sqrt(std::max(white, least));
      found.drift(i) = std::sqrt(std::max(walk, least));
    }
    return found;
  }

 private:
  static constexpr std::array<std::size_t, 2> lags{1, 8};  // in measurements

  /// Sums over the pairs of errors at one lag.
  struct Pairs {
    double squares = 0;
    double rows_apart = 0;
    double count = 0;
  };

  /// The means of the first `columns`, over at most a few thousand rows of each recording.
  static Eigen::VectorXd means(const std::vector<Trajectory>& recordings,
                               Eigen::MatrixXd Trajectory::*member, Index columns) {
    Eigen::VectorXd found = Eigen::VectorXd::Zero(columns);
    Buffer counts(columns);
    for (const Trajectory& recording : recordings) {
      const Eigen::MatrixXd& values = recording.*member;
      // The last row of inputs need not be given, nor finite.
      for (Index row = 0; row + 1 < recording.states.rows() && values.cols() >= columns;
           row += 1 + values.rows() / 4096) {
        for (Index i = 0; i < columns; ++i) {
          found(i) += std::isnan(values(row, i)) ? 0 : (values(row, i) - found(i)) / ++counts[i];
        }
      }
    }
    return found;
  }

  std::vector<std::array<Pairs, 2>> sums_;  // for each output and lag
};

/// Finds the statistics from free runs, each after `given` rows. `recordings` have been checked.
inline TrainingStatistics statistics_of_runs(const SystemDescription& system,
                                             const std::vector<Trajectory>& recordings,
                                             Index given) {
  const Index length = ErrorSurvey::stretch_rows * rows_per_measurement(recordings);
  const Index spacing = std::max(length, total_rows(recordings) / ErrorSurvey::stretches);
  ErrorSurvey survey(output_count(system));
  Index first = 0;
  for (const Trajectory& recording : recordings) {
    const Index rows = recording.states.rows();
    for (; first + given < rows; first += spacing) {
      const Trajectory stretch = rows_of(recording, first, std::min(first + given + length, rows));
      if (rows_to_start(system, stretch.states, given) == given) {
        const Eigen::MatrixXd run = free_run(system, stretch, given).states;
        survey.add(stretch.states.middleRows(given, run.rows()) - run);
      }
    }
    first = std::max<Index>(first + given - rows, 0);
  }
  return survey.statistics(recordings);
}

/// From the errors of single steps, which add up to that of a run. It costs one call of
/// `predict(steps)`, however slow a learner is. The `layout` has no grid.
template <class Predict>
TrainingStatistics statistics_of_steps(const Layout& layout, const Samples& samples,
                                       const std::vector<Trajectory>& recordings,
                                       const Predict& predict) {
  const Index length = std::min(ErrorSurvey::stretch_rows, samples.x.rows());
  const Index count = std::min(ErrorSurvey::stretches, samples.x.rows() / length);
  const auto first_row = [&](Index stretch) { return stretch * (samples.x.rows() / count); };
  Columns chosen;
  for (Index i = 0; i < count * length; ++i) {
    chosen.push_back(first_row(i / length) + i % length);
  }
  const Eigen::MatrixXd y = predict(samples_at(samples, chosen));
  if (y.rows() != count * length || y.cols() != samples.y.cols()) {
    return {};  // the first run will say what is wrong
  }
  const double unit = layout.target == Target::rate ? layout.time_step : 1;
  ErrorSurvey survey(measured_states(layout));
  for (Index stretch = 0; stretch < count; ++stretch) {
    Eigen::MatrixXd errors = Eigen::MatrixXd::Zero(length + 1, measured_states(layout));
    for (Index i = 0; i < errors.cols(); ++i) {
      for (Index k = 0; k < length; ++k) {
        errors(k + 1, i) = errors(k, i) + unit * (samples.y(first_row(stretch) + k, i) -
                                                  y(stretch * length + k, i));
      }
    }
    survey.add(errors);
  }
  TrainingStatistics statistics = survey.statistics(recordings);
  for (Index i = 0; layout.target == Target::rate && i < samples.x.cols(); ++i) {
    statistics.sample_ranges.push_back({samples.x.col(i).minCoeff(), samples.x.col(i).maxCoeff()});
  }
  return statistics;
}

}  // namespace modcomb::detail
