#pragma once

// What a caller can tell the CSV reader about a file.

#include <modcomb/core/matrix.hpp>
#include <optional>

namespace modcomb {

/// What stands above the first row of data.
enum class CsvHeader { detect, none, names, names_and_units };

/// The layout of a CSV file. What is left unset is found from the file; where that would be a
/// guess, the error names the field to set. A value that is not listed here throws
/// `InvalidArgument`.
struct CsvOptions {
  std::optional<char> separator = {};     ///< ',', ';', '\t', '|', or ' ' for runs of blanks
  std::optional<char> decimal_mark = {};  ///< '.' or ','
  CsvHeader header = CsvHeader::detect;   ///< if given, title lines must be skipped by count
  Index skip_lines = 0;                   ///< lines to ignore at the top; at least 0
  /// Under a header that is a cell short: whether the column without a name is the first, as in R,
  /// or the last.
  std::optional<bool> row_names = {};
  Names known_names =
      {};  ///< of some columns; they tell which of several header rows has the names
};

}  // namespace modcomb
