#pragma once

// An HTML report on an identified model. It leads with how good the model is and what to beware of.

#include <algorithm>
#include <filesystem>
#include <modcomb/core/files.hpp>
#include <modcomb/identify/assessment.hpp>
#include <modcomb/io/report/detail/repairs.hpp>
#include <modcomb/io/report/detail/responses.hpp>
#include <string>
#include <variant>
#include <vector>

namespace modcomb {

struct AssessmentReportOptions {
  std::string title = "The identified model";
  bool is_test = true;  ///< false if the recordings are those of the training
};

namespace detail {

/// The plots show the longest recording.
class AssessmentPage {
 public:
  /// Both arguments must outlive it.
  AssessmentPage(const Assessment& assessment, const AssessmentReportOptions& options)
      : assessment_(&assessment),
        options_(&options),
        shown_(std::ranges::max_element(assessment.data.recordings, {},
                                        [](const Trajectory& one) { return one.states.rows(); }) -
               assessment.data.recordings.begin()),
        recording_(with_last_input(assessment.data.recordings[shown_])),
        page_(options.title) {
    const Index rows = recording_.states.rows();
    const bool has_times = recording_.times.size() > 0;
    times_ = has_times ? recording_.times
                       : Eigen::VectorXd::LinSpaced(rows, 0, static_cast<double>(rows - 1));
    clock_ = has_times ? time_name() : "row";
    // Seconds since 1970 would crowd the axis.
    if (const double start = times_(0); std::abs(start) > 10 * (times_(rows - 1) - start)) {
      times_.array() -= start;
      clock_ += ", since " + number(start, 12);
    }
    add_verdict();
    add_run();
    add_repairs(page_, "training", assessment.found.data);
    if (options.is_test) {
      add_repairs(page_, "test", assessment.data);
    }
    add_linearisation();
    add_residuals();
    add_structure();
  }

  [[nodiscard]] std::string html() const { return page_.html(); }

 private:
  [[nodiscard]] const Rollout& run() const { return assessment_->runs.rollouts[shown_]; }
  [[nodiscard]] const Committee* committee() const {
    return assessment_->found.model.target<Committee>();
  }
  [[nodiscard]] std::string time_name() const {
    const std::string& clock = assessment_->data.format.clock;
    return clock.empty() ? "time" : clock;
  }

  void add_verdict() {
    const Assessment& all = *assessment_;
    page_.heading("How good it is");
    const std::string data = options_->is_test ? "test" : "training";
    page_.paragraph(text("The model is given the first ", all.given, " rows of the ", data,
                         " data, and predicts all others from the inputs alone. Errors are RMS, in "
                         "each output's units."));
    std::vector<Names> table{{"Output"}};
    for (const std::string& name : all.data.outputs) {
      table.push_back({name});
    }
    table.push_back({"All, over their deviations (NRMSE)"});
    const auto add_column = [&](const std::string& heading, const OutputErrors& errors) {
      table[0].push_back(heading);
      for (Index i = 0; i < errors.of_outputs.size(); ++i) {
        table[1 + i].push_back(number(errors.of_outputs(i), 3));
      }
      table.back().push_back(number(errors.nrmse, 3));
    };
    add_column("Model, on the " + data + " data", all.runs.errors);
    if (all.left_out > 0) {
      add_column(
          text("Model, including ", repair::counted(all.left_out, "value"), " judged faulty"),
          all.runs.all_errors);
    }
    if (all.linear_runs) {
      add_column("Best linear model", all.linear_runs->errors);
    }
    if (all.found.validation.of_outputs.size() > 0) {
      add_column("Model, on held-out training data", all.found.validation);
      add_column("Best linear model", all.found.linear_validation);
    }
    page_.table(table);
    if (all.runs.coverage) {
      page_.paragraph(text("The 90% band holds ", std::lround(100 * *all.runs.coverage),
                           "% of the measurements."));
    }
    add_warnings();
  }

