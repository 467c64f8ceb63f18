#pragma once

// What a line above the data can be: names, units, or names that are a cell short.

#include <algorithm>
#include <modcomb/data/tables/detail/csv_sample.hpp>
#include <optional>
#include <set>
#include <string_view>

namespace modcomb::detail::csv {

/// Whether the record has no number above the table, and a word where the rows have numbers.
inline bool is_heading(const Sample& sample, const Record& record) {
  for (std::size_t i = 0; i < sample.usual_width; ++i) {
    if (is_number(record.at(i))) {
      return false;
    }
  }
  return count_in_numeric_columns(sample, record, is_word) > 0;
}

/// A dash is the unit of what has none, and a row of dashes or of equal signs may be a rule.
inline bool is_dashes(std::string_view cell) {
  return !cell.empty() && cell.find_first_not_of("-=_+:") == std::string_view::npos;
}

inline bool is_row_of_dashes(const Record& record) {
  return std::all_of(record.cells.begin(), record.cells.end(), [](const Cell& cell) {
    return cell.content.empty() || is_dashes(cell.content);
  });
}

inline bool is_row_of_units(const Record& record) {
  std::size_t words = 0;
  std::size_t units = 0;
  for (const Cell& cell : record.cells) {
    if (is_unit(cell.content)) {
      ++units;
    } else if (starts_like_number(cell.content)) {
      return false;
    }
    words += is_word(cell.content) ? 1 : 0;
  }
  return (units > 0 && 2 * units > words) || is_row_of_dashes(record);
}

/// Whether each cell but the first has text, and no two have the same.
inline bool has_distinct_cells(const Record& record) {
  std::set<std::string_view> seen;
  for (std::size_t i = 0; i < record.width; ++i) {
    if ((i > 0 && record.at(i).empty()) || !seen.insert(record.at(i)).second) {
      return false;
    }
  }
  return true;
}

inline std::ptrdiff_t count_known(const Record& record, const Names& known_names) {
  return std::count_if(known_names.begin(), known_names.end(), [&](const std::string& name) {
    return std::any_of(record.cells.begin(), record.cells.end(), [&](const Cell& cell) {
      return !is_number(name) && lower_case(cell.content) == lower_case(trim(name));
    });
  });
}

/// For names that are a cell short of the rows from `first_row` on: whether the first column lacks
/// its name, or the last. Nothing if the rows do not show that.
inline std::optional<bool> has_row_names(const Sample& sample, const Record& names,
                                         std::size_t first_row) {
  std::set<std::string_view> firsts;
  bool are_labels = true;  // quoted, text, or counting up by one
  bool second_is_time = true;
  bool first_rises = true;
  bool may_end_in_decimals = sample.separator == ',';
  for (std::size_t i = first_row; i < sample.records.size(); ++i) {
    const Record& row = sample.records[i];
    const Record& above = sample.records[std::max(i - 1, first_row)];
    const auto rise = [&](std::size_t column) {
      const bool is_stamp = !is_number(row.at(column)) && starts_like_number(row.at(column));
      return i == first_row || is_stamp
                 ? 1
                 : parse_number(row.at(column)).value - parse_number(above.at(column)).value;
    };
    firsts.insert(row.at(0));
    are_labels = are_labels && (row.cells[0].quoted || !is_number(row.at(0)) || rise(0) == 1);
    first_rises = first_rises && rise(0) > 0;
    second_is_time = second_is_time && rise(1) > 0;
    may_end_in_decimals = may_end_in_decimals &&
                          parse_number(row.at(names.width)).spelling == Spelling::no_mark &&
                          parse_number(row.at(names.width - 1)).spelling == Spelling::no_mark;
  }
  const std::size_t rows = sample.records.size() - first_row;
  const bool starts_with_clock = names_a_clock(names.at(0));
  const bool is_quoted = rows > 0 && sample.records[first_row].cells[0].quoted;
  if (rows < 2 || firsts.size() < rows || (may_end_in_decimals && !is_quoted)) {
    return {};
  }
  if (starts_with_clock && !second_is_time) {
    return first_rises ? std::optional(false) : std::nullopt;
  }
  return are_labels ? std::optional(true) : std::nullopt;
}

}  // namespace modcomb::detail::csv
