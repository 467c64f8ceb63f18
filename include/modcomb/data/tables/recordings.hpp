#pragma once

// From the columns of a table to recordings.

#include <algorithm>
#include <modcomb/data/tables/csv.hpp>
#include <modcomb/data/trajectory.hpp>
#include <string>
#include <vector>

namespace modcomb {

/// Each column is a name or, if no column has that name, a number from 0.
struct RecordingColumns {
  Names outputs = {};
  Names inputs = {};
  std::string time = {};     ///< optional; its steps are checked to be even
  std::string segment = {};  ///< optional; a new recording starts wherever it changes
};

namespace detail {

inline Eigen::MatrixXd read_columns(const CsvTable& table, const Names& names) {
  Eigen::MatrixXd values(table.rows(), std::ssize(names));
  for (Index i = 0; const std::string& name : names) {
    values.col(i++) =
        csv::is_position(table.names(), name) ? table.column(std::stol(name)) : table.column(name);
  }
  return values;
}

}  // namespace detail

/// A column that is missing or holds a cell that is no number throws `FileError`. One that is named
/// twice, and uneven times, throw `InvalidArgument`.
inline std::vector<Trajectory> recordings_of(const CsvTable& table,
                                             const RecordingColumns& columns) {
  Names used = detail::chained(columns.outputs, columns.inputs);
  std::ranges::sort(used);
  if (const auto twice = std::ranges::adjacent_find(used); twice != used.end()) {
    detail::refuse("the column '", *twice, "' is named twice among the outputs and inputs");
  }
  Trajectory all{detail::read_columns(table, columns.outputs),
                 detail::read_columns(table, columns.inputs)};
  if (!columns.time.empty()) {
    all.times = detail::read_columns(table, {columns.time});
  }
  Names labels;
  if (!columns.segment.empty()) {
    labels = detail::csv::is_position(table.names(), columns.segment)
                 ? table.labels(std::stol(columns.segment))
                 : table.labels(columns.segment);
  }
  std::vector<Trajectory> recordings;
  for (Index begin = 0, end = 1; begin < table.rows(); ++end) {
    if (end == table.rows() || (!labels.empty() && labels[end] != labels[begin])) {
      const Trajectory& recording = recordings.emplace_back(rows_of(all, begin, end));
      try {
        if (recording.times.size() > 1) {
          time_step(recording.times);
        }
      } catch (const InvalidArgument& error) {
        detail::refuse("in the recording whose row 0 is line ", table.line(begin), ", ",
                       error.what());
      }
      begin = end;
    }
  }
  return recordings;
}

}  // namespace modcomb
