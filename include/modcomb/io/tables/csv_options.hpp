#pragma once

#include <cstddef>
#include <cstdint>
#include <modcomb/detail/checks.hpp>
#include <optional>

namespace modcomb {

/// What stands above the first row of data.
enum class CsvHeader { detect, none, names, names_and_units };

/// What is left unset is found from the file. Where that would be a guess, the error names the
/// field to set.
struct CsvOptions {
  std::optional<char> separator = {};     ///< ',', ';', '\t', '|', or ' ' for runs of blanks
  std::optional<char> decimal_mark = {};  ///< '.' or ','
  CsvHeader header = CsvHeader::detect;   ///< if given, title lines must be skipped by count
  Index skip_lines = 0;                   ///< lines at the top that are not looked at
};

namespace detail::csv {

inline constexpr std::uintmax_t max_file_bytes = 4'000'000'000;
inline constexpr std::size_t max_row_bytes = 16'000'000;
inline constexpr std::size_t max_columns = 100'000;

/// Those that are least likely inside a cell come first.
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

}  // namespace detail::csv
}  // namespace modcomb
