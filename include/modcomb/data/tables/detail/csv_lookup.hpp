#pragma once

// Finds columns by name, and says what is wrong with a cell that was asked for.

#include <algorithm>
#include <modcomb/data/tables/detail/csv_contents.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail::csv {

inline std::string list_names(const Names& names) {
  Names listed;
  for (std::size_t i = 0; i < std::min<std::size_t>(names.size(), 100); ++i) {
    listed.push_back(shown(names[i]));
  }
  const std::size_t more = names.size() - listed.size();
  return join(listed, ", ") + (more > 0 ? text(" and ", more, " more") : "");
}

/// Whether `name` stands for a column's number, as it does if no column has that name.
inline bool is_position(const Names& names, const std::string& name) {
  return !name.empty() && name.size() < 7 && std::ranges::all_of(name, is_digit) &&
         std::ranges::count(names, name) == 0;
}

inline Index find_column(const std::filesystem::path& path, const Names& names,
                         std::string_view name) {
  if (names.empty()) {
    refuse_file(path, OptionName{"CsvOptions::header"}, "has no header, so no column is named ",
                shown(name),
                "; expected a column's number, or the header and the lines to skip to be stated");
  }
  for (const bool exactly : {true, false}) {
    const std::string wanted = exactly ? std::string(trim(name)) : lower_case(trim(name));
    const auto matches = [&](const std::string& present) {
      return exactly ? present == wanted : lower_case(present) == wanted;
    };
    const auto first = std::find_if(names.begin(), names.end(), matches);
    if (first == names.end()) {
      continue;
    }
    if (const auto second = std::find_if(first + 1, names.end(), matches); second != names.end()) {
      refuse_file(path, "the name ", shown(name), " is ambiguous: columns ", first - names.begin(),
                  " and ", second - names.begin(),
                  " have it, counted from 0; expected a name of one column, or its number");
    }
    return first - names.begin();
  }
  refuse_file(path, "no column is named ", shown(name), "; expected one of ", list_names(names));
}

inline std::string place(const Contents& contents, std::size_t row, std::size_t column) {
  const bool named = !contents.names.empty() && !contents.names[column].empty();
  return text("line ", contents.rows[row].line, ", column ",
              named ? shown(contents.names[column]) : text(column, " (counted from 0)"));
}

[[noreturn]] inline void refuse_short_row(const Contents& contents, std::size_t row,
                                          std::size_t column) {
  refuse_file(contents.path, place(contents, row, column), " is missing: the row ",
              shown(line_at(contents.source, contents.rows[row])), " is cut short; expected ",
              contents.columns, " cells");
}

[[noreturn]] inline void refuse_cell(const Contents& contents, std::size_t row,
                                     std::size_t column) {
  if (column >= contents.width(row)) {
    refuse_short_row(contents, row, column);
  }
  const std::string cell = contents.record(row).cells[column].unescaped();
  const std::string found =
      text(place(contents, row, column), " is ", cell.empty() ? "empty" : shown(cell));
  if (!is_number(cell)) {
    refuse_file(contents.path, found, "; expected a finite number");
  }
  if (contents.marks[column] == Spelling::no_mark || may_be_grouped(cell)) {
    refuse_file(contents.path, OptionName{"CsvOptions::decimal_mark"}, found,
                ", which could have decimals or thousands; expected the decimal mark to be stated");
  }
  refuse_file(contents.path, OptionName{"CsvOptions::decimal_mark"}, found, "; expected a decimal ",
              contents.marks[column] == Spelling::comma ? "comma" : "point",
              ", or another mark to be stated");
}

/// Refuses the row unless each of these cells is a number with its column's decimal mark, or none.
inline void check_row(const Contents& contents, std::size_t row, const Columns& columns) {
  const Spelling* const spellings = contents.spellings.data() + contents.first_cells[row];
  const std::size_t width = contents.width(row);
  for (const std::size_t column : columns) {
    if (column >= width ||
        (spellings[column] != contents.marks[column] && spellings[column] != Spelling::no_mark)) {
      refuse_cell(contents, row, column);
    }
  }
}

}  // namespace modcomb::detail::csv
