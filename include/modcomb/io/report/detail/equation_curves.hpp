#pragma once

// The charts of equations on recordings: the measured points on the curves, the states and the
// residuals.

#include <algorithm>
#include <cmath>
#include <modcomb/equations/equation_model.hpp>
#include <modcomb/identify/assessment.hpp>
#include <modcomb/io/report/detail/time_series.hpp>
#include <modcomb/io/report/page.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The recording with rows between its own, in which nothing is measured, so that a curve through
/// them is smooth. `given` is moved along.
inline Trajectory with_finer_rows(const Trajectory& recording, const symbolic::Equations& equations,
                                  Index& given) {
  const Eigen::VectorXd& times = recording.times;
  const double longest = (times(times.size() - 1) - times(0)) / 200;
  std::vector<std::pair<Index, double>> places;  // a row, and a share of the way to the next
  for (Index row = 0, old_given = given; row < times.size(); ++row) {
    given = row + 1 == old_given ? std::ssize(places) + 1 : given;
    const double step = duration_after(times, row).value_or(0);
    const int pieces = step > longest ? static_cast<int>(std::ceil(step / longest)) : 1;
    for (int piece = 0; piece < pieces; ++piece) {
      places.emplace_back(row, static_cast<double>(piece) / pieces);
    }
  }
  const Index rows = std::ssize(places);
  Trajectory finer{Eigen::MatrixXd::Constant(rows, recording.states.cols(), NAN),
                   Eigen::MatrixXd(rows, recording.inputs.cols()), Eigen::VectorXd(rows),
                   Eigen::MatrixXd(rows, recording.noise.cols())};
  for (Index k = 0; const auto& [row, share] : places) {
    const Index next = share > 0 ? row + 1 : row;
    finer.times(k) = std::lerp(times(row), times(next), share);
    for (Index i = 0; i < finer.inputs.cols(); ++i) {
      finer.inputs(k, i) = std::lerp(recording.inputs(row, i), recording.inputs(next, i),
                                     equations.inputs[i].is_interpolated ? share : 0);
    }
    if (share == 0) {
      finer.states.row(k) = recording.states.row(row);
    }
    if (finer.noise.size() > 0) {
      finer.noise.row(k) =
          (1 - share) * recording.noise.row(row) + share * recording.noise.row(next);
    }
    ++k;
  }
  return finer;
}

/// Dots for a few known values, and a line for many.
inline Series measured_series(const std::string& label, const Eigen::VectorXd& x,
                              const Eigen::VectorXd& y) {
  const Columns rows = known_rows(y);
  if (std::ssize(rows) > most_drawn_points) {
    return line_through(label, x, y);
  }
  return {.label = label, .x = entries_at(x, rows), .y = entries_at(y, rows), .dots = true};
}

class EquationCurves {
 public:
  /// `fit` is null for a test. The references must outlive it.
  EquationCurves(const EquationModel& model, const Assessment& assessment, const EquationFit* fit)
      : model_(&model), assessment_(&assessment), fit_(fit) {}

  /// As many recordings as come to at most 120 charts.
  void add_recordings(Page& page) const {
    const MeasuredData& data = assessment_->data;
    const symbolic::Equations& equations = model_->equations();
    const Index charts =
        std::ssize(data.outputs) + std::ssize(data.inputs) + equations.state_count();
    const Index shown = std::min(std::ssize(data.recordings), std::max<Index>(120 / charts, 2));
    for (Index r = 0; r < shown; ++r) {
      const std::string label =
          r < std::ssize(data.labels) && !data.labels[r].empty() ? data.labels[r] : text(r + 1);
      page.heading(text(fit_ != nullptr ? "The fit" : "The test",
                        data.recordings.size() > 1 ? ": recording " + label : ""));
      add_recording(page, r);
    }
    if (shown < std::ssize(data.recordings)) {
      page.paragraph(text("The other ", std::ssize(data.recordings) - shown,
                          " recordings are in predictions.csv."));
    }
  }

