#pragma once

// Finds the clock of a table, and reads it.

#include <algorithm>
#include <cmath>
#include <modcomb/io/tables/data_table.hpp>
#include <modcomb/recordings/clock.hpp>
#include <string>

namespace modcomb::detail {

inline Index count_known(const Eigen::VectorXd& values) {
  return std::count_if(values.data(), values.data() + values.size(),
                       [](double value) { return !std::isnan(value); });
}

/// What the top of a column holds.
enum class StampKind { none, dates, times_of_day, full };

inline StampKind stamps_in(const DataTable& table, Index column) {
  Index dates = 0;
  Index times = 0;
  Index stamps = 0;
  const Names top = table.labels(column, 50);
  for (const std::string& cell : top) {
    if (const auto stamp = csv::is_number(cell) ? std::nullopt : StampParser::parse(cell)) {
      ++stamps;
      dates += stamp->dates[0] != 0.0 && cell.find(':') == std::string::npos && stamp->seconds == 0
                   ? 1
                   : 0;
      times += stamp->cycle > 0 ? 1 : 0;
    }
  }
  if (2 * stamps <= std::ssize(top)) {
    return StampKind::none;
  }
  if (dates == stamps || times == stamps) {
    return dates == stamps ? StampKind::dates : StampKind::times_of_day;
  }
  return StampKind::full;
}

/// The columns that a clock's name stands for: one, or with a comma a date and a time of day.
inline Columns clock_columns(const DataTable& table, const std::string& name) {
  const std::size_t comma = name.find(',');
  if (comma == std::string::npos || std::ranges::count(table.names(), name) > 0) {
    return {table.find(name)};
  }
  return {table.find(name.substr(0, comma)), table.find(name.substr(comma + 1))};
}

/// Numbers keep their unit, and stamps become seconds. All is NaN if the column is empty.
inline ParsedTimes read_clock(const DataTable& table, const std::string& name, DateOrder order) {
  const Columns columns = clock_columns(table, name);
  if (columns.size() == 1 && stamps_in(table, columns[0]) == StampKind::none) {
    return {with_packed_dates_read(table.numbers(columns[0]))};
  }
  Names stamps = table.labels(columns[0]);
  const Names times = columns.size() > 1 ? table.labels(columns[1]) : Names{};
  for (std::size_t row = 0; row < std::min(stamps.size(), times.size()); ++row) {
    stamps[row] = stamps[row].empty() || times[row].empty() ? "" : stamps[row] + " " + times[row];
  }
  return parse_times(stamps, order);
}

/// Whether it mostly rises or mostly falls, and does so often.
inline bool runs_one_way(const Eigen::VectorXd& values) {
  Index rises = 0;
  Index falls = 0;
  for (Index row = 1; row < values.size(); ++row) {
    rises += values(row) > values(row - 1) ? 1 : 0;
    falls += values(row) < values(row - 1) ? 1 : 0;
  }
  return 10 * std::min(rises, falls) < std::max(rises, falls) &&
         200 * std::max(rises, falls) > values.size();
}

/// The first column that holds stamps, or that has a clock's name and runs one way; empty if there
/// is none. `signals` are in use otherwise.
inline std::string guess_clock(const DataTable& table, const Columns& signals) {
  for (Index i = 0; i < std::min<Index>(table.cols(), 200); ++i) {
    std::string name = table.name_of(i);
    const StampKind kind =
        std::ranges::count(signals, i) > 0 ? StampKind::none : stamps_in(table, i);
    if (kind == StampKind::dates && i + 1 < table.cols() &&
        stamps_in(table, i + 1) == StampKind::times_of_day) {
      return name + "," + table.name_of(i + 1);
    }
    const bool is_named =
        csv::names_a_clock(name) || csv::names_a_clock(name.substr(name.rfind('.') + 1));
    if (kind != StampKind::none) {
      const Names cells = table.labels(i);
      if (std::ranges::count(cells, cells[0]) < std::ssize(cells)) {
        return name;
      }
    } else if (is_named && std::ranges::count(signals, i) == 0 && runs_one_way(table.numbers(i))) {
      return name;
    }
  }
  return {};
}

}  // namespace modcomb::detail
