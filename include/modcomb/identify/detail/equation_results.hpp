#pragma once

// From the optimum of a likelihood to a calibrated model, its runs and its findings.

#include <algorithm>
#include <cmath>
#include <modcomb/data/stretches.hpp>
#include <modcomb/equations/equation_model.hpp>
#include <modcomb/identify/result.hpp>
#include <modcomb/systems/error_survey.hpp>
#include <modcomb/training/estimation/uncertainty.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::estimation {

class EquationResults {
 public:
  /// The references must outlive it.
  EquationResults(EquationModel start, const std::vector<Trajectory>& recordings,
                  Likelihood& likelihood, const Uncertainty& uncertainty, const Estimate& optimum)
      : model(std::move(start)),
        recordings_(&recordings),
        likelihood_(&likelihood),
        uncertainty_(&uncertainty) {
    fit.negative_log_likelihood = likelihood.evaluate(optimum.unknowns);
    fit.is_in_segments = optimum.cuts.segment_rows > 0;
    join_runs();
    survey_residuals();
    survey_ranges();
    find_typical_values();
    find_band(optimum);
    find_correlations();
  }

  /// `poor_fit`, if an output is explained little better than by its mean, or if the residuals far
  /// exceed the noise that the data state.
  [[nodiscard]] std::vector<Finding> findings() const {
    const Index last_row = total_rows(*recordings_) - 1;
    const Index freedom = problem().count - problem().unknown_count();
    const double expected =
        static_cast<double>(freedom) / static_cast<double>(problem().count) * stated_count_;
    if (freedom > 0 && stated_squares_ > 2 * expected + 5 * std::sqrt(2 * expected)) {
      return {{FindingKind::poor_fit, "", 0, last_row,
               text("the residuals are ", number(std::sqrt(stated_squares_ / expected), 2),
                    " times the stated noise. The equations lack something or the noise is "
                    "understated, so the error bars may be too narrow")}};
    }
    const Eigen::ArrayX<bool> is_unexplained =
        squares_.array() >= 0.5 * problem().counts.array() * problem().spreads.array().square();
    std::vector<Finding> found;
    for (Index i = 0; i < squares_.size(); ++i) {
      const std::string& name = problem().equations->outputs[i].column.name;
      // An output that is itself constant has nothing to explain, and its residuals are just noise.
      if (is_unexplained(i) && problem().counts(i) > 0 &&
          (is_unexplained.all() || persistence(i) > 2 / std::sqrt(problem().counts(i)))) {
        found.push_back({FindingKind::poor_fit, name, 0, last_row,
                         text("the equations fit \"", printable(name),
                              "\" little better than a constant. Check them, their bounds and the "
                              "unit of the clock")});
      }
    }
    return found;
  }

  /// The outputs whose residuals stay on one side for longer than chance allows.
  [[nodiscard]] Names outputs_with_patterns() const {
    Names names;
    for (Index i = 0; i < squares_.size(); ++i) {
      const bool is_telling = fit.noise(i) > 1e-5 * problem().spreads(i);
      if (is_telling && persistence(i) > std::max(0.3, 2.5 / std::sqrt(problem().counts(i)))) {
        names.push_back(text("\"", printable(problem().equations->outputs[i].column.name), "\""));
      }
    }
    return names;
  }

  EquationModel model;
  EquationFit fit;

 private:
  [[nodiscard]] const Problem& problem() const { return likelihood_->problem(); }
  symbolic::Calibration& calibration() { return model.calibration(); }

  /// The correlation of an output's residuals with the ones before them.
  [[nodiscard]] double persistence(Index i) const { return neighbours_(i) / squares_(i); }

  void join_runs() {
    const symbolic::Equations& equations = *problem().equations;
    for (Index s = 0; const RunSegment& segment : likelihood_->segments().list) {
      if (segment.first_row == 0) {
        const Index rows = problem().recordings[segment.recording].rows();
        fit.recordings.push_back({Eigen::VectorXd::Map(likelihood_->request_of(segment).parameters,
                                                       equations.parameter_count()),
                                  {Eigen::MatrixXd(rows, equations.outputs.size()),
                                   RolloutStatus::completed,
                                   {},
                                   Eigen::MatrixXd(rows, equations.state_count())}});
      }
      const symbolic::Run& run = likelihood_->runs()[s++];
      fit.recordings.back().run.states.middleRows(segment.first_row, run.outputs.rows()) =
          run.outputs;
      fit.recordings.back().run.hidden.middleRows(segment.first_row, run.outputs.rows()) =
          run.states;
    }
  }

