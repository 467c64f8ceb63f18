#pragma once

// The part of a report that shows what was repaired in the data.

#include <algorithm>
#include <limits>
#include <modcomb/data/measured_data.hpp>
#include <modcomb/io/report/detail/time_series.hpp>
#include <modcomb/io/report/page.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

/// A column against its source rows, with a break between recordings. The outputs come first.
inline Series against_source_rows(const MeasuredData& data, Index column,
                                  const std::string& label) {
  const Index outputs = std::ssize(data.outputs);
  std::vector<double> rows;
  std::vector<double> values;
  for (std::size_t i = 0; i < data.recordings.size(); ++i) {
    const Trajectory& recording = data.recordings[i];
    for (Index k = 0; k < recording.states.rows(); ++k) {
      rows.push_back(static_cast<double>(data.source_rows[i][k]));
      values.push_back(column < outputs ? recording.states(k, column)
                                        : recording.inputs(k, column - outputs));
    }
    rows.push_back(rows.empty() ? 0 : rows.back());
    values.push_back(std::numeric_limits<double>::quiet_NaN());
  }
  return line_through(label, Eigen::VectorXd::Map(rows.data(), std::ssize(rows)),
                      Eigen::VectorXd::Map(values.data(), std::ssize(values)));
}

/// A table of the repairs, and a chart of each column that had some. Those of the clock are shown
/// on the first output.
inline void add_repairs(Page& page, const std::string& role, const MeasuredData& data) {
  if (data.findings.empty() && data.notes.empty()) {
    return;
  }
  page.heading(text(data.findings.empty() ? "Notes on the " : "Repairs of the ", role, " data"));
  for (const std::string& note : data.notes) {
    page.paragraph("Note: " + note + ".");
  }
  constexpr std::size_t most_listed = 30;
  std::vector<Names> table{{"Kind", "Where", "What"}};
  for (std::size_t i = 0; i < std::min(data.findings.size(), most_listed); ++i) {
    const Finding& finding = data.findings[i];
    table.push_back({std::string(to_string(finding.kind)),
                     rows_in_words(finding.first_row, finding.last_row), finding.message});
  }
  if (data.findings.size() > most_listed) {
    table.push_back(
        {"", "", text("and ", data.findings.size() - most_listed, " more, in findings.csv")});
  }
  if (table.size() > 1) {
    page.table(table);
  }
  const Names names = chained(data.outputs, data.inputs);
  // Each column has two entries: the rows that were left out, and those that were changed.
  std::vector<std::vector<Interval>> shaded(2 * names.size());
  for (const Finding& finding : data.findings) {
    const auto column =
        static_cast<std::size_t>(std::ranges::find(names, finding.column) - names.begin()) %
        names.size();
    const bool is_changed =
        finding.kind == FindingKind::wrapped || finding.kind == FindingKind::resampled;
    shaded[2 * column + (is_changed ? 1 : 0)].push_back(
        {static_cast<double>(finding.first_row), static_cast<double>(finding.last_row)});
  }
  for (std::size_t i = 0; i < shaded.size(); ++i) {
    if (const std::string& name = names[i / 2]; !shaded[i].empty()) {
      page.figure(Chart{
          .title = text(name, " in the ", role, " data"),
          .x_label = "row of the file",
          .y_label = name,
          .series = {against_source_rows(data, static_cast<Index>(i / 2), "after the repairs")},
          .shaded = shaded[i],
          .shaded_label = i % 2 == 0 ? "missing, or left out" : "resampled or unwrapped"});
    }
  }
}

}  // namespace modcomb::detail
