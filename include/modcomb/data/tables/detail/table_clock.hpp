#pragma once

// Finds the clock of a table, and reads it.

#include <algorithm>
#include <cmath>
#include <modcomb/data/clock.hpp>
#include <modcomb/data/tables/data_table.hpp>
#include <string>

namespace modcomb::detail {

inline Index count_known(const Eigen::VectorXd& values) {
  return std::count_if(values.data(), values.data() + values.size(),
                       [](double value) { return !std::isnan(value); });
}

/// What the top of a column holds.
enum class StampKind { none, dates, times_of_day, full };

inline StampKind stamps_in(const DataTable& table, Index column) {
  Index dates = 0;
  Index times = 0;
  Index stamps = 0;
  Names top = table.labels(column, 50);
  std::erase(top, "");
  for (const std::string& cell : top) {
    if (const auto stamp = csv::is_number(cell) ? std::nullopt : StampParser::parse(cell)) {
      ++stamps;
      dates += stamp->dates[0] != 0.0 && cell.find(':') == std::string::npos && stamp->seconds == 0
                   ? 1
                   : 0;
      times += stamp->cycle > 0 ? 1 : 0;
    }
  }
  if (2 * stamps <= std::ssize(top)) {
    return StampKind::none;
  }
  if (dates == stamps || times == stamps) {
    return dates == stamps ? StampKind::dates : StampKind::times_of_day;
  }
  return StampKind::full;
}

/// The columns that a clock's name stands for: one, or with a comma a date and a time of day.
inline Columns clock_columns(const DataTable& table, const std::string& name) {
  const std::size_t comma = name.find(',');
  if (comma == std::string::npos || std::ranges::count(table.names(), name) > 0) {
    return {table.find(name)};
  }
  return {table.find(name.substr(0, comma)), table.find(name.substr(comma + 1))};
}

struct TableClock {
  ParsedTimes parsed = {};  ///< all NaN if the column is empty
  bool has_stamps = false;  ///< if so, they have become seconds; numbers keep their unit
};

/// `usual` is the order of day and month unless the dates contradict it, and `order` overrules it.
inline TableClock read_clock(const DataTable& table, const std::string& name, DateOrder order,
                             DateOrder usual) {
  const Columns columns = clock_columns(table, name);
  if (columns.size() == 1 && stamps_in(table, columns[0]) == StampKind::none) {
    const Eigen::VectorXd numbers = table.numbers(columns[0]);
    const std::optional<Eigen::VectorXd> dates = packed_dates(numbers);
    return {{dates.value_or(numbers)}, dates.has_value()};
  }
  Names stamps = table.labels(columns[0]);
  const Names times = columns.size() > 1 ? table.labels(columns[1]) : Names{};
  for (std::size_t row = 0; row < std::min(stamps.size(), times.size()); ++row) {
    stamps[row] = stamps[row].empty() || times[row].empty() ? "" : stamps[row] + " " + times[row];
  }
  try {
    return {parse_times(stamps, order == DateOrder::detect ? usual : order), true};
  } catch (const InvalidArgument&) {
    return {parse_times(stamps, order), true};
  }
}

/// Whether it mostly rises or mostly falls, and does so in at least this share of the rows.
inline bool runs_one_way(const Eigen::VectorXd& values, double share) {
  Index rises = 0;
  Index falls = 0;
  for (Index row = 1; row < values.size(); ++row) {
    rises += values(row) > values(row - 1) ? 1 : 0;
    falls += values(row) < values(row - 1) ? 1 : 0;
  }
  return 10 * std::min(rises, falls) < std::max(rises, falls) &&
         static_cast<double>(std::max(rises, falls)) >
             share * static_cast<double>(count_known(values));
}

/// A name that only hints at time, as on_time does, may be that of a counter which often rests.
inline bool looks_like_clock(const DataTable& table, Index column) {
  if (stamps_in(table, column) != StampKind::none) {
    const Names top = table.labels(column, 100'000);
    return std::ranges::count(top, top[0]) < std::ssize(top);
  }
  const std::string name = table.name_of(column);
  const std::string field = name.substr(name.rfind('.') + 1);
  if (csv::names_a_clock(name) || csv::names_a_clock(field)) {
    return runs_one_way(table.numbers(column), 0.005);
  }
  const std::string letters = csv::letters_of(field);
  return (letters.find("time") != std::string::npos ||
          csv::is_among(letters, " ts tout millis micros ms sec secs second seconds xaxis ")) &&
         runs_one_way(table.numbers(column), 0.9);
}

/// Its name, or its number if that would be ambiguous.
inline std::string unique_name(const DataTable& table, Index column) {
  return std::ranges::count(table.names(), table.name_of(column)) > 1 ? text(column)
                                                                      : table.name_of(column);
}

/// The first column that looks like a clock, of those closest to the first of the `signals`; empty
/// if there is none.
inline std::string guess_clock(const DataTable& table, const Columns& signals) {
  std::string name;
  for (Index i = 0, closest = -1; i < std::min<Index>(table.cols(), 1000); ++i) {
    const Index kinship = signals.empty() ? 0 : table.source().kinship(i, signals[0]);
    if (kinship <= closest || std::ranges::count(signals, i) > 0) {
      continue;
    }
    const bool is_pair = stamps_in(table, i) == StampKind::dates && i + 1 < table.cols() &&
                         stamps_in(table, i + 1) == StampKind::times_of_day;
    if (is_pair || looks_like_clock(table, i)) {
      name = unique_name(table, i) + (is_pair ? ',' + unique_name(table, i + 1) : "");
      closest = kinship;
    }
  }
  return name;
}

/// For a short table of samples, whose clock may rise too seldom for `guess_clock`: the first
/// column that is named like a time; empty if there is none. Equations cannot do without their
/// clock, so it refuses a table in which some other column might be that. `signals` and `others`
/// are none.
inline std::string clock_of_samples(const DataTable& table, const Columns& signals,
                                    const Names& others) {
  std::string rising;
  for (Index i = 0; i < std::min<Index>(table.cols(), 1000); ++i) {
    const std::string name = table.name_of(i);
    if (std::ranges::count(signals, i) + std::ranges::count(others, name) > 0) {
      continue;
    }
    const std::string word = csv::lower_case(name.substr(0, name.find_first_of(" ([_/.-")));
    if (csv::names_a_clock(name) ||
        csv::is_among(
            word,
            " sec seconds min minute minutes hr hour hours day days week weeks year years ")) {
      return unique_name(table, i);
    }
    const Eigen::ArrayXd values = table.numbers(i);
    const Index steps = std::max<Index>(values.size() - 1, 0);
    const Index rises = (values.tail(steps) > values.head(steps)).count();
    rising = rising.empty() && rises > 3 * (values.tail(steps) < values.head(steps)).count()
                 ? name
                 : rising;
  }
  if (!rising.empty()) {
    refuse_file(table.path(), OptionName{"ReadOptions::time"},
                "no column is named like a clock, though ", csv::shown(rising),
                " might be one; expected the clock to be named, or to be none");
  }
  return {};
}

/// Historians put a clock before each tag. If those differ, the values of a row do not belong
/// together.
inline void check_one_clock(const DataTable& table, const std::string& clock,
                            const Columns& signals) {
  const Index first = clock_columns(table, clock).back();
  for (const Index signal : signals) {
    const Index own = signal - 1;
    if (own <= first + 1 || std::ranges::count(signals, own) > 0 ||
        table.source().kinship(own, signals[0]) != 0 ||
        stamps_in(table, own) != stamps_in(table, first) || !looks_like_clock(table, own) ||
        csv::letters_of(table.name_of(own)).find("time") == std::string::npos) {
      continue;
    }
    const Names stamps = table.labels(own);
    const Names others = table.labels(first);
    if (stamps != others) {
      refuse_file(table.path(), OptionName{"ReadOptions::time"}, csv::shown(table.name_of(signal)),
                  " has a clock of its own in column ", own, ", which differs from that in column ",
                  first, " at row ", std::ranges::mismatch(stamps, others).in1 - stamps.begin(),
                  "; expected one clock for all columns. If its rows do belong together, name it "
                  "as the clock");
    }
  }
}

}  // namespace modcomb::detail
