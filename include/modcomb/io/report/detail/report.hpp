#pragma once

// The page of every report. It leads with how good the model is and what to beware of.

#include <cmath>
#include <filesystem>
#include <functional>
#include <modcomb/core/files.hpp>
#include <modcomb/io/report/detail/run_charts.hpp>
#include <modcomb/io/report/page.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

/// What a report says, in the order of its page. Text that is empty is left out.
struct Report {
  std::string title = {};
  std::string notes = {};
  std::vector<Names> errors = {};  ///< a table, whose first row is the heading
  Names remarks = {};              ///< sentences on how the errors were found
  Names warnings = {};
  PlottedRun run = {};
  std::function<void(Page&)> add_details = {};  ///< the sections that not every model has
  std::string equations = {};
};

/// A cell of the table of errors.
inline std::string error_cell(double error) {
  return std::isnan(error) ? "not measured" : number(error, 3);
}

inline void add_warnings(Page& page, Names warnings, const Rollout& run) {
  if (!run.completed()) {
    warnings.push_back(text("The free run is cut short. It fails at step ",
                            run.failed_step.value_or(0), ": ", to_string(run.status)));
  }
  page.heading("Warnings");
  for (const std::string& warning : warnings) {
    page.paragraph(warning.ends_with('.') ? warning : warning + ".");
  }
  if (warnings.empty()) {
    page.paragraph("None.");
  }
}

inline void write_page(const std::filesystem::path& path, const Report& report) {
  Page page(report.title);
  if (!report.notes.empty()) {
    page.preformatted(report.notes);
  }
  page.heading("How good it is");
  page.paragraph(join(report.remarks, " "));
  page.table(report.errors);
  add_warnings(page, report.warnings, report.run.predicted);

  page.heading(report.run.inputs.empty() ? "The free run" : "The inputs and the free run");
  const RunCharts charts(report.run);
  charts.add_signals(page);
  charts.add_residuals(page);

  if (report.add_details) {
    report.add_details(page);
  }
  if (!report.equations.empty()) {
    page.heading("Equations");
    page.preformatted(report.equations);
  }
  replace_file(path, [&](std::ostream& out) { out << page.html(); });
}

}  // namespace modcomb::detail
