#pragma once

// Tells titles, names and units from the data below them.

#include <algorithm>
#include <modcomb/data/tables/detail/csv_header_rows.hpp>
#include <optional>
#include <vector>

namespace modcomb::detail::csv {

struct Header {
  std::optional<Record> names;
  std::size_t first_row = 0;  ///< among the records of the sample
};

/// Searches upwards from the first row that is surely data. Where a line can be read in two ways,
/// it refuses the file and names the option that settles it.
class HeaderFinder {
 public:
  HeaderFinder(const std::filesystem::path& path, std::string_view source, const Sample& sample,
               const Names& known_names)
      : path_(path),
        source_(source),
        sample_(sample),
        records_(sample.records),
        known_names_(known_names) {}

  [[nodiscard]] Header find() const {
    if (sample_.first_full_row == records_.size()) {
      return {records_.front(), 1};
    }
    const std::size_t full_row = first_row_of_table();
    std::size_t first_row = full_row;
    while (first_row > 0 && !is_heading(sample_, records_[first_row - 1])) {
      --first_row;
    }
    Header header{first_row > 0 ? names_above(first_row) : std::nullopt, first_row};
    header.first_row = below_settings(first_row, full_row, header.names.has_value());
    check_first_row(records_[header.first_row], header.names.has_value());
    if (!header.names) {
      header.names = commented_names(records_[header.first_row].start);
    }
    return header;
  }

 private:
  [[noreturn]] void doubt(const Record& record, std::string_view readings,
                          OptionName option) const {
    refuse_file(path_, option, "line ", record.start.line, " is ",
                shown(line_at(source_, record.start)), ", which could be ", readings,
                "; expected the header or the lines to skip to be stated");
  }

  [[nodiscard]] bool has_blank_above(std::size_t i) const {
    return records_[i - 1].end.line < records_[i].start.line;
  }

  [[nodiscard]] bool is_wide_heading(const Record& record) const {
    return record.width >= sample_.usual_width && is_heading(sample_, record);
  }

  /// A preamble can hold a few lines that look like data, above the names of the real table.
  [[nodiscard]] std::size_t first_row_of_table() const {
    std::size_t first = sample_.first_full_row;
    for (std::size_t i = first + 1; 5 * (i - first) < records_.size() - first; ++i) {
      if (!is_wide_heading(records_[i]) || !has_distinct_cells(records_[i]) ||
          sample_.usual_width < 2) {
        continue;
      }
      const auto repeats = [&](const Record& earlier) {
        return line_at(source_, earlier.start) == line_at(source_, records_[i].start);
      };
      if (std::any_of(records_.data(), records_.data() + i, repeats)) {
        break;  // the logger has started again
      }
      const bool has_own_names = first > 0 && is_wide_heading(records_[first - 1]);
      std::size_t row = i;
      while (row < records_.size() && !is_surely_data(sample_, records_[row])) {
        ++row;
      }
      if (row < records_.size() &&
          (!has_own_names || has_blank_above(i) || records_[i - 1].width < sample_.usual_width)) {
        first = row;
      }
      i = row;
    }
    return first;
  }

  /// Passes over lines such as "Rate,100", and over dashes as units. One line alone that is as wide
  /// as the table may be its names, or a damaged row.
  [[nodiscard]] std::size_t below_settings(std::size_t first_row, std::size_t full_row,
                                           bool is_named) const {
    std::size_t end = first_row;
    std::size_t wide_lines = 0;
    for (std::size_t i = first_row; i < full_row; ++i) {
      const Record& line = records_[i];
      const bool is_setting = has_misplaced_word(sample_, line) && is_word(line.at(0)) &&
                              !starts_like_number(line.at(0));
      if (is_setting || (i == first_row && is_row_of_dashes(line))) {
        end = i + 1;
        wide_lines += is_setting && line.width == sample_.usual_width ? 1 : 0;
      } else if (is_named) {
        break;
      }
    }
    const bool is_lone =
        wide_lines == 1 && records_[end - 1].width == sample_.usual_width && !has_blank_above(end);
    return is_lone ? end - 1 : end;
  }

  /// The lines that may hold the names, from the top: those as wide as the table, in the block that
  /// ends at `first_row`. Units, rules and markers such as [Data] may stand below them.
  [[nodiscard]] std::vector<const Record*> header_rows(std::size_t first_row) const {
    std::vector<const Record*> rows;
    const std::size_t widest = std::max(sample_.usual_cells, records_[first_row - 1].width);
    for (std::size_t i = first_row; i-- > 0;) {
      const Record& line = records_[i];
      const bool has_names = std::any_of(rows.begin(), rows.end(),
                                         [](const Record* row) { return !is_row_of_units(*row); });
      if (is_wide_heading(line) && (line.width <= widest || rows.empty())) {
        if (has_names && has_blank_above(i + 1) && !has_blank_above(first_row)) {
          break;
        }
        rows.insert(rows.begin(), &line);
      } else if (line.has_number() || (has_names && line.cells.size() < sample_.usual_width)) {
        // Oscilloscopes number their channels, above units that repeat.
        if (rows.size() == 1 && !has_distinct_cells(*rows[0]) && has_distinct_cells(line) &&
            is_word(line.at(0)) && line.width == sample_.usual_width) {
          rows[0] = &line;
        }
        break;
      }
    }
    return rows;
  }

