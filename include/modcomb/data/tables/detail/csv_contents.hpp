#pragma once

// What a table keeps of its file.

#include <filesystem>
#include <modcomb/data/tables/detail/csv_records.hpp>
#include <string>
#include <vector>

namespace modcomb::detail::csv {

/// Only the cells that exist are stored, so memory stays in proportion to the file. Text is split
/// again when it is needed, for labels and messages.
struct Contents {
  std::filesystem::path path;
  std::string source;
  char separator = ',';
  Names names;
  Names units;  ///< the cells of the header's row below the names, if it has one
  std::size_t columns = 0;
  std::vector<Position> rows;
  std::vector<std::size_t> first_cells{0};  ///< where each row starts in `values`, then the end
  std::vector<double> values;
  std::vector<Spelling> spellings;  ///< of each of the values
  std::vector<Spelling> marks;  ///< the decimal mark of each column; `no_mark` if it is ambiguous
  /// Whether the rows start with a number, a stamp or an empty cell, so that one which starts with
  /// a word is a remark, such as a total.
  bool words_start_remarks = false;

  [[nodiscard]] std::size_t width(std::size_t row) const {
    return first_cells[row + 1] - first_cells[row];
  }
  [[nodiscard]] Record record(std::size_t row) const {
    Record found;
    RecordReader(source, separator, rows[row]).next(found);
    return found;
  }
};

}  // namespace modcomb::detail::csv
