#pragma once

// An assessment as tables: its errors, its predictions and its findings.

#include <filesystem>
#include <limits>
#include <modcomb/identify/assessment.hpp>
#include <modcomb/io/tables/csv.hpp>
#include <modcomb/report/assessment_report.hpp>
#include <string>
#include <vector>

namespace modcomb {

/// Writes a row for each row after the given ones: `row`, which is its source row, the time if
/// there is one, and each output. With `in_full`, NAME is followed by NAME_low, NAME_high and
/// NAME_measured. What a model has not predicted, or was not measured, is `nan`.
inline void write_predictions(const std::filesystem::path& path, const Assessment& assessment,
                              bool in_full = true) {
  const MeasuredData& data = assessment.data;
  const bool has_times = in_full && std::ranges::all_of(data.recordings, [](const Trajectory& one) {
                           return one.times.size() == one.states.rows();
                         });
  Names names = has_times ? Names{"row", data.format.clock.empty() ? "time" : data.format.clock}
                          : Names{"row"};
  const Index first_output = std::ssize(names);
  for (const std::string& name : data.outputs) {
    names = detail::chained(
        std::move(names),
        in_full ? Names{name, name + "_low", name + "_high", name + "_measured"} : Names{name});
  }
  std::vector<Trajectory> blocks;
  for (const Trajectory& recording : data.recordings) {
    const Rollout& run = assessment.runs.rollouts[blocks.size()];
    const Columns& rows = data.source_rows[blocks.size()];
    const Index steps = std::max<Index>(recording.states.rows() - assessment.given, 0);
    Eigen::MatrixXd block =
        detail::filled_matrix(steps, std::ssize(names), std::numeric_limits<double>::quiet_NaN());
    std::transform(rows.end() - steps, rows.end(), block.data(),
                   [](Index row) { return static_cast<double>(row); });
    if (has_times) {
      block.col(1) = recording.times.tail(steps);
    }
    const Eigen::MatrixXd measured = recording.states.bottomRows(steps);
    const std::vector<const Eigen::MatrixXd*> parts =
        in_full ? std::vector{&run.states, &run.low, &run.high, &measured}
                : std::vector{&run.states};
    for (Index part = 0; part < std::ssize(parts); ++part) {
      for (Index i = 0; i < parts[part]->cols(); ++i) {
        block.col(first_output + i * std::ssize(parts) + part).head(parts[part]->rows()) =
            parts[part]->col(i);
      }
    }
    blocks.push_back({std::move(block)});
  }
  write_csv(path, detail::stacked(blocks, &Trajectory::states), names);
}

/// The repairs and the findings of the training, and then those of the test, whose messages say so.
[[nodiscard]] inline std::vector<Finding> all_findings(const Assessment& assessment,
                                                       bool is_test = true) {
  std::vector<Finding> all = assessment.found.data.findings;
  all.insert(all.end(), assessment.found.findings.begin(), assessment.found.findings.end());
  for (const auto* const findings : {&assessment.data.findings, &assessment.findings}) {
    for (const Finding& finding : is_test ? *findings : std::vector<Finding>{}) {
      all.emplace_back(finding).message = "In the test data, " + finding.message;
    }
  }
  return all;
}

/// Writes `kind,column,first_row,last_row,message`. A user's names stay text in a spreadsheet.
inline void write_findings(const std::filesystem::path& path,
                           const std::vector<Finding>& findings) {
  detail::replace_file(path, [&](std::ostream& file) {
    file << "kind,column,first_row,last_row,message\n";
    for (const Finding& finding : findings) {
      file << detail::text(to_string(finding.kind), ",",
                           finding.column.empty() ? "" : detail::csv::header_cell(finding.column),
                           ",", finding.first_row, ",", finding.last_row, ",",
                           detail::csv::header_cell(finding.message), "\n");
    }
  });
}

namespace detail {

/// The lines of results.csv for these errors. With several outputs, each gets its own.
inline std::string result_lines(const std::string& prefix, const OutputErrors& errors,
                                const Names& outputs) {
  if (errors.of_outputs.size() == 0) {
    return {};
  }
  std::string lines = text(prefix, "_rmse,", number(errors.rmse, 12), "\n", prefix, "_nrmse,",
                           number(errors.nrmse, 12), "\n");
  for (Index i = 0; outputs.size() > 1 && i < std::ssize(outputs); ++i) {
    lines += text(csv::header_cell(prefix + "_rmse_" + outputs[i]), ",",
                  number(errors.of_outputs(i), 12), "\n");
  }
  return lines;
}

}  // namespace detail

/// Writes results.csv, predictions.csv, findings.csv and index.html into a folder that exists. A
/// file that cannot be written throws `FileError`.
inline void write_results(const std::filesystem::path& folder, const Assessment& assessment,
                          const AssessmentReportOptions& options = {}) {
  const Identification& found = assessment.found;
  std::string lines =
      detail::result_lines("validation", found.validation, assessment.data.outputs) +
      detail::result_lines("linear_validation", found.linear_validation, assessment.data.outputs);
  if (options.is_test) {
    lines += detail::result_lines("test", assessment.runs.errors, assessment.data.outputs);
    lines += assessment.linear_runs
                 ? detail::result_lines("linear_test", assessment.linear_runs->errors,
                                        assessment.data.outputs)
                 : "";
    lines +=
        assessment.runs.coverage ? detail::text("coverage,", *assessment.runs.coverage, "\n") : "";
  }
  detail::replace_file(folder / "results.csv", [&](std::ostream& file) {
    file << "name,value\n" << lines;
  });
  write_predictions(folder / "predictions.csv", assessment);
  write_findings(folder / "findings.csv", all_findings(assessment, options.is_test));
  write_report(folder / "index.html", assessment, options);
}

}  // namespace modcomb