  /// Of all recordings together, against the time since each began.
  void add_residuals(Page& page) const {
    const MeasuredData& data = assessment_->data;
    page.heading(fit_ != nullptr ? "Residuals of the fit" : "Residuals of the test");
    page.paragraph(
        "A residual is a measurement less its prediction. They should scatter evenly about 0. A "
        "trend or a wave shows that the equations lack something.");
    std::vector<Trajectory> parts;
    for (std::size_t r = 0; const Trajectory& recording : data.recordings) {
      const Eigen::MatrixXd& predicted = assessment_->runs.rollouts[r++].states;
      if (const Index rows = predicted.rows(); rows > 0) {
        parts.push_back({recording.states.middleRows(assessment_->given, rows) - predicted,
                         timed(recording).times.segment(assessment_->given, rows)});
      }
    }
    if (parts.empty()) {
      return;
    }
    const Eigen::MatrixXd residuals = stacked(parts, &Trajectory::states);
    const Eigen::VectorXd times = stacked(parts, &Trajectory::inputs);
    for (Index i = 0; i < std::min<Index>(residuals.cols(), most_of_a_kind); ++i) {
      const std::string& name = data.outputs[i];
      const Series zero{
          "0", Eigen::Vector2d(0, times.maxCoeff()), Eigen::Vector2d::Zero(), {}, true};
      page.figure(Chart{name + ": residuals",
                        clock(),
                        name,
                        {measured_series("measured - model", times, residuals.col(i)), zero}});
      if (const Eigen::VectorXd known = measured_values(residuals.col(i)); known.size() >= 200) {
        page.figure(Chart{name + ": correlation of the residuals",
                          "lag, in measurements",
                          "correlation",
                          {correlation("with themselves", known, known)}});
      }
    }
  }

 private:
  static constexpr Index most_of_a_kind = 40;  // of the outputs, inputs or states of one recording

  [[nodiscard]] std::string clock() const {
    return assessment_->data.format.clock.empty() ? "time" : assessment_->data.format.clock;
  }

  /// With times that count from its first row.
  [[nodiscard]] Trajectory timed(Trajectory recording) const {
    recording.times =
        schedule_of(model_->equations(), recording, "a recording", model_->time_step()).times;
    return recording;
  }

  void add_recording(Page& page, Index r) const {
    const symbolic::Equations& equations = model_->equations();
    const Trajectory measured = timed(assessment_->data.recordings[r]);
    Index given = std::min(assessment_->given, measured.states.rows());
    const bool keeps_rows = fit_ != nullptr && fit_->is_in_segments;
    const Trajectory finer = keeps_rows ? measured : with_finer_rows(measured, equations, given);
    const Rollout run = [&] {
      if (fit_ == nullptr) {
        return model_->free_run(finer, given);
      }
      return keeps_rows ? fit_->recordings[r].run
                        : model_->fitted_run(finer, fit_->recordings[r].parameters);
    }();
    const Eigen::VectorXd times = finer.times.tail(finer.times.size() - given);
    for (Index i = 0; i < std::min<Index>(run.states.cols(), most_of_a_kind); ++i) {
      const std::string& name = assessment_->data.outputs[i];
      if (!known_rows(measured.states.col(i)).empty()) {
        page.figure(Chart{name,
                          clock(),
                          name,
                          {measured_series("measured", measured.times, measured.states.col(i)),
                           curve(run, times, i)}});
      }
    }
    for (Index i = 0; i < std::min<Index>(finer.inputs.cols(), most_of_a_kind); ++i) {
      const std::string& name = assessment_->data.inputs[i];
      if (finer.inputs.col(i).minCoeff() < finer.inputs.col(i).maxCoeff()) {
        page.figure(Chart{"Input " + name,
                          clock(),
                          name,
                          {line_through(name, finer.times, finer.inputs.col(i))}});
      }
    }
    for (Index i = 0; i < std::min(equations.state_count(), most_of_a_kind); ++i) {
      const std::string& name = equations.states[i].name;
      const Index output = std::ranges::find(equations.output_nodes, equations.state_nodes[i]) -
                           equations.output_nodes.begin();
      const bool is_shown =
          output < measured.states.cols() && !known_rows(measured.states.col(output)).empty();
      if (!is_shown && !run.hidden.col(i).isZero(0)) {
        page.figure(Chart{"Hidden state " + name,
                          clock(),
                          name,
                          {line_through("model", times, run.hidden.col(i))}});
      }
    }
  }

  /// The band of a lognormal output is wider above the curve than below it.
  static Series curve(const Rollout& run, const Eigen::VectorXd& times, Index output) {
    const Eigen::VectorXd values = run.states.col(output);
    if (run.high.size() == 0) {
      return line_through("model", times, values);
    }
    Series series =
        line_through("model, with its 90% band", times, values, run.high.col(output) - values);
    series.spread_below = line_through("", times, values, values - run.low.col(output)).spread;
    return series;
  }

  const EquationModel* model_;
  const Assessment* assessment_;
  const EquationFit* fit_;
};

}  // namespace modcomb::detail
