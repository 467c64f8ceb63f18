#pragma once

// From a CSV file, and the words that choose its parts, to recordings.

#include <algorithm>
#include <charconv>
#include <modcomb/io/csv.hpp>
#include <modcomb/modcomb.hpp>
#include <sstream>
#include <string>
#include <vector>

namespace example {

using namespace modcomb;

inline Names split_names(const std::string& list) {
  Names names;
  std::istringstream stream(list);
  for (std::string name; std::getline(stream, name, ',');) {
    names.push_back(name);
  }
  return names;
}

inline Index whole_number(const std::string& flag, const std::string& word) {
  Index value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc{} || end != word.data() + word.size() || value < 0) {
    throw std::invalid_argument(flag + " has '" + word +
                                "'; expected a whole number of at least 0");
  }
  return value;
}

/// Which parts of a file to take. A column is a name or, if no column has that name, a number from
/// 0.
struct Source {
  std::string file = {};
  Names states = {};
  Names inputs = {};
  std::string time = {};
  std::string segment = {};
  std::string rows_flag = {};
  std::string rows = {};  ///< A:B, where either may be left out
};

inline bool is_position(const CsvTable& table, const std::string& name) {
  return !name.empty() && name.size() < 7 &&
         name.find_first_not_of("0123456789") == std::string::npos &&
         std::find(table.names().begin(), table.names().end(), name) == table.names().end();
}

inline Eigen::MatrixXd read_columns(const CsvTable& table, const Names& names) {
  Eigen::MatrixXd values(table.rows(), std::ssize(names));
  for (Index i = 0; const std::string& name : names) {
    values.col(i++) = is_position(table, name) ? table.column(std::stol(name)) : table.column(name);
  }
  return values;
}

inline CsvTable chosen_rows(const CsvTable& table, const Source& source) {
  if (table.rows() == 0) {
    throw std::invalid_argument(source.file + " has no rows of data");
  }
  const std::string range = source.rows.empty() ? ":" : source.rows;
  const std::size_t colon = range.find(':');
  if (colon == std::string::npos) {
    throw std::invalid_argument(source.rows_flag + " is '" + range + "'; expected A:B");
  }
  const Index begin = colon == 0 ? 0 : whole_number(source.rows_flag, range.substr(0, colon));
  const Index end = colon + 1 == range.size()
                        ? table.rows()
                        : whole_number(source.rows_flag, range.substr(colon + 1));
  if (begin >= end || end > table.rows()) {
    throw std::invalid_argument(source.file + " has " + std::to_string(table.rows()) +
                                " rows, and rows " + range +
                                " were asked for; expected at least one of them, counted from 0");
  }
  return table.slice(begin, end);
}

/// A new recording starts wherever the segment column changes.
inline std::vector<Trajectory> read_recordings(const Source& source) {
  Names used = source.states;
  used.insert(used.end(), source.inputs.begin(), source.inputs.end());
  std::sort(used.begin(), used.end());
  if (const auto twice = std::adjacent_find(used.begin(), used.end()); twice != used.end()) {
    throw std::invalid_argument("the column '" + *twice +
                                "' is named twice among the states and inputs");
  }
  const CsvTable table = chosen_rows(read_csv(source.file), source);
  Trajectory all{read_columns(table, source.states), read_columns(table, source.inputs)};
  if (!source.time.empty()) {
    all.times = read_columns(table, {source.time});
  }
  Names labels;
  if (!source.segment.empty()) {
    labels = is_position(table, source.segment) ? table.labels(std::stol(source.segment))
                                                : table.labels(source.segment);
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
        throw std::invalid_argument(source.file + ", with line " +
                                    std::to_string(table.line(begin)) +
                                    " as row 0: " + error.what() +
                                    ". --segment names a column that tells recordings apart");
      }
      begin = end;
    }
  }
  return recordings;
}

}  // namespace example
