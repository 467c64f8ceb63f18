#pragma once

// Tells titles, names and units from the data below them.

#include <algorithm>
#include <modcomb/io/tables/detail/csv_sample.hpp>
#include <optional>
#include <vector>

namespace modcomb::detail::csv {

struct Header {
  std::optional<Record> names;
  std::size_t first_row = 0;  ///< among the records of the sample
};

inline bool is_word(std::string_view cell) { return !is_missing(cell) && !is_number(cell); }

/// Whether the record has no number, and has a word in a column where the rows have numbers.
inline bool is_heading(const Sample& sample, const Record& record) {
  return !record.has_number() && count_in_numeric_columns(sample, record, is_word) > 0;
}

inline bool is_row_of_units(const Record& record) {
  std::size_t words = 0;
  std::size_t units = 0;
  for (const Cell& cell : record.cells) {
    if (is_unit(cell.content)) {
      ++units;
    } else if (starts_like_number(cell.content)) {
      return false;
    }
    words += is_word(cell.content) ? 1 : 0;
  }
  return units > 0 && 2 * units > words;
}

/// Searches upwards from the first row that is surely data. Where a line can be read in two ways,
/// it refuses the file and names the option that settles it.
class HeaderFinder {
 public:
  HeaderFinder(const std::filesystem::path& path, std::string_view source, const Sample& sample)
      : path_(path), source_(source), sample_(sample), records_(sample.records) {}

  [[nodiscard]] Header find() const {
    if (sample_.first_full_row == records_.size()) {
      return {records_.front(), 1};
    }
    std::size_t first_row = sample_.first_full_row;
    while (first_row > 0 && !is_heading(sample_, records_[first_row - 1])) {
      --first_row;
    }
    Header header{first_row > 0 ? names_above(first_row) : std::nullopt, first_row};
    check_first_row(records_[first_row], header.names.has_value());
    if (!header.names) {
      header.names = commented_names(records_[first_row].start);
    }
    return header;
  }

 private:
  [[noreturn]] void doubt(const Record& record, std::string_view readings,
                          std::string_view fields) const {
    refuse_file(path_, "line ", record.start.line, " is ", shown(line_at(source_, record.start)),
                ", which could be ", readings, "; expected ", fields, " to say which");
  }

  [[nodiscard]] std::optional<Record> names_above(std::size_t first_row) const {
    const Record& last = records_[first_row - 1];
    for (std::size_t i = first_row - 1; i-- > 0;) {
      const Record& rival = records_[i];
      if (rival.width < sample_.usual_width ||
          rival.width > std::max(sample_.usual_cells, last.width) || !is_heading(sample_, rival)) {
        continue;
      }
      if (i + 2 == first_row && is_row_of_units(last)) {
        return rival;
      }
      const bool set_apart = records_[first_row - 2].end.line < last.start.line &&
                             last.end.line == records_[first_row].start.line;
      if (!set_apart || last.width < sample_.usual_width) {
        doubt(last, "units, mistyped data, or names below a title",
              "CsvOptions::header or CsvOptions::skip_lines");
      }
    }
    if (count_in_numeric_columns(sample_, last, starts_like_number) ==
        sample_.numeric_columns.size()) {
      doubt(last, "names or mistyped data", "CsvOptions::header");
    }
    if (last.width > 1 || sample_.usual_width == 1) {
      return last;
    }
    if (could_be_one_number(records_[first_row])) {
      doubt(last, "a title, or the name of one column with decimal commas or grouped digits",
            "CsvOptions::skip_lines or CsvOptions::separator (';' for one column)");
    }
    return std::nullopt;
  }

  [[nodiscard]] bool could_be_one_number(const Record& row) const {
    return (sample_.separator == ',' || sample_.separator == ' ') && sample_.usual_width == 2 &&
           row.at(0).find('.') == std::string_view::npos &&
           is_number(text(row.at(0), ",", row.at(1)));
  }

  /// A row that mixes words and numbers is data only where nothing else would explain it.
  void check_first_row(const Record& row, bool named) const {
    const std::size_t words = count_in_numeric_columns(sample_, row, is_word);
    // pandas and R leave the corner above the row numbers empty.
    const bool empty_corner = row.at(0).empty() && sample_.numeric_columns.front() == 0;
    if (!named && (words > 0 || empty_corner)) {
      doubt(row, "names, a title or mistyped data", "CsvOptions::header or CsvOptions::skip_lines");
    }
    const auto is_quantity = [](std::string_view cell) { return is_number(cell) && cell != "1"; };
    const auto is_dash = [](std::string_view cell) { return cell == "-"; };
    if (named &&
        count_in_numeric_columns(sample_, row, is_dash) == sample_.numeric_columns.size()) {
      doubt(row, "units or missing data", "CsvOptions::header");
    }
    if (count_in_numeric_columns(sample_, row, is_unit) > 0 &&
        count_in_numeric_columns(sample_, row, is_quantity) == 0) {
      doubt(row, "units or mistyped data", "CsvOptions::header");
    }
  }

  /// NumPy's savetxt writes the names as a comment, right above the data.
  [[nodiscard]] std::optional<Record> commented_names(Position data) const {
    const std::string_view above = trim(source_.substr(0, data.offset));
    const std::string_view line = above.substr(above.find_last_of("\r\n") + 1);
    Record names;
    if (line.starts_with('#') && RecordReader(line.substr(1), sample_.separator, {}).next(names) &&
        names.width == sample_.usual_width && !names.has_number()) {
      return names;
    }
    return std::nullopt;
  }

  const std::filesystem::path& path_;
  std::string_view source_;
  const Sample& sample_;
  const std::vector<Record>& records_;
};

inline Header find_header(const std::filesystem::path& path, std::string_view source,
                          const Sample& sample, CsvHeader stated) {
  if (stated == CsvHeader::detect) {
    return HeaderFinder(path, source, sample).find();
  }
  if (stated == CsvHeader::none) {
    return {};
  }
  const std::size_t rows = stated == CsvHeader::names ? 1 : 2;
  return {sample.records.front(), std::min(rows, sample.records.size())};
}

}  // namespace modcomb::detail::csv