  /// The row with the names that the caller knows, else the only one that is fit for names, else
  /// the only one that starts with a clock.
  [[nodiscard]] const Record& names_among(std::vector<const Record*> rows) const {
    const auto keep = [&](const auto& test) {
      if (std::any_of(rows.begin(), rows.end(), test)) {
        std::erase_if(rows, [&](const Record* row) { return !test(row); });
      }
    };
    std::ptrdiff_t most_known = 0;
    for (const Record* row : rows) {
      most_known = std::max(most_known, count_known(*row, known_names_));
    }
    const bool follows_settings = rows.size() > 2 || rows[0] != records_.data();
    keep([&](const Record* row) { return count_known(*row, known_names_) == most_known; });
    keep([](const Record* row) { return !is_row_of_units(*row) && !row->has_number(); });
    if (std::all_of(rows.begin(), rows.end(),
                    [](const Record* row) { return is_row_of_units(*row); })) {
      return *rows[0];
    }
    keep([](const Record* row) { return has_distinct_cells(*row); });
    keep([](const Record* row) { return names_a_clock(row->at(0)); });
    // Above a narrow table, settings such as "Units,V" are as wide as its names.
    if (rows.size() > 1 && !(follows_settings && sample_.usual_width <= 2)) {
      doubt(*rows.back(), "units, mistyped data, or names below a title",
            {"CsvOptions::skip_lines"});
    }
    return *rows.back();
  }

  [[nodiscard]] std::optional<Record> names_above(std::size_t first_row) const {
    const Record& last = records_[first_row - 1];
    if (count_in_numeric_columns(sample_, last, starts_like_number) ==
            sample_.numeric_columns.size() &&
        !is_row_of_units(last) && count_known(last, known_names_) == 0) {
      doubt(last, "names or mistyped data", {"CsvOptions::header"});
    }
    const bool is_cell_short =
        last.cells.size() + 1 == sample_.usual_width && last.width > 1 && !is_row_of_units(last);
    if (const auto rows = header_rows(first_row); !rows.empty() && !is_cell_short) {
      return names_among(rows);
    }
    if (last.width > 1 ||
        (last.cells[0].quoted && records_[first_row].cells[0].quoted && sample_.usual_width == 2)) {
      return last;
    }
    if (could_be_one_number(records_[first_row])) {
      doubt(last,
            "a title, or the name of one column with decimal commas or grouped digits (which the "
            "separator ';' reads)",
            {"CsvOptions::skip_lines"});
    }
    return std::nullopt;
  }

  [[nodiscard]] bool could_be_one_number(const Record& row) const {
    return (sample_.separator == ',' || sample_.separator == ' ') && sample_.usual_width == 2 &&
           row.at(0).find('.') == std::string_view::npos &&
           is_number(text(row.at(0), ",", row.at(1)));
  }

  /// pandas heads the columns of an array with 0, 1, ..., and gives all its values a decimal mark.
  [[nodiscard]] bool could_be_column_numbers(const Record& row) const {
    const auto lacks_mark = [](const Cell& cell) {
      return parse_number(cell.content).spelling == Spelling::no_mark;
    };
    for (std::size_t i = 0; i < row.width; ++i) {
      if (row.at(i) != text(i)) {
        return false;
      }
    }
    return row.width > 1 && &row != &records_.back() &&
           std::none_of(&row + 1, &records_.back() + 1, [&](const Record& below) {
             return std::ranges::any_of(below.cells, lacks_mark);
           });
  }

  /// A row that mixes words and numbers is data only where nothing else would explain it.
  void check_first_row(const Record& row, bool named) const {
    const std::size_t words = count_in_numeric_columns(sample_, row, is_word);
    // pandas and R leave the corner above the row numbers empty.
    const bool empty_corner = row.at(0).empty() && sample_.numeric_columns.front() == 0;
    if (!named && (words > 0 || empty_corner)) {
      doubt(row, "names, a title or mistyped data", {"CsvOptions::header"});
    }
    if (!named && could_be_column_numbers(row)) {
      doubt(row, "the numbers of the columns, or data", {"CsvOptions::header"});
    }
    const auto is_quantity = [](std::string_view cell) { return is_number(cell) && cell != "1"; };
    if (count_in_numeric_columns(sample_, row, is_unit) > 0 &&
        count_in_numeric_columns(sample_, row, is_quantity) == 0) {
      doubt(row, "units or mistyped data", {"CsvOptions::header"});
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
  const Names& known_names_;
};

/// Adds the empty name that a header lacks, if it is a cell short.
inline void complete_names(const std::filesystem::path& path, const Sample& sample,
                           std::optional<bool> row_names, Header& header) {
  Record& names = *header.names;
  if (names.cells.size() + 1 != sample.usual_width || names.width != names.cells.size()) {
    return;
  }
  row_names = row_names ? row_names : has_row_names(sample, names, header.first_row);
  if (!row_names) {
    refuse_file(path, OptionName{"CsvOptions::row_names"}, "line ", names.start.line, " has ",
                names.width, " names for rows of ", sample.usual_width,
                " cells; expected to be told whether the first "
                "column has no name, or another separator");
  }
  names.cells.insert(*row_names ? names.cells.begin() : names.cells.end(), Cell{});
  ++names.width;
}

inline Header find_header(const std::filesystem::path& path, std::string_view source,
                          const Sample& sample, const CsvOptions& options) {
  Header header;
  if (options.header == CsvHeader::detect) {
    header = HeaderFinder(path, source, sample, options.known_names).find();
  } else if (options.header != CsvHeader::none) {
    const std::size_t rows = options.header == CsvHeader::names ? 1 : 2;
    header = {sample.records.front(), std::min(rows, sample.records.size())};
  }
  if (header.names) {
    complete_names(path, sample, options.row_names, header);
  }
  return header;
}

}  // namespace modcomb::detail::csv
