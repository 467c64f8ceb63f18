#pragma once

// Tells the unit of a clock of plain numbers, from its name or from its values. A unit is given in
// seconds, and is 0 if it is unknown.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/data/detail/repair/timing.hpp>
#include <modcomb/data/log_format.hpp>
#include <modcomb/data/tables/data_table.hpp>
#include <modcomb/data/tables/detail/stated_step.hpp>
#include <string_view>

namespace modcomb::detail {

/// The unit of a word such as "ms", or of one that ends in a capitalised unit, such as "TimeUS".
inline double unit_of_word(std::string_view word) {
  for (std::size_t i = 0; i < word.size(); ++i) {
    const bool starts_part = i == 0 || (word[i - 1] >= 'a' && word[i] >= 'A' && word[i] <= 'Z');
    if (const double unit = starts_part ? csv::seconds_in(word.substr(i)) : 0; unit > 0) {
      return unit;
    }
  }
  return 0;
}

/// The one unit that a label such as "t [min]", "time_ms" or "days since 2020" names. A single
/// letter counts only at the end, as d.time is the field of a struct.
inline double unit_in_label(std::string_view label) {
  constexpr std::string_view between = " _-./:,()[]{}<>\"'0123456789";
  label = label.substr(0, label.find_last_not_of(between) + 1);
  double found = 0;
  while (!label.empty()) {
    const std::string_view word = label.substr(0, label.find_first_of(between));
    label.remove_prefix(std::min(word.size() + 1, label.size()));
    const double unit = word.size() > 1 || label.empty() ? unit_of_word(word) : 0;
    if (unit > 0 && found > 0 && unit != found) {
      return 0;
    }
    found = std::max(found, unit);
  }
  return found;
}

/// The usual interval between the first stamps, which may have holes or run backwards.
inline double usual_step(const Eigen::VectorXd& times) {
  repair::Values intervals;
  for (Index row = 1; row < std::min<Index>(times.size(), 100'000); ++row) {
    intervals.push_back(std::abs(times(row) - times(row - 1)));
  }
  std::erase_if(intervals, [](double interval) { return !(interval > 0 && interval < 1e100); });
  return repair::timing_of(intervals).step;
}

/// The unit in which the stamps are dates from 1990 to 2100: ms, us or ns since 1970, or the days
/// of Excel or MATLAB. Seconds since midnight are as large as Excel's days, so those also need a
/// name that says "date", or a step that only makes sense in days.
inline double unit_of_dates(const Eigen::VectorXd& times, std::string_view name) {
  repair::Values stamps(times.begin(), times.end());
  stamps = repair::positive_among(std::move(stamps));
  const double early = repair::quantile(stamps, 0.01);
  const double late = repair::quantile(stamps, 0.99);
  const auto are_dates = [&](double unit, double at_1970) {
    constexpr double year = 365.25 * 86'400;
    return (early - at_1970) * unit > 20 * year && (late - at_1970) * unit < 130 * year;
  };
  for (const double unit : {1e-3, 1e-6, 1e-9}) {
    if (are_dates(unit, 0)) {
      return unit;
    }
  }
  if (!are_dates(86'400, 25'569) && !are_dates(86'400, 719'529)) {
    return 0;
  }
  const double seconds = 86'400 * usual_step(times);
  constexpr std::array periods{10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600};
  const bool is_usual = seconds < 7 || std::ranges::any_of(periods, [&](double period) {
                          return std::abs(seconds - period) < 0.01 * period;
                        });
  const std::string letters = csv::letters_of(name);
  return is_usual || letters.starts_with("date") || letters.starts_with("datum") ? 86'400 : 0;
}

struct ClockUnit {
  double seconds = 0;
  bool is_sure = false;  ///< it was stated, and not guessed from the size of the numbers
};

/// `times` are the numbers in that column, and `trained` is the format of the training, if any.
inline ClockUnit unit_of_clock(const DataTable& table, Index column, const Eigen::VectorXd& times,
                               const LogFormat& trained) {
  const Names& units = table.source().units;
  if (const double unit = units.empty() ? 0 : unit_in_label(units[column]); unit > 0) {
    return {unit, true};
  }
  const std::string name = table.name_of(column);
  if (const double unit = unit_in_label(name); unit > 0) {
    // The training may have overruled what this name says.
    return {name == trained.clock && trained.time_unit > 0 ? trained.time_unit : unit, true};
  }
  return {unit_of_dates(times, name), false};
}

}  // namespace modcomb::detail
