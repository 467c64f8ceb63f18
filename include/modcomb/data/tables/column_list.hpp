#pragma once

// Shows what a file holds, so that a user can choose its columns.

#include <algorithm>
#include <modcomb/data/tables/detail/table_clock.hpp>
#include <optional>
#include <string>

namespace modcomb {
namespace detail {

/// Such as "1024 values from -1 to 3.5, and 2 missing".
inline std::string describe_column(const DataTable& table, Index column) {
  const Eigen::VectorXd values = table.numbers(column);
  const Index known = count_known(values);
  if (known == 0 || stamps_in(table, column) != StampKind::none) {
    Names words = table.labels(column);
    std::erase_if(words, csv::is_missing);
    return words.empty()
               ? "empty"
               : text(words.size(),
                      stamps_in(table, column) == StampKind::none ? " labels" : " stamps", " from ",
                      csv::shown(words.front()), " to ", csv::shown(words.back()));
  }
  Interval range{infinity, -infinity};
  for (const double value : values) {
    range = {std::fmin(range.lower, value), std::fmax(range.upper, value)};
  }
  if (values.size() == 1) {
    return text("the single value ", range.lower);
  }
  return text(repair::counted(known, "value"), " from ", number(range.lower, 9), " to ",
              number(range.upper, 9),
              known < values.size() ? text(", and ", values.size() - known, " missing") : "");
}

}  // namespace detail

/// A line for each column, with its number, its name and its range, and then what seems the clock.
[[nodiscard]] inline std::string list_columns(const DataTable& table) {
  using detail::text;
  std::string lines =
      text(table.path().string(), " has ", detail::repair::counted(table.cols(), "column"), ":\n");
  const Index listed = std::min<Index>(table.cols(), 1000);
  for (Index i = 0; i < listed; ++i) {
    lines += text("  ", i, table.names().empty() ? "" : ' ' + detail::csv::shown(table.names()[i]),
                  ": ");
    try {
      lines += detail::describe_column(table, i) + "\n";
    } catch (const FileError& error) {
      lines += text(error.reason(), "\n");
    }
  }
  lines += listed < table.cols() ? text("  and ", table.cols() - listed, " more\n") : "";
  if (const std::string clock = detail::guess_clock(table, {}); !clock.empty()) {
    lines += text("The clock seems to be ", detail::csv::shown(clock), ".\n");
  }
  if (const std::optional<double> step = table.stated_time_step()) {
    lines += text("It states a time step of ", *step, ".\n");
  }
  return lines + MeasuredData{.notes = table.notes()}.report();
}

}  // namespace modcomb