  void add_warnings() {
    Names warnings = assessment_->found.model.warnings();
    for (const Finding& finding : assessment_->findings) {
      warnings.push_back(
          text(finding.message, " (rows ", finding.first_row, " to ", finding.last_row, ")"));
    }
    const std::size_t repairs = assessment_->found.data.findings.size() +
                                (options_->is_test ? assessment_->data.findings.size() : 0);
    if (repairs > 0) {
      warnings.push_back(text("The data needed ",
                              repair::counted(static_cast<Index>(repairs), "repair"),
                              ", shown below"));
    }
    warnings = chained(std::move(warnings), assessment_->notes);
    if (!run().completed()) {
      warnings.push_back(text("The run diverges at its step ", run().failed_step.value_or(0)));
    }
    if (assessment_->found.was_stopped) {
      warnings.emplace_back("The search was stopped early");
    }
    page_.heading("Warnings");
    for (const std::string& warning : warnings) {
      page_.paragraph(warning + ".");
    }
    if (warnings.empty()) {
      page_.paragraph("None.");
    }
  }

  void add_run() {
    page_.heading(assessment_->data.inputs.empty() ? "The free run"
                                                   : "The inputs and the free run");
    if (assessment_->data.recordings.size() > 1) {
      page_.paragraph(text("All plots show recording ", shown_ + 1, " of ",
                           assessment_->data.recordings.size(), ", which is the longest."));
    }
    for (Index i = 0; i < std::ssize(assessment_->data.inputs); ++i) {
      const std::string& name = assessment_->data.inputs[i];
      page_.figure(
          Chart{"Input " + name, clock_, name, {thinned(name, times_, recording_.inputs.col(i))}});
    }
    for (Index i = 0; i < std::ssize(assessment_->data.outputs); ++i) {
      add_output(i, "the free run", times_.size());
      if (times_.size() > 1200) {
        add_output(i, "its first 200 steps", std::min(times_.size(), assessment_->given + 200));
      }
    }
  }

  /// The first so many `rows`.
  void add_output(Index i, const std::string& title, Index rows) {
    const std::string& name = assessment_->data.outputs[i];
    const Eigen::VectorXd measured = recording_.states.col(i).head(rows);
    const auto line_of = [&](const std::string& label, const Rollout& rollout, bool shows_band) {
      const Index count = std::min(rollout.states.rows(), rows - assessment_->given);
      const Eigen::VectorXd values = rollout.states.col(i).head(count);
      return thinned(label, times_.segment(assessment_->given, count), values,
                     shows_band ? Eigen::VectorXd(rollout.high.col(i).head(count) - values)
                                : Eigen::VectorXd());
    };
    const bool has_band = run().high.size() > 0;
    const Eigen::VectorXd held = repair::with_held_outputs({measured}).states;
    Chart chart{
        .title = name + ": " + title,
        .x_label = clock_,
        .y_label = name,
        .series = {thinned("measured", times_, measured),
                   line_of(has_band ? "model, with its 90% band" : "model", run(), has_band)},
        .y_limit = held.cwiseAbs().maxCoeff() + 5 * (held.maxCoeff() - held.minCoeff()) +
                   (committee() != nullptr ? 10 * committee()->deviations()(i) : 0),
        .shaded_label = "not measured, or left out"};
    for (const repair::Span hole :
         repair::holes_in({measured.data(), measured.data() + rows}, {0, rows})) {
      chart.shaded.push_back({times_(hole.begin), times_(hole.end - 1)});
    }
    if (shows_linear() && rows <= 1200) {
      chart.series.push_back(
          line_of("best linear model", assessment_->linear_runs->rollouts[shown_], false));
      chart.series.back().dashed = true;
    }
    page_.figure(chart);
  }

  [[nodiscard]] bool shows_linear() const {
    return assessment_->linear_runs &&
           assessment_->linear_runs->errors.rmse != assessment_->runs.errors.rmse;
  }

