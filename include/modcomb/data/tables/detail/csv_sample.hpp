#pragma once

// Splits the top of a file with each possible separator, and chooses the one that fits best.

#include <algorithm>
#include <map>
#include <modcomb/data/tables/detail/csv_records.hpp>
#include <optional>
#include <tuple>
#include <vector>

namespace modcomb::detail::csv {

/// The first records of a file, as one separator splits them.
struct Sample {
  char separator = ',';
  std::vector<Record> records;
  std::string problem;          ///< why the records end early, if they do
  std::size_t usual_width = 0;  ///< the commonest width of the records that hold numbers
  std::size_t usual_cells = 0;  ///< the same, but counting empty cells at the end
  std::vector<std::size_t> numeric_columns;
  std::vector<std::size_t> stamp_columns;  ///< those of text that starts with a digit, as dates do
  bool starts_empty = false;               ///< whether the first column is
  std::size_t first_full_row = 0;          ///< the first record that is surely data, or their count
};

/// In a tie, the size that comes first wins.
inline std::size_t most_common(const std::vector<std::size_t>& sizes) {
  std::map<std::size_t, int> counts;
  for (const std::size_t size : sizes) {
    ++counts[size];
  }
  const auto rarer = [&](std::size_t a, std::size_t b) { return counts[a] < counts[b]; };
  return sizes.empty() ? 0 : *std::max_element(sizes.begin(), sizes.end(), rarer);
}

/// Goes from the last record up, so that in a tie the rows win over the lines above them.
inline void find_usual_row(Sample& sample) {
  std::vector<std::size_t> widths;
  std::vector<std::size_t> cells;
  std::for_each(sample.records.rbegin(), sample.records.rend(), [&](const auto& record) {
    if (record.has_number()) {
      widths.push_back(record.width);
      cells.push_back(record.cells.size());
    }
  });
  sample.usual_width = most_common(widths);
  sample.usual_cells = most_common(cells);
  std::vector<std::ptrdiff_t> numbers(sample.usual_width);
  std::vector<std::ptrdiff_t> stamps(sample.usual_width);
  std::ptrdiff_t empty_starts = 0;
  for (const Record& record : sample.records) {
    for (std::size_t i = 0; i < record.width && record.width == sample.usual_width; ++i) {
      numbers[i] += is_number(record.at(i)) ? 1 : 0;
      stamps[i] += starts_like_number(record.at(i)) ? 1 : 0;
      empty_starts += i == 0 && record.at(0).empty() ? 1 : 0;
    }
  }
  const std::ptrdiff_t rows = std::count(widths.begin(), widths.end(), sample.usual_width);
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (2 * numbers[i] >= rows) {
      sample.numeric_columns.push_back(i);
    } else if (2 * stamps[i] > rows) {
      sample.stamp_columns.push_back(i);
    }
  }
  sample.starts_empty = 2 * empty_starts > rows;
}

template <class Test>
std::size_t count_in_numeric_columns(const Sample& sample, const Record& record, Test test) {
  return std::count_if(sample.numeric_columns.begin(), sample.numeric_columns.end(),
                       [&](std::size_t column) { return test(record.at(column)); });
}

/// Whether the record has a word where the rows have numbers or stamps, as a line "Gain,1,1" does.
inline bool has_misplaced_word(const Sample& sample, const Record& record) {
  return count_in_numeric_columns(sample, record, is_word) > 0 ||
         std::any_of(sample.stamp_columns.begin(), sample.stamp_columns.end(), [&](std::size_t i) {
           return is_word(record.at(i)) && !starts_like_number(record.at(i));
         });
}

/// Whether the record is like the usual row in all that tells it from a line of a preamble.
inline bool is_surely_data(const Sample& sample, const Record& record) {
  return count_in_numeric_columns(sample, record, is_number) > 0 &&
         record.cells.size() > sample.numeric_columns.back() &&
         record.width <= sample.usual_cells && !has_misplaced_word(sample, record) &&
         !(sample.starts_empty && is_word(record.at(0)));
}

inline Sample take_sample(std::string_view source, char separator, Position start) {
  Sample sample;
  sample.separator = separator;
  RecordReader reader(source, separator, start);
  const auto wants_more = [&records = sample.records, start] {
    return records.size() < 8 ||
           (records.size() < 400 && records.back().end.offset - start.offset < 200'000);
  };
  for (Record record; wants_more() && reader.next(record);) {
    sample.records.push_back(record);
  }
  sample.problem = reader.problem();
  find_usual_row(sample);
  const auto is_full = [&](const Record& record) {
    return 2 * count_in_numeric_columns(sample, record, is_number) > sample.numeric_columns.size();
  };
  const auto begin = sample.records.begin();
  const auto end = sample.records.end();
  const auto sure = std::find_if(
      begin, end, [&](const Record& record) { return is_surely_data(sample, record); });
  sample.first_full_row = (sure != end ? sure : std::find_if(begin, end, is_full)) - begin;
  return sample;
}

/// Whether text would give up a number if it were split further.
inline bool hides_number(std::string_view cell) {
  for (std::size_t start = 0; start < cell.size();) {
    const std::size_t end = std::min(cell.find_first_of(separators, start), cell.size());
    if (is_number(cell.substr(start, end - start))) {
      return true;
    }
    start = end + 1;
  }
  return false;
}

/// Scores a separator; higher is better. A header as wide as the rows counts first, and then how
/// few cells look wrongly split. A separator that does not split the rows gets no score.
inline std::optional<std::tuple<bool, double>> merit(const Sample& sample) {
  bool header_fits = false;
  double rows = 0;
  double doubtful = 0;
  double unsplit = 0;
  for (std::size_t i = 0; i < sample.records.size(); ++i) {
    const Record& record = sample.records[i];
    if (i < sample.first_full_row) {
      header_fits |= record.width >= std::max<std::size_t>(2, sample.usual_width) &&
                     record.width <= sample.usual_cells;
      continue;
    }
    ++rows;
    unsplit += record.cells.size() < 2 || !record.has_number() ? 1 : 0;
    for (const Cell& cell : record.cells) {
      // Digits in groups may also be two numbers, so they count as text here.
      const bool is_text = !cell.quoted && !cell.content.empty() &&
                           parse_ungrouped_number(cell.content).spelling == Spelling::not_a_number;
      doubtful += is_text && (sample.separator == ' ' || hides_number(cell.content)) ? 1 : 0;
    }
  }
  if (rows == 0 || (2 * unsplit > rows && !header_fits)) {
    return std::nullopt;
  }
  return std::tuple{header_fits && 2 * unsplit <= rows, -doubtful / rows};
}

inline Sample sample_with_best_separator(std::string_view source, Position start) {
  std::tuple<bool, double> best_merit{};
  bool has_best = false;
  Sample best;
  std::optional<char> splits_first_line;  // all there is to go by in a table without numbers
  for (const char separator : separators) {
    Sample sample = take_sample(source, separator, start);
    const bool splits = !sample.records.empty() && sample.records.front().width > 1;
    if (!splits_first_line && separator != ' ' && (splits || !sample.problem.empty())) {
      splits_first_line = separator;
    }
    if (const auto found = merit(sample); found && (!has_best || *found > best_merit)) {
      best_merit = *found;
      has_best = true;
      best = std::move(sample);
    }
  }
  if (!has_best) {
    return take_sample(source, splits_first_line.value_or(','), start);
  }
  return best;
}

}  // namespace modcomb::detail::csv