  void survey_residuals() {
    const Index outputs = problem().counts.size();
    ErrorSurvey survey(outputs);
    neighbours_ = squares_.setZero(outputs);
    fit.noise.setZero(outputs);
    Eigen::VectorXd plain_squares = squares_;
    const double correction = uncertainty_->knows_noise() ? uncertainty_->correction() : 1;
    for (Index r = 0; r < problem().recording_count(); ++r) {
      const Eigen::MatrixXd& predicted = fit.recordings[r].run.states;
      survey.add((*recordings_)[r].states - predicted);
      Eigen::VectorXd before = Eigen::VectorXd::Zero(outputs);
      for (const Measurement& one : problem().recordings[r].measurements) {
        const double residual = one.residual(predicted(one.row, one.output));
        plain_squares(one.output) += std::pow(one.value - predicted(one.row, one.output), 2);
        squares_(one.output) += residual * residual;
        neighbours_(one.output) += residual * std::exchange(before(one.output), residual);
        fit.noise(one.output) +=
            std::pow(likelihood_->deviation_of(one), 2) * (one.deviation > 0 ? 1 : correction);
        stated_squares_ += one.deviation > 0 ? std::pow(residual / one.deviation, 2) : 0;
        stated_count_ += one.deviation > 0 ? 1 : 0;
      }
    }
    calibration().deviations = Standardiser(stacked(*recordings_, &Trajectory::states)).deviations;
    fit.sum_of_squares = plain_squares.sum();
    fit.noise = fit.noise.cwiseQuotient(problem().counts).cwiseSqrt();
    // An output that was never measured has no noise to speak of.
    calibration().noise = (fit.noise.array() > least_positive).select(fit.noise, 1e-100);
    TrainingStatistics& training = calibration().training = survey.statistics(*recordings_);
    if (training.sensor_noise.size() == 0) {  // there are too few rows to tell the noise from drift
      const Eigen::ArrayXd errors = plain_squares.cwiseQuotient(problem().counts).cwiseSqrt();
      training.sensor_noise = (errors > 0).select(errors, 0).max(1e-6 * problem().spreads.array());
      training.drift = training.sensor_noise / 10;
    }
  }

  /// Of the states, any clock and the inputs.
  void survey_ranges() {
    std::vector<Interval>& ranges = calibration().training.sample_ranges;
    const bool with_clock = has_clock(*problem().equations);
    for (Index r = 0; r < problem().recording_count(); ++r) {
      const symbolic::Schedule& schedule = problem().recordings[r].schedule;
      const Eigen::MatrixXd& states = fit.recordings[r].run.hidden;
      Eigen::MatrixXd samples(states.rows(),
                              states.cols() + (with_clock ? 1 : 0) + schedule.inputs.cols());
      samples.leftCols(states.cols()) = states;
      samples.middleCols(states.cols(), with_clock ? 1 : 0).colwise() = schedule.times;
      samples.rightCols(schedule.inputs.cols()) = schedule.inputs;
      ranges.resize(samples.cols(), {infinity, -infinity});
      for (Index i = 0; i < samples.cols(); ++i) {
        ranges[i] = {std::min(ranges[i].lower, samples.col(i).minCoeff()),
                     std::max(ranges[i].upper, samples.col(i).maxCoeff())};
      }
    }
    calibration().first_inputs = problem().recordings[0].schedule.inputs.row(0);
  }

  /// A new recording's parameter may differ from the median as those of the training do, and a
  /// state may start anywhere in its range.
  void find_typical_values() {
    symbolic::Calibration& found = calibration();
    found.values = fit.recordings[0].parameters;
    found.spreads.setZero(found.values.size());
    for (const Index i : problem().own) {
      Eigen::ArrayXd values = Eigen::ArrayXd::NullaryExpr(
          problem().recording_count(), [&](Index r) { return fit.recordings[r].parameters(i); });
      std::sort(values.begin(), values.end());
      found.values(i) = (values((values.size() - 1) / 2) + values(values.size() / 2)) / 2;
      found.spreads(i) = values.size() > 1 ? std::sqrt((values - found.values(i)).square().sum() /
                                                       static_cast<double>(values.size() - 1))
                                           : std::abs(found.values(i));
      if (const std::optional<Index> state = problem().equations->parameters[i].state) {
        const auto [lower, upper] = found.training.sample_ranges[*state];
        found.spreads(i) = std::max(upper - lower, found.spreads(i));
      }
    }
  }

  /// A parameter that the data leave open still lies within its bounds, which a prior stands for.
  void find_band(const Estimate& optimum) {
    if (!uncertainty_->knows_noise()) {
      calibration().band_factor = 0;
      return;
    }
    Eigen::VectorXd precisions = Eigen::VectorXd::Zero(optimum.unknowns.size());
    for (const ParameterFindings& one : uncertainty_->parameters) {
      const auto [lower, upper] = one.parameter->bounds;
      const double range =
          one.parameter->is_positive() ? one.value * std::log(upper / lower) : upper - lower;
      precisions(one.unknown) = 12 / (range * range);
    }
    const Index shared = std::ssize(problem().shared);
    symbolic::Calibration& found = calibration();
    found.shared_roots.setZero(shared, found.values.size());
    found.shared_roots(Eigen::all, problem().shared) =
        std::sqrt(uncertainty_->correction() * uncertainty_->inflation) *
        Covariance(*likelihood_, precisions).last_roots(shared);
    found.band_factor = uncertainty_->quantile(0.9);
    run_tasks(fit.is_in_segments ? 0 : problem().recording_count(), [&](Index r) {
      FittedRecording& recording = fit.recordings[r];
      if (Rollout run = model.fitted_run((*recordings_)[r], recording.parameters);
          run.completed()) {
        recording.run = std::move(run);
      }
      return InTurn{};
    });
  }

  void find_correlations() {
    const std::vector<ParameterFindings>& all = uncertainty_->parameters;
    const Index count = std::ranges::count_if(
        all, [](const ParameterFindings& one) { return one.root.size() > 0; });
    fit.correlations = Eigen::MatrixXd::NullaryExpr(count, count, [&](Index i, Index j) {
      return all[i].root.dot(all[j].root) / all[i].root.norm() / all[j].root.norm();
    });
  }

  const std::vector<Trajectory>* recordings_;
  Likelihood* likelihood_;
  const Uncertainty* uncertainty_;
  Eigen::VectorXd squares_;     // of each output's residuals
  Eigen::VectorXd neighbours_;  // the sums of the products of each output's neighbouring residuals
  double stated_squares_ = 0;   // of the residuals over their stated deviations
  double stated_count_ = 0;
};

}  // namespace modcomb::detail::estimation
