#pragma once

// Tells from rising stamps how a recording was sampled: its step, its gaps, and whether it is even.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/log.hpp>
#include <modcomb/data/nominal_step.hpp>
#include <numeric>
#include <vector>

namespace modcomb::detail::repair {

/// A time step makes at most so many rows of one.
inline constexpr double most_upsampling = 100;

enum class Spacing {
  even,     ///< but for rounding, jitter and a few rows that were lost
  rounded,  ///< even, but the stamps' last digit is nearly as long as a step
  on_grid,  ///< on some of the instants of an even clock
  uneven,
};

struct Timing {
  /// The ends of a short recording fix its step only roughly.
  [[nodiscard]] bool has_step(double other) const {
    return std::abs(step - other) <= (0.01 + 0.4 / std::max(intervals, 4.0)) * other;
  }

  [[nodiscard]] bool is_even() const {
    return spacing == Spacing::even || spacing == Spacing::rounded;
  }

  /// How many steps an interval on the grid stands for.
  [[nodiscard]] double steps_in(double interval) const {
    return step > 0 && spacing != Spacing::rounded ? std::round(interval / step) : 1;
  }

  Spacing spacing = Spacing::even;
  double step = 0;            ///< 0 if there is no interval to tell it
  double longest = infinity;  ///< a longer interval is a gap
  double intervals = 0;       ///< how many there are, without the gaps
};

inline double sum_of(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

/// The shortest and the longest interval that the logger keeps up for eight rows in turn, as when
/// it writes quickly during a pulse and slowly at rest. The shortest must recur in 1% of the rows.
inline Interval sustained_intervals(const Values& intervals) {
  constexpr Index run = 8;
  Values uppers;
  double longest = 0;
  for (auto first = intervals.begin(); intervals.end() - first >= run; ++first) {
    const auto [lower, upper] = std::minmax_element(first, first + run);
    uppers.push_back(*upper);
    longest = std::max(longest, *lower);
  }
  return {uppers.empty() ? infinity : quantile(uppers, 0.01), longest};
}

/// A gap stands apart from the other intervals by a factor of five. The long waits of a logger that
/// writes on change do not, as they come in all lengths. Nor does a slower rate that it keeps up,
/// unless that is a thousand times slower.
inline double longest_wait(const Values& intervals) {
  const double usual = quantile(intervals, 0.9);
  const double slow = sustained_intervals(intervals).upper;
  const double common = slow < 1000 * usual ? std::max(usual, slow) : usual;
  const double limit = 5 * std::max(common, quantile(intervals, 0.98));
  double longest = common;
  for (double reach = 0; reach < longest && longest < limit;) {
    reach = longest;
    for (const double interval : intervals) {
      longest = interval <= 5 * reach ? std::max(longest, interval) : longest;
    }
  }
  return std::min(longest, limit);
}

/// The mean of the intervals that round to one step, starting from a guess at that.
inline double step_near(const Values& intervals, double step) {
  for (int round = 0; round < 2; ++round) {
    Values single = intervals;
    std::erase_if(single, [&](double one) { return one < 0.5 * step || one > 1.51 * step; });
    step = single.empty() ? step : sum_of(single) / static_cast<double>(single.size());
  }
  return step;
}

/// Whether the stamps lie within a fifth of a step of an even grid. Each 16 in a row get a grid of
/// their own, which allows for a logger that times each row from the one before. An interval of
/// over ten steps always fits, as rounding hardly changes it.
inline bool follows_grid(const Values& intervals, double step) {
  Values spreads;
  for (std::size_t first = 0; first < intervals.size(); first += 16) {
    Interval offsets{0, 0};
    double offset = 0;
    for (std::size_t i = first; i < std::min(first + 16, intervals.size()); ++i) {
      offset += intervals[i] > 10 * step ? 0 : std::remainder(intervals[i] / step, 1.0);
      offsets = {std::min(offsets.lower, offset), std::max(offsets.upper, offset)};
    }
    spreads.push_back(offsets.upper - offsets.lower);
  }
  const auto wide = std::ranges::count_if(spreads, [](double spread) { return spread > 0.42; });
  return 20 * wide <= std::ssize(spreads) && std::ranges::max(spreads) < 1.2;
}

/// Whether the intervals are of one tick and of two, by turns as regular as rounding makes them.
inline bool is_coarsely_rounded(const Values& intervals) {
  const double tick = std::ranges::min(intervals);
  const double step = sum_of(intervals) / static_cast<double>(intervals.size());
  if (intervals.size() < 20 || std::ranges::max(intervals) > 2.02 * tick || step < 1.05 * tick ||
      std::ranges::any_of(intervals,
                          [&](double one) { return one > 1.02 * tick && one < 1.98 * tick; })) {
    return false;
  }
  double offset = 0;
  return std::ranges::all_of(intervals,
                             [&](double one) { return std::abs(offset += one - step) < 2 * tick; });
}

/// `intervals` are positive, in a `unit` of so many seconds, or 0 if that is unknown.
inline Timing timing_of(Values intervals, double unit = 0) {
  if (intervals.empty()) {
    return {};
  }
  const double longest = longest_wait(intervals);
  std::erase_if(intervals, [&](double interval) { return interval > longest; });
  const auto count = static_cast<double>(intervals.size());
  if (is_coarsely_rounded(intervals)) {
    return {Spacing::rounded, sum_of(intervals) / count, longest, count};
  }
  // A long log is spread over a million rows at most, or else over 20 times its own.
  const double finest =
      sum_of(intervals) / std::clamp(1e6, 20 * count, 0.9 * most_upsampling * count);
  const double median = quantile(intervals, 0.5);
  const auto [fast, slow] = sustained_intervals(intervals);
  const double usual = 5 * fast < median ? fast : median;
  for (const double guess : {usual, quantile(intervals, 0.1)}) {
    const double step = step_near(intervals, guess);
    if (step < finest || !follows_grid(intervals, step)) {
      continue;
    }
    double steps = 0;
    double skips = 0;
    for (const double interval : intervals) {
      steps += std::round(interval / step);
      skips += std::round(interval / step) == 1 ? 0 : 1;
    }
    const bool is_even = skips <= std::max(3.0, 0.02 * count) && 2 * skips < count &&
                         slow < 1.5 * step && std::ranges::min(intervals) >= 0.5 * step;
    return {is_even ? Spacing::even : Spacing::on_grid, sum_of(intervals) / steps,
            is_even ? (short_hole + 1.5) * step : longest, count};
  }
  const double step = std::max(usual, finest);
  return {Spacing::uneven, simplest_step(step, 0.02 * step, unit), longest, count};
}

}  // namespace modcomb::detail::repair