  void add_linearisation() {
    const Identification& found = assessment_->found;
    const SystemDescription system = describe(found.model);
    if (!is_differentiable(system)) {
      return;
    }
    Trajectory complete = repair::with_held_outputs(recording_);
    complete.times = {};
    const Samples rest = resting_point(system, complete, found.model.default_given());
    const auto tangent_of = [&](const auto& model) {
      return modcomb::linearise(model, row_of(rest.y, 0), row_of(rest.x, 0));
    };
    std::vector<LabelledSystem> systems{{"model", tangent_of(found.model)}};
    if (shows_linear()) {
      systems.push_back({"best linear model", tangent_of(found.linear)});
    }
    // The model's own clock comes first, as that of a test may have another unit.
    const std::string clock = system.log.clock.empty() ? time_name() : system.log.clock;
    const std::string unit = system.layout.time_step > 0 ? clock : "row";
    page_.heading("Step and frequency responses");
    std::string point;
    for (const auto& [names, values] :
         {std::pair{&assessment_->data.inputs, &rest.x}, {&assessment_->data.outputs, &rest.y}}) {
      for (Index i = 0; i < values->size(); ++i) {
        point += text(point.empty() ? "" : ", ", (*names)[i], " = ", number((*values)(i), 4));
      }
    }
    page_.paragraph("For small changes about " + point +
                    "; the inputs are the means of the plotted recording. "
                    "A nonlinear model responds differently elsewhere.");
    add_responses(page_, systems, assessment_->data.outputs, assessment_->data.inputs,
                  times_.size(), unit);
    const bool has_many =
        !shows_linear() && committee() != nullptr && committee()->labels().size() > 1;
    page_.paragraph(has_many ? "The poles of the best member:"
                             : "The poles of the " + systems.back().label + ":");
    add_poles(
        page_,
        has_many ? std::visit(tangent_of, committee()->leader().model) : systems.back().system,
        unit);
  }

  void add_residuals() {
    const Index rows = run().states.rows();
    if (rows < 4 || std::isnan(assessment_->runs.errors.rmse)) {
      return;
    }
    page_.heading("Residuals");
    page_.paragraph(
        "A residual is a measurement less its prediction. Where it depends on an input, now or "
        "earlier, the model has missed some of that input's effect. Where it only resembles its "
        "own past, a disturbance may be at work.");
    const Index given = assessment_->given;
    for (Index i = 0; i < std::ssize(assessment_->data.outputs); ++i) {
      const std::string& name = assessment_->data.outputs[i];
      const Eigen::VectorXd residuals =
          recording_.states.col(i).segment(given, rows) - run().states.col(i);
      page_.figure(
          Chart{name + ": residuals",
                clock_,
                name,
                {thinned("measured - model", times_.tail(times_.size() - given), residuals)}});
      Chart lagged{name + ": correlation of the residuals",
                   "lag, in rows",
                   "correlation",
                   {correlation("with themselves", residuals, residuals)}};
      for (Index j = 0; j < std::ssize(assessment_->data.inputs); ++j) {
        const std::string& input = assessment_->data.inputs[j];
        const Eigen::VectorXd values = recording_.inputs.col(j).segment(given, rows);
        page_.figure(Chart{text(name, ": residuals against ", input),
                           input,
                           name,
                           {binned("mean, and one deviation about it", residuals, values)}});
        lagged.series.push_back(correlation("with " + input, residuals, values));
      }
      page_.figure(lagged);
    }
  }

  void add_structure() {
    const std::string equation = assessment_->found.model.equation();
    if (committee() != nullptr || !equation.empty()) {
      page_.heading("What it is");
    }
    if (committee() != nullptr) {
      page_.paragraph(committee()->summary());
      if (const Names labels = committee()->labels(); labels.size() > 1) {
        page_.preformatted(join(labels, "\n"));
      }
    }
    if (!equation.empty()) {
      page_.preformatted(equation);
    }
  }

  const Assessment* assessment_;
  const AssessmentReportOptions* options_;
  std::size_t shown_;
  Trajectory recording_;
  Eigen::VectorXd times_;
  std::string clock_;
  Page page_;
};

}  // namespace detail

/// Writes one HTML page, which needs no other file. It throws `FileError` if that fails.
inline void write_report(const std::filesystem::path& path, const Assessment& assessment,
                         const AssessmentReportOptions& options = {}) {
  detail::check_at_least("the number of the assessment's runs",
                         std::ssize(assessment.runs.rollouts), 1);
  const std::string html = detail::AssessmentPage(assessment, options).html();
  detail::replace_file(path, [&](std::ostream& out) { out << html; });
}

}  // namespace modcomb
