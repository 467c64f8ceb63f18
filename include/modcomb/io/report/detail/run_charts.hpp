#pragma once

// The charts of a free run: its inputs, its outputs beside the measurements, and its residuals.

#include <algorithm>
#include <cmath>
#include <limits>
#include <modcomb/data/trajectory.hpp>
#include <modcomb/io/report/detail/time_series.hpp>
#include <modcomb/io/report/page.hpp>
#include <modcomb/systems/rollout.hpp>
#include <optional>
#include <string>
#include <utility>

namespace modcomb::detail {

/// A recording, with a column for each name and an input in each row, and what was predicted for
/// its rows after the given ones.
struct PlottedRun {
  Names outputs = {};
  Names inputs = {};
  Trajectory recording = {};
  std::string clock = "time";  ///< the name of the recording's times
  Index given = 0;
  Rollout predicted = {};
  std::optional<Rollout> linear = {};  ///< of the best linear model
  Eigen::VectorXd deviations = {};     ///< of the outputs in training, if they are known
};

class RunCharts {
 public:
  /// The run must outlive it.
  explicit RunCharts(const PlottedRun& run)
      : run_(&run), times_(run.recording.times), time_label_(run.clock) {
    const Index rows = run.recording.states.rows();
    if (times_.size() == 0) {
      times_ = Eigen::VectorXd::LinSpaced(rows, 0, static_cast<double>(rows - 1));
      time_label_ = "row";
    }
    // Seconds since 1970 would crowd the axis.
    if (const double start = times_(0); std::abs(start) > 10 * (times_(rows - 1) - start)) {
      times_.array() -= start;
      time_label_ += ", since " + number(start, 12);
    }
    predicted_times_ = times_.tail(rows - run.given);
  }

  void add_signals(Page& page) const {
    for (Index i = 0; const std::string& name : run_->inputs) {
      const Series line = line_through(name, times_, run_->recording.inputs.col(i++));
      page.figure(Chart{"Input " + name, time_label_, name, {line}});
    }
    for (Index i = 0; i < std::ssize(run_->outputs); ++i) {
      page.figure(output_chart(i, "the free run", times_.size()));
      if (times_.size() > most_drawn_points) {
        const Index rows = std::min(times_.size(), run_->given + 200);
        page.figure(output_chart(i, "its first 200 steps", rows));
      }
    }
  }

  void add_residuals(Page& page) const {
    const Index steps = run_->predicted.states.rows();
    bool has_heading = false;
    for (Index i = 0; steps > 0 && i < std::ssize(run_->outputs); ++i) {
      const Eigen::VectorXd residuals =
          run_->recording.states.col(i).segment(run_->given, steps) - run_->predicted.states.col(i);
      if (known_rows(residuals).empty()) {
        continue;
      }
      if (!std::exchange(has_heading, true)) {
        page.heading("Residuals");
        page.paragraph(
            "A residual is a measurement less its prediction. Where it depends on an input, now or "
            "earlier, the model has missed some of that input's effect. Where it only resembles "
            "its own past, a disturbance may be at work.");
      }
      add_residual_charts(page, i, residuals);
    }
  }

 private:
  /// The magnitude beyond which a prediction is not drawn, as it would flatten the measurements.
  [[nodiscard]] double y_limit(Index output) const {
    const Eigen::VectorXd known = measured_values(run_->recording.states.col(output));
    const double largest = known.size() > 0 ? known.cwiseAbs().maxCoeff() : 0;
    if (largest == 0) {
      return std::numeric_limits<double>::infinity();
    }
    return largest + 5 * (known.maxCoeff() - known.minCoeff()) +
           10 * (run_->deviations.size() > 0 ? run_->deviations(output) : largest);
  }

  /// Draws an output's prediction up to the recording's row `end`.
  [[nodiscard]] Series predicted_line(const std::string& label, const Rollout& rollout,
                                      Index output, Index end, bool with_band) const {
    const Index steps = std::min(rollout.states.rows(), end - run_->given);
    if (steps == 0) {
      return {label};
    }
    const Eigen::VectorXd values = rollout.states.col(output).head(steps);
    return line_through(label, predicted_times_, values,
                        with_band ? Eigen::VectorXd(rollout.high.col(output).head(steps) - values)
                                  : Eigen::VectorXd());
  }

  /// Shows the first so many `rows`.
  [[nodiscard]] Chart output_chart(Index output, const std::string& title, Index rows) const {
    const std::string& name = run_->outputs[output];
    const Eigen::VectorXd measured = run_->recording.states.col(output).head(rows);
    const bool has_band = run_->predicted.high.size() > 0;
    Chart chart{.title = name + ": " + title,
                .x_label = time_label_,
                .y_label = name,
                .series = {line_through("measured", times_, measured),
                           predicted_line(has_band ? "model, with its 90% band" : "model",
                                          run_->predicted, output, rows, has_band)},
                .y_limit = y_limit(output),
                .shaded_label = "not measured, or left out"};
    for (const auto& [first, last] : gaps_in(measured)) {
      chart.shaded.push_back({times_(first), times_(last)});
    }
    // The last line is dashed, so that it hides no other. A thinned line is too dense for that.
    if (rows <= most_drawn_points) {
      if (run_->linear) {
        chart.series.push_back(
            predicted_line("best linear model", *run_->linear, output, rows, false));
      }
      chart.series.back().dashed = true;
    }
    return chart;
  }

  void add_residual_charts(Page& page, Index output, const Eigen::VectorXd& residuals) const {
    const std::string& name = run_->outputs[output];
    page.figure(Chart{.title = name + ": residuals",
                      .x_label = time_label_,
                      .y_label = name,
                      .series = {line_through("measured - model", predicted_times_, residuals)},
                      .y_limit = 2 * y_limit(output)});
    Chart lagged{name + ": correlation of the residuals",
                 "lag, in rows",
                 "correlation",
                 {correlation("with themselves", residuals, residuals)}};
    for (Index i = 0; const std::string& input : run_->inputs) {
      const Eigen::VectorXd values =
          run_->recording.inputs.col(i++).segment(run_->given, residuals.size());
      page.figure(Chart{text(name, ": residuals against ", input),
                        input,
                        name,
                        {binned("mean, and one deviation about it", residuals, values)}});
      lagged.series.push_back(correlation("with " + input, residuals, values));
    }
    page.figure(lagged);
  }

  const PlottedRun* run_;
  Eigen::VectorXd times_;
  Eigen::VectorXd predicted_times_;
  std::string time_label_;
};

}  // namespace modcomb::detail
