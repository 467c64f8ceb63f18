#pragma once

// Finds angles that wrap round, and unwraps them: each step is taken the short way (Itoh, 1982).

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/signal.hpp>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb::detail::repair {

/// Whether both lie within one turn, from 0 or about 0, but for a little noise.
inline bool share_a_turn(double a, double b, double period) {
  const double lowest = std::min(a, b) / period;
  const double highest = std::max(a, b) / period;
  constexpr double noise = 0.02;
  return (lowest >= -noise && highest <= 1 + noise) || std::max(-lowest, highest) <= 0.5 + noise;
}

inline bool fits_one_turn(const Signal& signal, double period) {
  return share_a_turn(quantile(signal.values, 0.005), quantile(signal.values, 0.995), period);
}

/// An angle's leaps are a full turn, to within the size of the moves around them. Other signals
/// also make leaps of other sizes, or stand still between them.
inline bool wraps(const Signal& signal, double period) {
  const auto is_leap = [&](double move) { return move > 0.4 * period; };
  Index turns = 0;
  Index other_leaps = 0;
  for (Index i = 0; i < signal.size(); ++i) {
    const double move = signal.moves[i];
    if (!is_leap(move) || !share_a_turn(signal.values[i - 1], signal.values[i], period)) {
      continue;
    }
    Values around = signal.moves_around({i, i}, 10);
    std::erase_if(around, is_leap);
    const double pace = quantile(around, 1);
    const bool is_turn = move > 0.6 * period && pace > 0 && period - move <= 2 * pace &&
                         period - move <= 10 * std::max(quantile(around, 0.75), signal.resolution);
    ++(is_turn ? turns : other_leaps);
  }
  return turns > 4 * other_leaps && fits_one_turn(signal, period);
}

/// The fewest whole turns that bring `value` as close to `range` as can be.
inline double turns_towards(Interval range, double value, double period) {
  const auto distance = [&](double turns) {
    const double moved = value + turns * period;
    return std::abs(moved - std::clamp(moved, range.lower, range.upper));
  };
  const double needed = (std::clamp(value, range.lower, range.upper) - value) / period;
  const double fewer = std::trunc(needed);
  const double more = fewer + std::copysign(1.0, needed);
  return distance(more) < distance(fewer) ? more : fewer;
}

/// Unwraps the values of one recording, and puts them on the turn that is closest to `seen`.
inline void unwrap(std::span<double> values, double period, const std::optional<Interval>& seen) {
  double turns = 0;
  double last = values[0];
  double sum = 0;
  for (double& value : values) {
    if (std::abs(value) <= 1.1 * period) {  // a spike must not turn all that follows it
      turns += std::abs(last) <= 1.1 * period ? std::round((last - value) / period) : 0;
      last = value;
    }
    sum += value += turns * period;
  }
  const double shift =
      seen ? turns_towards(*seen, sum / static_cast<double>(values.size()), period) : 0;
  for (double& value : values) {
    value += shift * period;
  }
}

/// `known` is the column in the training data, if it was an angle there.
inline std::optional<AngleColumn> unwrap_angle(Log& log, Index column, const AngleColumn* known) {
  Signal signal(log, column);
  double period = known != nullptr && fits_one_turn(signal, known->period) ? known->period : 0;
  for (const double turn : {2 * std::numbers::pi, 360.0}) {
    period = period == 0 && wraps(signal, turn) ? turn : period;
  }
  if (period == 0 || signal.size() == 0) {
    return {};
  }
  Columns recordings(log.rows());
  for (const Part& part : log.parts) {
    std::fill_n(recordings.begin() + part.rows.begin, part.rows.size(), part.recording);
  }
  std::optional<Interval> seen = known != nullptr ? std::optional(known->range) : std::nullopt;
  for (Index begin = 0, end = 1; begin < signal.size(); ++end) {
    if (end < signal.size() && recordings[signal.rows[end]] == recordings[signal.rows[begin]]) {
      continue;
    }
    const std::span<double> own(signal.values.data() + begin, end - begin);
    unwrap(own, period, seen);
    const auto [lowest, highest] = std::ranges::minmax(own);
    seen = Interval{std::min(lowest, seen ? seen->lower : lowest),
                    std::max(highest, seen ? seen->upper : highest)};
    begin = end;
  }
  const std::vector<Span> moved = spans_where({0, signal.size()}, [&](Index i) {
    return std::exchange(log.at(signal.rows[i], column), signal.values[i]) != signal.values[i];
  });
  if (!moved.empty()) {
    log.report(FindingKind::wrapped, log.names[column],
               signal.rows_of({moved.front().begin, moved.back().end}),
               text(log.names[column], " is an angle that wraps round every ",
                    period == 360 ? "360 degrees" : "2 pi",
                    ", so it is unwrapped, and so are its predictions"));
  }
  return AngleColumn{log.names[column], period, *seen};
}

}  // namespace modcomb::detail::repair
