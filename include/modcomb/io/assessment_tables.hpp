#pragma once

// The predictions, the parameters and the findings of an assessment, as tables.

#include <algorithm>
#include <filesystem>
#include <limits>
#include <modcomb/data/tables/csv.hpp>
#include <modcomb/identify/assessment.hpp>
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
    Eigen::MatrixXd block = Eigen::MatrixXd::Constant(steps, std::ssize(names),
                                                      std::numeric_limits<double>::quiet_NaN());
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

/// Writes `name,recording,value,standard_error,low,high,verdict`.
inline void write_parameters(const std::filesystem::path& path,
                             const std::vector<FittedParameter>& parameters) {
  detail::replace_file(path, [&](std::ostream& file) {
    file << "name,recording,value,standard_error,low,high,verdict\n";
    for (const FittedParameter& one : parameters) {
      file << detail::csv::label_cell(one.name) << ',' << detail::csv::label_cell(one.recording);
      for (const double value : {one.value, one.standard_error, one.low, one.high}) {
        file << ',' << detail::number(value, 12);
      }
      file << ',' << to_string(one.verdict) << '\n';
    }
  });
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

}  // namespace modcomb
