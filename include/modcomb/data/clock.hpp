#pragma once

// Reads time stamps as loggers write them. docs/logs.md lists the forms.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/data/detail/repair/log.hpp>
#include <modcomb/data/detail/stamp.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// What `parse_times` returns.
struct ParsedTimes {
  /// From the start of 1970, or for stamps without a date from the first midnight; NaN where the
  /// text is no stamp. A stamp without a zone is taken as UTC.
  Eigen::VectorXd seconds = {};
  std::string note = {};                ///< what was assumed, if anything
  DateOrder order = DateOrder::detect;  ///< as it was stated, or as a day above 12 showed
};

namespace detail {

/// Adds a day, or an hour, each time that a clock without a date has gone round.
inline void count_cycles(Eigen::VectorXd& seconds, double cycle) {
  std::array<Index, 2> votes{};  // that it runs forwards, and backwards
  for (Index i = 1; i < seconds.size(); ++i) {
    votes[0] += seconds(i) > seconds(i - 1) ? 1 : 0;
    votes[1] += seconds(i) < seconds(i - 1) ? 1 : 0;
  }
  const double direction = votes[0] >= votes[1] ? 1 : -1;
  double last = repair::missing;
  double offset = 0;
  for (double& time : seconds) {
    if (!std::isnan(time)) {
      offset += direction * (std::exchange(last, time) - time) > cycle / 2 ? direction * cycle : 0;
      time += offset;
    }
  }
}

/// Whether no step is as long as a week, as it is where a day is taken for a month.
inline bool has_no_long_step(const Eigen::VectorXd& seconds) {
  double last = repair::missing;
  return std::ranges::none_of(seconds, [&](double time) {
    return !std::isnan(time) && std::abs(time - std::exchange(last, time)) >= 7 * seconds_in_day;
  });
}

/// `readings` are those of the day first and of the month first, and each explains all dates.
inline ParsedTimes likelier(const std::array<Eigen::VectorXd, 2>& readings,
                            const std::string& example) {
  const std::string doubt = text("day and month cannot be told apart in \"", example, "\"");
  const bool has_times_of_day = std::ranges::any_of(
      readings[0], [](double time) { return std::abs(std::fmod(time, seconds_in_day)) > 0; });
  repair::Values steps;
  for (Index i = 1; i < readings[0].size(); ++i) {
    steps.push_back(std::abs(readings[0](i) - readings[0](i - 1)));
  }
  // Daily rows in one order are monthly rows in the other.
  if (has_times_of_day &&
      repair::quantile(repair::positive_among(steps), 0.5) < seconds_in_day / 2) {
    for (const std::size_t order : {0U, 1U}) {
      if (has_no_long_step(readings[order])) {
        return {
            readings[order],
            text(doubt, ". The ", order == 0 ? "day" : "month", " is taken to come first, which ",
                 has_no_long_step(readings[1 - order]) ? "does not change the time steps"
                                                       : "leaves no jump of weeks",
                 "; the dates option sets that")};
      }
    }
  }
  refuse(OptionName{"ReadOptions::dates"}, doubt,
         "; expected the dates option to say which comes first");
}

/// Numbers such as 202402011030 as seconds, if all are dates of that kind.
inline std::optional<Eigen::VectorXd> packed_dates(const Eigen::VectorXd& numbers) {
  Eigen::VectorXd seconds = numbers;
  for (double& value : seconds) {
    if (std::isnan(value)) {
      continue;
    }
    std::string digits = exact_number(value);
    const bool is_packed = digits.size() >= 8 && digits.size() <= 14 && digits.size() % 2 == 0 &&
                           (digits.starts_with("19") || digits.starts_with("20"));
    digits.resize(14, '0');
    const auto stamp = is_packed && digits.substr(8, 2) < "24"
                           ? StampParser::parse(digits.insert(8, 1, 'T'))
                           : std::nullopt;
    if (!stamp) {
      return {};
    }
    value = *stamp->dates[0] + stamp->seconds;
  }
  return seconds;
}

}  // namespace detail

/// Reads ISO 8601, other dates with or without a time, and times of day. If day and month could be
/// swapped and the steps do not tell which is right, it throws `InvalidArgument`.
[[nodiscard]] inline ParsedTimes parse_times(const Names& stamps,
                                             DateOrder order = DateOrder::detect) {
  const Eigen::VectorXd unknown =
      Eigen::VectorXd::Constant(std::ssize(stamps), detail::repair::missing);
  std::array<Eigen::VectorXd, 2> readings{unknown, unknown};
  std::array<Index, 2> counts{};
  const std::string* doubtful = nullptr;
  double cycle = detail::infinity;
  for (Index row = 0; row < unknown.size(); ++row) {
    const std::optional<detail::Stamp> stamp = detail::StampParser::parse(stamps[row]);
    for (std::size_t i = 0; stamp && i < 2; ++i) {
      if (stamp->dates[i]) {
        readings[i](row) = *stamp->dates[i] + stamp->seconds;
        ++counts[i];
      }
      cycle = std::min(cycle, stamp->cycle);
      doubtful =
          doubtful == nullptr && stamp->dates[0] != stamp->dates[1] ? &stamps[row] : doubtful;
    }
  }
  if (order == DateOrder::detect && counts[0] == counts[1] && doubtful != nullptr) {
    return detail::likelier(readings, *doubtful);
  }
  const std::size_t better = counts[1] > counts[0] ? 1 : 0;
  const std::size_t stated = order == DateOrder::month_first ? 1 : 0;
  if (order != DateOrder::detect && counts[stated] < counts[better]) {
    detail::refuse(OptionName{"ReadOptions::dates"}, "some stamps are dates only if the ",
                   better == 0 ? "day" : "month", " comes first; expected that order to be stated");
  }
  ParsedTimes parsed{readings[order == DateOrder::detect ? better : stated]};
  const DateOrder shown = better == 0 ? DateOrder::day_first : DateOrder::month_first;
  parsed.order = counts[0] == counts[1] ? order : shown;
  if (cycle > 0) {
    detail::count_cycles(parsed.seconds, cycle);
  }
  return parsed;
}

}  // namespace modcomb
