#pragma once

// The sizes and options that the CSV reader accepts.

#include <cstddef>
#include <cstdint>
#include <modcomb/core/checks.hpp>
#include <modcomb/data/tables/csv_options.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail::csv {

inline constexpr std::uintmax_t max_file_bytes = 4'000'000'000;
inline constexpr std::size_t max_row_bytes = 16'000'000;
inline constexpr std::size_t max_columns = 100'000;
inline constexpr std::size_t max_preamble_lines = 100'000;

/// The separators that are least likely to occur inside a cell come first, and win a tie.
inline constexpr std::string_view separators = "\t;|, ";

inline void check_options(const CsvOptions& options) {
  if (options.separator && separators.find(*options.separator) == std::string_view::npos) {
    refuse("CsvOptions::separator is '", std::string(1, *options.separator),
           R"('; expected ',', ';', '\t', '|' or ' ')");
  }
  if (options.decimal_mark && *options.decimal_mark != '.' && *options.decimal_mark != ',') {
    refuse("CsvOptions::decimal_mark is '", std::string(1, *options.decimal_mark),
           "'; expected '.' or ','");
  }
  check_at_least("CsvOptions::skip_lines", options.skip_lines, 0);
}

}  // namespace modcomb::detail::csv
