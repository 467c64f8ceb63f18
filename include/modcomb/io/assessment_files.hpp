#pragma once

// An assessment as a folder of files: its errors, its other tables and its report.

#include <filesystem>
#include <modcomb/data/tables/csv.hpp>
#include <modcomb/io/assessment_tables.hpp>
#include <modcomb/io/report/assessment_report.hpp>
#include <string>
#include <vector>

namespace modcomb {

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

/// Writes results.csv, predictions.csv, findings.csv and index.html into a folder that exists, and
/// for a fit of equations also parameters.csv and fitted.txt. A file that cannot be written throws
/// `FileError`.
inline void write_results(const std::filesystem::path& folder, const Assessment& assessment,
                          const AssessmentReportOptions& options = {}) {
  const Identification& found = assessment.found;
  std::string lines =
      detail::result_lines("validation", found.validation, assessment.data.outputs) +
      detail::result_lines("linear_validation", found.linear_validation, assessment.data.outputs);
  if (options.is_test) {
    lines += detail::result_lines("test", assessment.runs.errors, assessment.data.outputs);
    lines += detail::result_lines("test_all", assessment.runs.all_errors, assessment.data.outputs);
    lines += assessment.linear_runs
                 ? detail::result_lines("linear_test", assessment.linear_runs->errors,
                                        assessment.data.outputs)
                 : "";
    lines +=
        assessment.runs.coverage ? detail::text("coverage,", *assessment.runs.coverage, "\n") : "";
  }
  if (found.fit) {
    lines += detail::text(
        "sum_of_squares,", detail::number(found.fit->sum_of_squares, 12),
        "\nnegative_log_likelihood,", detail::number(found.fit->negative_log_likelihood, 12),
        "\nstarts,", found.fit->start_costs.size(), "\ntimes_found,", found.fit->times_found, "\n");
    write_parameters(folder / "parameters.csv", found.parameters);
    detail::replace_file(folder / "fitted.txt",
                         [&](std::ostream& file) { file << found.model.equation({.digits = 12}); });
  }
  detail::replace_file(folder / "results.csv", [&](std::ostream& file) {
    file << "name,value\n" << lines;
  });
  write_predictions(folder / "predictions.csv", assessment);
  write_findings(folder / "findings.csv", all_findings(assessment, options.is_test));
  write_report(folder / "index.html", assessment, options);
}

}  // namespace modcomb
