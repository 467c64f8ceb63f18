#pragma once

// The one pass over a file's rows, and what it leaves.

#include <algorithm>
#include <modcomb/io/detail/csv_header.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::csv {

/// Only the cells that exist are stored, so memory stays in proportion to the file. Text is split
/// again when it is needed, for labels and messages.
struct Contents {
  std::filesystem::path path;
  std::string source;
  char separator = ',';
  Names names;
  std::size_t columns = 0;
  std::vector<Position> rows;
  std::vector<std::size_t> first_cells{0};  ///< of each row in the next two, and their end
  std::vector<double> values;
  std::vector<Spelling> spellings;
  std::vector<Spelling> marks;  ///< of each column; no_mark where the file leaves it open

  [[nodiscard]] std::size_t width(std::size_t row) const {
    return first_cells[row + 1] - first_cells[row];
  }
  [[nodiscard]] Record record(std::size_t row) const {
    Record found;
    RecordReader(source, separator, rows[row]).next(found);
    return found;
  }
};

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

inline void choose_marks(Contents& contents, const std::vector<MarkCounts>& counts,
                         std::optional<char> stated) {
  if (stated) {
    contents.marks.assign(contents.columns, *stated == ',' ? Spelling::comma : Spelling::point);
    return;
  }
  MarkCounts file;
  for (const MarkCounts& column : counts) {
    file.points += column.points;
    file.commas += column.commas;
  }
  for (const MarkCounts& column : counts) {
    contents.marks.push_back(choose_mark(column, file, contents.separator));
  }
}

inline void add_row(Contents& contents, const Record& record, std::vector<MarkCounts>& counts) {
  if (record.width > contents.columns) {
    refuse_file(contents.path, "line ", record.start.line, " has ", record.width, " cells, in ",
                shown(line_at(contents.source, record.start)), "; expected ", contents.columns,
                ". Quote a cell that holds the separator, or set CsvOptions::separator or "
                "CsvOptions::skip_lines");
  }
  // Between runs of blanks, there is no telling which cell of a short row is the missing one.
  const bool shifted = contents.separator == ' ' && record.width < contents.columns;
  const std::size_t width = shifted ? 0 : std::min(record.cells.size(), contents.columns);
  for (std::size_t i = 0; i < width; ++i) {
    const std::string_view cell = record.cells[i].content;
    const Number found = parse_number(cell);
    contents.values.push_back(found.value);
    contents.spellings.push_back(found.spelling);
    if (found.spelling >= Spelling::point && !may_be_grouped(cell)) {
      ++(found.spelling == Spelling::point ? counts[i].points : counts[i].commas);
    }
  }
  contents.rows.push_back(record.start);
  contents.first_cells.push_back(contents.values.size());
}

inline void read_rows(Contents& contents, const Sample& sample, Position start,
                      std::optional<char> decimal_mark) {
  const bool starts_with_number = !sample.numeric_columns.empty() && sample.numeric_columns[0] == 0;
  std::vector<MarkCounts> counts(contents.columns);
  RecordReader reader(contents.source, contents.separator, start);
  for (Record record; reader.next(record);) {
    const bool commented_out = starts_with_number && contents.source[record.start.offset] == '#' &&
                               is_number(record.at(0).substr(1));
    if (!commented_out) {
      add_row(contents, record, counts);
    }
  }
  if (!reader.problem().empty()) {
    refuse_file(contents.path, reader.problem());
  }
  choose_marks(contents, counts, decimal_mark);
}

/// A trailing separator adds no column, but a last column may be mostly empty, or lack a name.
inline std::size_t count_columns(const Sample& sample, const Header& header) {
  std::size_t columns = sample.usual_width;
  for (std::size_t i = header.first_row; i < sample.records.size(); ++i) {
    if (sample.usual_cells == 0 || sample.records[i].cells.size() == sample.usual_cells) {
      columns = std::max(columns, sample.records[i].width);
    }
  }
  return header.names ? std::clamp(columns, header.names->width, header.names->cells.size())
                      : columns;
}

/// Past the lines to skip, and Excel's sep=; if it comes next.
inline Sample sample_top(std::string_view source, const CsvOptions& options) {
  Position start;
  while (start.line <= options.skip_lines && start.offset < source.size()) {
    start = next_line(source, start);
  }
  std::optional<char> separator = options.separator;
  std::string_view line = line_at(source, start);
  line.remove_prefix(line.starts_with('"') ? 1 : 0);
  if (line.size() > 4 && lower_case(line.substr(0, 4)) == "sep=" &&
      separators.find(line[4]) != std::string_view::npos) {
    separator = separator.value_or(line[4]);
    start = next_line(source, start);
  }
  return separator ? take_sample(source, *separator, start)
                   : sample_with_best_separator(source, start);
}

inline Contents parse(const std::filesystem::path& path, std::string bytes,
                      const CsvOptions& options) {
  Contents contents;
  contents.path = path;
  contents.source = decode(path, std::move(bytes));
  const Sample sample = sample_top(contents.source, options);
  if (!sample.problem.empty()) {
    refuse_file(path, sample.problem);
  }
  if (sample.records.empty()) {
    refuse_file(path, "is empty", options.skip_lines > 0 ? " below CsvOptions::skip_lines" : "",
                "; expected a table");
  }
  const Header header = find_header(path, contents.source, sample, options.header);
  contents.separator = sample.separator;
  contents.columns = count_columns(sample, header);
  for (std::size_t i = 0; header.names && i < contents.columns; ++i) {
    contents.names.push_back(without_apostrophe(header.names->cells[i].unescaped()));
  }
  const Position start =
      header.first_row > 0 ? sample.records[header.first_row - 1].end : sample.records[0].start;
  read_rows(contents, sample, start, options.decimal_mark);
  return contents;
}

}  // namespace modcomb::detail::csv
