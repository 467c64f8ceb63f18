#pragma once

// Splits the top of a file with each possible separator, and chooses the one that fits best.

#include <algorithm>
#include <map>
#include <modcomb/io/tables/detail/csv_records.hpp>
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
  std::size_t first_full_row = 0;  ///< the first record that is surely data, or their count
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
  for (const Record& record : sample.records) {
    for (std::size_t i = 0; i < record.width && record.width == sample.usual_width; ++i) {
      numbers[i] += is_number(record.at(i)) ? 1 : 0;
    }
  }
  const std::ptrdiff_t rows = std::count(widths.begin(), widths.end(), sample.usual_width);
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (2 * numbers[i] >= rows) {
      sample.numeric_columns.push_back(i);
    }
  }
}

template <class Test>
std::size_t count_in_numeric_columns(const Sample& sample, const Record& record, Test test) {
  return std::count_if(sample.numeric_columns.begin(), sample.numeric_columns.end(),
                       [&](std::size_t column) { return test(record.at(column)); });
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
  sample.first_full_row =
      std::find_if(sample.records.begin(), sample.records.end(), is_full) - sample.records.begin();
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
      const bool is_text = !cell.quoted && !cell.content.empty() && !is_number(cell.content);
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
