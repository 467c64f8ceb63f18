#pragma once

// An HTML report on an identified model.

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <modcomb/identify/assessment.hpp>
#include <modcomb/io/report/detail/equation_report.hpp>
#include <modcomb/io/report/detail/repairs.hpp>
#include <modcomb/io/report/detail/report.hpp>
#include <modcomb/io/report/detail/responses.hpp>
#include <modcomb/systems/resting_point.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

struct AssessmentReportOptions {
  std::string title = "The identified model";
  bool is_test = true;  ///< false if the recordings are those of the training
};

namespace detail {

inline std::vector<Names> error_table(const Assessment& assessment, const std::string& role) {
  std::vector<Names> table{{"Output"}};
  for (const std::string& name : assessment.data.outputs) {
    table.push_back({name});
  }
  table.push_back({"All, over their deviations (NRMSE)"});
  const auto add_column = [&](const std::string& heading, const OutputErrors& errors) {
    table[0].push_back(heading);
    for (Index i = 0; i < errors.of_outputs.size(); ++i) {
      table[1 + i].push_back(error_cell(errors.of_outputs(i)));
    }
    table.back().push_back(error_cell(errors.nrmse));
  };
  add_column("Model, on the " + role + " data", assessment.runs.errors);
  if (assessment.left_out > 0) {
    add_column(
        text("Model, including ", repair::counted(assessment.left_out, "value"), " judged faulty"),
        assessment.runs.all_errors);
  }
  if (assessment.linear_runs) {
    add_column("Best linear model", assessment.linear_runs->errors);
  }
  if (assessment.found.validation.of_outputs.size() > 0) {
    add_column("Model, on held-out training data", assessment.found.validation);
    add_column("Best linear model", assessment.found.linear_validation);
  }
  return table;
}

inline Names all_warnings(const Assessment& assessment, bool is_test) {
  Names warnings = assessment.found.model.warnings();
  for (const Finding& finding : assessment.findings) {
    warnings.push_back(
        text(finding.message, " (rows ", finding.first_row, " to ", finding.last_row, ")"));
  }
  const Index repairs = std::ssize(assessment.found.data.findings) +
                        (is_test ? std::ssize(assessment.data.findings) : 0);
  if (repairs > 0) {
    warnings.push_back(
        text("The data needed ", repair::counted(repairs, "repair"), ", shown below"));
  }
  if (assessment.found.was_stopped) {
    warnings.emplace_back("The search was stopped early");
  }
  return chained(std::move(warnings), assessment.notes);
}

/// The linear model is left out if it is the model itself.
inline PlottedRun plotted_run(const Assessment& assessment, std::size_t recording) {
  const MeasuredData& data = assessment.data;
  PlottedRun run{.outputs = data.outputs,
                 .inputs = data.inputs,
                 .recording = with_last_input(data.recordings[recording]),
                 .clock = data.format.clock.empty() ? "time" : data.format.clock,
                 .given = assessment.given,
                 .predicted = assessment.runs.rollouts[recording]};
  if (assessment.linear_runs &&
      assessment.linear_runs->errors.rmse != assessment.runs.errors.rmse) {
    run.linear = assessment.linear_runs->rollouts[recording];
  }
  if (const auto* const committee = assessment.found.model.target<Committee>()) {
    run.deviations = committee->deviations();
  }
  return run;
}

/// Puts an output's mean where it was not measured, which changes neither its mean nor its range.
inline Eigen::MatrixXd filled_with_means(Eigen::MatrixXd outputs) {
  for (Index i = 0; i < outputs.cols(); ++i) {
    const Eigen::VectorXd known = measured_values(outputs.col(i));
    std::replace_if(
        outputs.col(i).begin(), outputs.col(i).end(),
        [](double value) { return std::isnan(value); }, known.size() > 0 ? known.mean() : 0.0);
  }
  return outputs;
}

/// Adds the responses and the poles of the model at rest under the run's mean inputs.
inline void add_linearisation(Page& page, const Identification& found, const PlottedRun& run) {
  const SystemDescription system = describe(found.model);
  if (!is_differentiable(system)) {
    return;
  }
  const Samples rest =
      resting_point(system, {filled_with_means(run.recording.states), run.recording.inputs},
                    found.model.default_given());
  const Eigen::VectorXd inputs = rest.x.transpose();
  const Eigen::VectorXd outputs = rest.y.transpose();
  const auto tangent_of = [&](const auto& model) {
    return modcomb::linearise(model, outputs, inputs);
  };
  std::vector<LabelledSystem> systems{{"model", tangent_of(found.model)}};
  if (run.linear) {
    systems.push_back({"best linear model", tangent_of(found.linear)});
  }
  // The model's own clock comes first, as that of a test may have another unit.
  const std::string clock = system.log.clock.empty() ? run.clock : system.log.clock;
  const std::string unit = system.layout.time_step > 0 ? clock : "row";
  Names point;
  for (const auto& [names, values] : {std::pair{&run.inputs, &inputs}, {&run.outputs, &outputs}}) {
    for (Index i = 0; i < values->size(); ++i) {
      point.push_back(text((*names)[i], " = ", number((*values)(i), 4)));
    }
  }
  page.heading("Step and frequency responses");
  page.paragraph("For small changes about " + join(point, ", ") +
                 "; the inputs are the means of the plotted recording. "
                 "A nonlinear model responds differently elsewhere.");
  add_responses(page, systems, run.outputs, run.inputs, run.recording.states.rows(), unit);
  const auto* const committee = found.model.target<Committee>();
  const bool has_many = !run.linear && committee != nullptr && committee->labels().size() > 1;
  page.paragraph(has_many ? "The poles of the best member:"
                          : "The poles of the " + systems.back().label + ":");
  add_poles(page, has_many ? tangent_of(committee->members()[0]) : systems.back().system, unit);
}

inline void add_members(Page& page, const Committee& committee) {
  page.heading("What it is");
  page.paragraph(committee.summary());
  if (const Names labels = committee.labels(); labels.size() > 1) {
    page.preformatted(join(labels, "\n"));
  }
}

/// The charts show the longest recording.
inline Report report_on(const Assessment& assessment, bool is_test) {
  const std::vector<Trajectory>& recordings = assessment.data.recordings;
  const auto rows_in = [](const Trajectory& one) { return one.states.rows(); };
  const std::size_t longest =
      std::ranges::max_element(recordings, {}, rows_in) - recordings.begin();
  const std::string role = is_test ? "test" : "training";
  Report report{
      .errors = error_table(assessment, role),
      .remarks = {text("The model is given the first ", assessment.given, " rows of the ", role,
                       " data, and predicts all others from the inputs alone. Errors are RMS, in "
                       "each output's units.")},
      .warnings = all_warnings(assessment, is_test),
      .run = plotted_run(assessment, longest),
      .equations = assessment.found.model.equation()};
  if (assessment.runs.coverage) {
    report.remarks.push_back(text("The 90% band holds ",
                                  std::lround(100 * *assessment.runs.coverage),
                                  "% of the measurements."));
  }
  if (recordings.size() > 1) {
    report.remarks.push_back(text("The charts show recording ", longest + 1, " of ",
                                  recordings.size(), ", which is the longest."));
  }
  return report;
}

}  // namespace detail

/// Writes one HTML page, which needs no other file. It throws `FileError` if that fails.
inline void write_report(const std::filesystem::path& path, const Assessment& assessment,
                         const AssessmentReportOptions& options = {}) {
  detail::check_at_least("the number of the assessment's runs",
                         std::ssize(assessment.runs.rollouts), 1);
  if (assessment.found.model.target<EquationModel>() != nullptr) {
    const Page page = detail::equation_page(options.title, assessment, options.is_test,
                                            detail::all_warnings(assessment, options.is_test));
    detail::replace_file(path, [&](std::ostream& out) { out << page.html(); });
    return;
  }
  detail::Report report = detail::report_on(assessment, options.is_test);
  report.title = options.title;
  report.add_details = [&](Page& page) {
    detail::add_repairs(page, "training", assessment.found.data);
    if (options.is_test) {
      detail::add_repairs(page, "test", assessment.data);
    }
    detail::add_linearisation(page, assessment.found, report.run);
    if (const auto* const committee = assessment.found.model.target<Committee>()) {
      detail::add_members(page, *committee);
    }
  };
  detail::write_page(path, report);
}

}  // namespace modcomb
