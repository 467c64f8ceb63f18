#pragma once

// The kinds of text that tell a row of names from a row of units or of damaged data.

#include <algorithm>
#include <array>
#include <modcomb/data/tables/detail/csv_cells.hpp>
#include <modcomb/data/tables/detail/csv_limits.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail::csv {

/// Whether `word` is in `list`, which has a space before and after each of its words.
inline bool is_among(std::string_view word, std::string_view list) {
  return word.find(' ') == std::string_view::npos &&
         list.find(text(" ", word, " ")) != std::string_view::npos;
}

/// Whether the cell is one of the ways in which people and programs write "no value".
inline bool is_missing(std::string_view cell) {
  return without_sign(cell).empty() ||
         is_among(lower_case(without_sign(cell)),
                  " - ? . na n/a nan inf infinity null none #n/a #nv #div/0! #value! #ref! #num! "
                  "#name? #null! ");
}

inline bool starts_like_number(std::string_view cell) {
  const std::string_view digits = without_sign(cell);
  return !digits.empty() && is_digit(digits[digits.size() > 1 && digits[0] == '.' ? 1 : 0]);
}

inline bool is_word(std::string_view cell) { return !is_missing(cell) && !is_number(cell); }

/// Whether it is a usual name of a time column, alone or with a unit. T is more often a
/// temperature.
inline bool names_a_clock(std::string_view name) {
  const std::string_view stem = name.substr(0, name.find_first_of(" ([_/.-"));
  const std::string word = lower_case(stem);
  return stem == "t" || name == "X_Value" ||
         is_among(
             word,
             " time times timestamp date datetime stamp epoch elapsed zeit datum temps tiempo ");
}

inline bool is_unit_symbol(std::string_view word) {
  constexpr std::string_view symbols =
      " m s g A K V W J N Pa Hz C F H T S L Ω Ohm ohm mol rad bar Nm Wh Ah eV sec ";
  constexpr std::string_view others =
      " % ° °C °F deg degC degF h hr min rpm dB psi ppm ft in lb lbf mph ml unit units count "
      "counts second seconds volt volts metre metres meter meters degrees radians ";
  constexpr std::array<std::string_view, 12> prefixes{"",  "n", "u", "µ", "μ", "m",
                                                      "c", "d", "h", "k", "M", "G"};
  return is_among(word, others) ||
         std::any_of(prefixes.begin(), prefixes.end(), [&](std::string_view prefix) {
           return word.starts_with(prefix) && is_among(word.substr(prefix.size()), symbols);
         });
}

/// Whether the cell is in brackets, or starts with a known symbol, as m/s^2, kg m and 1/s do.
inline bool is_unit(std::string_view cell) {
  if ((cell.starts_with('[') && cell.ends_with(']')) ||
      (cell.starts_with('(') && cell.ends_with(')'))) {
    return true;
  }
  cell.remove_prefix(cell.starts_with("1/") ? 2 : 0);
  return is_unit_symbol(cell.substr(
      0, std::min({cell.find_first_of("/*^ "), cell.find("·"), cell.find("²"), cell.find("³")})));
}

/// Whether a spreadsheet would take a name for a formula, or a reader for data. Such a name is
/// written after an apostrophe, and so is one that looks as if it had been.
inline bool needs_apostrophe(std::string_view name) {
  name.remove_prefix(std::min(name.find_first_not_of('\''), name.size()));
  return !name.empty() && (name.find_first_of("=+-@") == 0 || starts_like_number(name) ||
                           is_missing(name) || lower_case(name).starts_with("sep="));
}

/// `words` after `prefix`, with the quotes that they need.
inline std::string quoted_cell(std::string prefix, std::string_view words) {
  for (const char c : words) {
    prefix.append(c == '"' ? 2 : 1, c);
  }
  return prefix.find_first_of(text(separators, "\"#`\r\n")) == std::string::npos
             ? prefix
             : text("\"", prefix, "\"");
}

/// Spells a name for the header, with the apostrophe and the quotes that it needs.
inline std::string header_cell(std::string_view name) {
  if (name.empty()) {
    refuse("names holds an empty name; expected one for each column");
  }
  return quoted_cell(needs_apostrophe(name) ? "'" : "", name);
}

/// Spells a label below the header. It may be a number or empty, but no spreadsheet's formula.
inline std::string label_cell(std::string_view label) {
  return quoted_cell(label.find_first_of("=+-@") == 0 && !is_number(label) ? "'" : "", label);
}

inline std::string without_apostrophe(std::string name) {
  name.erase(0, name.starts_with('\'') && needs_apostrophe(name) ? 1 : 0);
  return name;
}

}  // namespace modcomb::detail::csv
