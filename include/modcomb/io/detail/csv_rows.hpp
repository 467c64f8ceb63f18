#pragma once

// The one pass over a file's rows.

#include <algorithm>
#include <modcomb/io/detail/csv_contents.hpp>
#include <modcomb/io/detail/csv_plain_number.hpp>
#include <modcomb/io/detail/csv_sample.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb::detail::csv {

/// How many numbers can only be read with a decimal point, and how many only with a comma.
struct MarkCounts {
  std::size_t points = 0;
  std::size_t commas = 0;
};

/// A column's own numbers decide; where all are like 1,234, the rest of the file does.
inline Spelling choose_mark(MarkCounts column, MarkCounts file, char separator) {
  if (column.points + column.commas > 0) {
    return column.commas > column.points ? Spelling::comma : Spelling::point;
  }
  if (file.commas == 0) {
    // Semicolons come from the countries that group digits with points.
    return file.points > 0 || separator != ';' ? Spelling::point : Spelling::no_mark;
  }
  return file.points == 0 ? Spelling::comma : Spelling::no_mark;
}

class RowReader {
 public:
  RowReader(Contents& contents, const Sample& sample)
      : contents_(contents), sample_(sample), counts_(contents.columns), row_(contents.columns) {}

  void read(Position start, std::optional<char> decimal_mark) {
    reserve();
    RecordReader reader(contents_.source, contents_.separator, start);
    for (Record record;;) {
      reader.move_to(add_plain_rows(reader.position()));
      if (!reader.next(record)) {
        break;
      }
      if (!is_commented_out(record)) {
        add_record(record);
      }
    }
    if (!reader.problem().empty()) {
      refuse_file(contents_.path, reader.problem());
    }
    choose_marks(decimal_mark);
  }

 private:
  /// For as many rows as the top of the file suggests, but no more cells than the file could hold.
  void reserve() {
    const std::size_t bytes = contents_.source.size();
    const std::size_t sampled = sample_.records.back().end.offset - sample_.records[0].start.offset;
    const std::size_t rows = bytes / sampled * sample_.records.size() / 4 * 5;
    contents_.rows.reserve(rows);
    contents_.first_cells.reserve(rows);
    contents_.values.reserve(std::min(rows * contents_.columns, bytes / 2));
    contents_.spellings.reserve(contents_.values.capacity());
  }

  /// Adds full rows of nothing but plain numbers, and stops at any other line.
  Position add_plain_rows(Position start) {
    const char* const source = contents_.source.c_str();
    while (const char* at = scan_plain_row(source + start.offset)) {
      add_row(start, contents_.columns);
      at += at[0] == '\r' && at[1] == '\n' ? 2 : 1;
      start = {static_cast<std::size_t>(at - source), start.line + 1};
    }
    return start;
  }

  /// Fills `row_`, and gives the line break that ends it; null if the row is not plain.
  const char* scan_plain_row(const char* const start) {
    const char* const end = contents_.source.c_str() + contents_.source.size();
    const char separator = contents_.separator;
    const char* at = start;
    bool separated = true;
    for (ScannedNumber& cell : row_) {
      while (*at == ' ') {
        ++at;
      }
      at = scan_plain_number(at, end, separator, cell);
      if (!separated || at == nullptr) {
        return nullptr;
      }
      separated = *at == separator;
      if (separated) {
        ++at;
      }
    }
    return is_line_break(*at) && std::cmp_less_equal(at - start, max_row_bytes) ? at : nullptr;
  }

  [[nodiscard]] bool is_commented_out(const Record& record) const {
    return contents_.source[record.start.offset] == '#' && !sample_.numeric_columns.empty() &&
           sample_.numeric_columns[0] == 0 && is_number(record.at(0).substr(1));
  }

  void add_record(const Record& record) {
    const std::size_t columns = contents_.columns;
    if (record.width > columns) {
      refuse_file(contents_.path, "line ", record.start.line, " has ", record.width, " cells, in ",
                  shown(line_at(contents_.source, record.start)), "; expected ", columns,
                  ". Quote a cell that holds the separator, or set CsvOptions::separator or "
                  "CsvOptions::skip_lines");
    }
    // Between runs of blanks, there is no telling which cell of a short row is the missing one.
    const bool shifted = contents_.separator == ' ' && record.width < columns;
    const std::size_t width = shifted ? 0 : std::min(record.cells.size(), columns);
    for (std::size_t i = 0; i < width; ++i) {
      row_[i] = {parse_number(record.at(i)), may_be_grouped(record.at(i))};
    }
    add_row(record.start, width);
  }

  void add_row(Position start, std::size_t width) {
    const ScannedNumber* const cells = row_.data();
    MarkCounts* const counts = counts_.data();
    for (std::size_t i = 0; i < width; ++i) {
      const auto [value, spelling] = cells[i].number;
      contents_.values.push_back(value);
      contents_.spellings.push_back(spelling);
      if (spelling >= Spelling::point && !cells[i].may_be_grouped) {
        ++(spelling == Spelling::point ? counts[i].points : counts[i].commas);
      }
    }
    contents_.rows.push_back(start);
    contents_.first_cells.push_back(contents_.values.size());
  }

  void choose_marks(std::optional<char> stated) {
    if (stated) {
      contents_.marks.assign(contents_.columns, *stated == ',' ? Spelling::comma : Spelling::point);
      return;
    }
    MarkCounts file;
    for (const MarkCounts& column : counts_) {
      file.points += column.points;
      file.commas += column.commas;
    }
    for (const MarkCounts& column : counts_) {
      contents_.marks.push_back(choose_mark(column, file, contents_.separator));
    }
  }

  Contents& contents_;
  const Sample& sample_;
  std::vector<MarkCounts> counts_;
  std::vector<ScannedNumber> row_;
};

}  // namespace modcomb::detail::csv
