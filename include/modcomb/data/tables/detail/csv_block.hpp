#pragma once

// Reads the numbers of a block of rows, independently of the rest of the file.

#include <algorithm>
#include <cfloat>
#include <cstdint>
#include <modcomb/core/decimal.hpp>
#include <modcomb/data/tables/detail/csv_contents.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail::csv {

/// How many numbers can only be read with a decimal point, and how many only with a comma.
struct MarkCounts {
  std::size_t points = 0;
  std::size_t commas = 0;

  void operator+=(MarkCounts more) {
    points += more.points;
    commas += more.commas;
  }
};

struct ScannedNumber {
  Number number;
  bool may_be_grouped = false;
};

/// Reads a number such as -12.5, 1,5 or 1e3 from text that has a zero byte at `end`. Returns where
/// the number stops, or null for anything else.
inline const char* scan_number(const char* start, const char* end, char separator,
                               ScannedNumber& found) {
  std::uint64_t digits = 0;
  double scale = *start == '-' ? -1 : 1;
  const char* const first = start + (*start == '-' ? 1 : 0);
  const char* at = first;
  for (; is_digit(*at); ++at) {
    digits = 10 * digits + static_cast<unsigned>(*at - '0');
  }
  const char* const mark = at;
  if (mark == first) {
    return nullptr;
  }
  found.number.spelling = Spelling::no_mark;
  if ((*mark == '.' || (*mark == ',' && separator != ',')) && is_digit(mark[1])) {
    found.number.spelling = *mark == '.' ? Spelling::point : Spelling::comma;
    for (++at; is_digit(*at); ++at, scale *= 10) {
      digits = 10 * digits + static_cast<unsigned>(*at - '0');
    }
  }
  // Up to 15 digits and their scale are exact doubles, so one division rounds correctly, except on
  // the x87. With from_chars for these too, a file would be read no faster than by pandas.
  if (at - first <= 15 && *at != 'e' && *at != 'E' && FLT_EVAL_METHOD == 0) {
    found.number.value = static_cast<double>(digits) / scale;
  } else if (const char* const stop = read_double(start, end, found.number.value);
             stop != nullptr && stop >= at) {
    at = stop;
  } else {
    return nullptr;
  }
  found.may_be_grouped = at - mark == 4 && may_be_grouped({start, at});
  return at;
}

/// Collects rows in storage of its own, so that several threads can each fill one.
class RowBlock {
 public:
  explicit RowBlock(const Contents& contents)
      : contents_(contents), counts_(contents.columns), row_(contents.columns) {}

  /// Adds full rows of nothing but plain numbers, and stops at any other line.
  Position add_plain_rows(Position start, std::size_t end) {
    const char* const source = contents_.source.c_str();
    while (start.offset < end) {
      const char* at = scan_plain_row(source + start.offset);
      if (at == nullptr) {
        break;
      }
      add_row(start, contents_.columns);
      at += at[0] == '\r' && at[1] == '\n' ? 2 : 1;
      start = {static_cast<std::size_t>(at - source), start.line + 1};
    }
    return start;
  }

  void add_record(const Record& record) {
    const std::size_t columns = contents_.columns;
    if (record.width > columns) {
      refuse_file(
          contents_.path, OptionName{"CsvOptions::separator"}, "line ", record.start.line, " has ",
          record.width, " cells, in ", shown(line_at(contents_.source, record.start)),
          "; expected ", columns,
          ". Quote a cell that holds the separator, or state the separator or the lines to skip");
    }
    // Between runs of blanks, there is no telling which cell of a short row is the missing one.
    const bool shifted = contents_.separator == ' ' && record.width < columns;
    const std::size_t width = shifted ? 0 : std::min(record.cells.size(), columns);
    for (std::size_t i = 0; i < width; ++i) {
      row_[i] = {parse_number(record.at(i)), may_be_grouped(record.at(i))};
    }
    add_row(record.start, width);
  }

  /// Adds the rows to the table. `lines_above` is added to the line numbers that the rows were
  /// given.
  void append_to(Contents& all, std::vector<MarkCounts>& counts, Index lines_above) const {
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      all.rows.push_back({rows_[i].offset, rows_[i].line + lines_above});
      all.first_cells.push_back(all.values.size() + ends_[i]);
    }
    all.values.insert(all.values.end(), values_.begin(), values_.end());
    all.spellings.insert(all.spellings.end(), spellings_.begin(), spellings_.end());
    for (std::size_t i = 0; i < counts.size(); ++i) {
      counts[i] += counts_[i];
    }
  }

 private:
  /// Fills `row_`, and returns the line break that ends it, or null if the row is not plain.
  const char* scan_plain_row(const char* const start) {
    const char* const end = contents_.source.c_str() + contents_.source.size();
    const char separator = contents_.separator;
    const char* at = start;
    bool separated = true;
    for (ScannedNumber& cell : row_) {
      while (*at == ' ') {
        ++at;
      }
      at = scan_number(at, end, separator, cell);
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

  void add_row(Position start, std::size_t width) {
    const std::size_t first = values_.size();
    values_.resize(first + width);
    spellings_.resize(first + width);
    const ScannedNumber* const cells = row_.data();
    MarkCounts* const counts = counts_.data();
    for (std::size_t i = 0; i < width; ++i) {
      const auto [value, spelling] = cells[i].number;
      values_[first + i] = value;
      spellings_[first + i] = spelling;
      if (spelling >= Spelling::point && !cells[i].may_be_grouped) {
        ++(spelling == Spelling::point ? counts[i].points : counts[i].commas);
      }
    }
    rows_.push_back(start);
    ends_.push_back(values_.size());
  }

  const Contents& contents_;
  std::vector<Position> rows_;
  std::vector<std::size_t> ends_;  ///< where each row ends in `values_` and `spellings_`
  std::vector<double> values_;
  std::vector<Spelling> spellings_;
  std::vector<MarkCounts> counts_;
  std::vector<ScannedNumber> row_;
};

}  // namespace modcomb::detail::csv
