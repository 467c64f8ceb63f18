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
};

}  // namespace modcomb
