#pragma once

// Turns bytes into a table: decodes them, samples the top, finds the header, and reads the rows.

#include <algorithm>
#include <modcomb/data/tables/detail/csv_header.hpp>
#include <modcomb/data/tables/detail/csv_rows.hpp>
#include <string>
#include <utility>

namespace modcomb::detail::csv {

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

/// A long preamble fills the sample of the top, and an odd one spoils it. The rows further down
/// then give the layout, and the sample runs on until it has met enough of them.
inline Sample past_preamble(std::string_view source, Position start, std::optional<char> separator,
                            Sample top) {
  const Position inside =
      next_line(source, {start.offset + (source.size() - start.offset) / 3 * 2});
  Sample deep = separator ? take_sample(source, *separator, inside)
                          : sample_with_best_separator(source, inside);
  const auto share_of_data = [&](const std::vector<Record>& records) {
    const auto count = std::count_if(records.begin(), records.end(),
                                     [&](const Record& one) { return is_surely_data(deep, one); });
    return static_cast<double>(count) /
           static_cast<double>(std::max<std::size_t>(records.size(), 1));
  };
  if (deep.records.size() < 8 || !deep.problem.empty() || share_of_data(deep.records) < 0.8 ||
      (top.problem.empty() &&
       share_of_data(take_sample(source, deep.separator, start).records) > 0.5)) {
    return top;
  }
  deep.records.clear();
  Record record;
  for (std::size_t rows = 0; rows < 400 && start.offset < source.size();) {
    RecordReader reader(source, deep.separator, start);
    if (!reader.next(record)) {  // a stray quote spoils only its own line
      start = reader.problem().empty() ? reader.position() : next_line(source, record.start);
      continue;
    }
    if (deep.records.size() > max_preamble_lines) {
      return top;
    }
    const bool is_data = is_surely_data(deep, record);
    deep.first_full_row = is_data && rows == 0 ? deep.records.size() : deep.first_full_row;
    rows += is_data ? 1 : 0;
    deep.records.push_back(record);
    start = reader.position();
  }
  return deep.first_full_row < deep.records.size() ? deep : top;
}

/// Samples the file below the lines to skip, and below Excel's line sep=; if that comes next.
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
  Sample top = separator ? take_sample(source, *separator, start)
                         : sample_with_best_separator(source, start);
  return options.header == CsvHeader::detect
             ? past_preamble(source, start, separator, std::move(top))
             : top;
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
    refuse_file(path, "is empty", options.skip_lines > 0 ? " below the skipped lines" : "",
                "; expected a table");
  }
  const Header header = find_header(path, contents.source, sample, options);
  contents.separator = sample.separator;
  contents.columns = count_columns(sample, header);
  for (std::size_t i = 0; header.names && i < contents.columns; ++i) {
    contents.names.push_back(without_apostrophe(header.names->cells[i].unescaped()));
  }
  for (std::size_t row = 1; header.names && row < header.first_row; ++row) {
    const bool is_below_names = sample.records[row - 1].start.offset == header.names->start.offset;
    for (std::size_t i = 0; is_below_names && i < contents.columns; ++i) {
      contents.units.emplace_back(sample.records[row].at(i));
    }
  }
  contents.words_start_remarks =
      header.names && (sample.starts_empty || std::ranges::count(sample.numeric_columns, 0U) > 0 ||
                       std::ranges::count(sample.stamp_columns, 0U) > 0);
  const Position start =
      header.first_row > 0 ? sample.records[header.first_row - 1].end : sample.records[0].start;
  RowReader(contents, sample, start).read(options.decimal_mark);
  return contents;
}

}  // namespace modcomb::detail::csv
