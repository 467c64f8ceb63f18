#pragma once

// Finds values that a logger writes when it has none.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/recordings/detail/repair/signal.hpp>
#include <vector>

namespace modcomb::detail::repair {

/// Nines such as -999 and 9999.9, the ends of the integer types, or an overflow such as 9.9e37.
inline bool looks_like_filler(double value) {
  constexpr std::array ends{7999.0, 32767.0,      32768.0,      65535.0,
                            6999.0, 2147483647.0, 2147483648.0, 4294967295.0};
  const double size = std::abs(value);
  if (size < 99 || size >= 1e30) {
    return size >= 1e30;
  }
  const double shortfall = std::pow(10.0, std::ceil(std::log10(size))) - size;
  const auto is_close = [&](double unit) { return std::abs(shortfall - unit) < 0.02 * unit; };
  return std::ranges::any_of(std::array{1.0, 0.1, 0.01, 0.001}, is_close) ||
         std::ranges::count(ends, size) > 0;
}

inline void leave_out_values(Log& log, Index column, const Signal& signal,
                             const std::vector<Span>& spans) {
  for (const Span span : spans) {
    log.leave_out(FindingKind::outliers, column, signal.rows_of(span),
                  text("has the filler value ", signal.values[span.begin]));
  }
}

/// Such a value is a filler only if it lies far from all the others. -999 is also one where nothing
/// else is negative.
inline void leave_out_known_fillers(Log& log, Index column, const Values& stated) {
  const Signal signal(log, column);
  const auto is_stated = [&](double value) { return std::ranges::count(stated, value) > 0; };
  Values others = signal.values;
  std::erase_if(others, [&](double value) { return is_stated(value) || looks_like_filler(value); });
  const double lowest = quantile(others, 0.001);
  const double highest = quantile(others, 0.999);
  const double width = highest - lowest;
  const auto is_filler = [&](Index i) {
    const double value = signal.values[i];
    const bool is_far =
        value > highest + 2 * width || value < lowest - 2 * width || (value <= -999 && lowest >= 0);
    return is_stated(value) || (width > 0 && is_far && looks_like_filler(value));
  };
  leave_out_values(log, column, signal, spans_where({0, signal.size()}, is_filler));
}

/// Any other filler of an output, such as 0 among pressures of 101,325: one exact value, far beyond
/// the rest, which the output reaches in a single step that no input explains.
inline void leave_out_far_values(Log& log, Index column) {
  for (const bool is_highest : {true, false}) {
    const Signal signal(log, column);
    const double extreme = is_highest ? signal.range.upper : signal.range.lower;
    Interval rest{infinity, -infinity};
    double largest_move = 0;
    Index count = 0;
    for (Index i = 0; i < signal.size(); ++i) {
      if (const double value = signal.values[i]; value == extreme) {
        ++count;
      } else {
        rest = {std::min(rest.lower, value), std::max(rest.upper, value)};
        const bool is_exit = i > 0 && signal.values[i - 1] == extreme;
        largest_move = std::max(largest_move, is_exit ? 0 : signal.moves[i]);
      }
    }
    const double distance = std::max(extreme - rest.upper, rest.lower - extreme);
    if (largest_move == 0 ||
        distance < std::max(2 * (rest.upper - rest.lower), 20 * largest_move) ||
        4 * count > signal.size()) {
      continue;
    }
    std::vector<Span> spans =
        spans_where({0, signal.size()}, [&](Index i) { return signal.values[i] == extreme; });
    // A long rest before a start, or after a stop, may be real.
    std::erase_if(spans, [&](Span span) {
      return span.size() > short_hole && (span.begin == 0 || span.end == signal.size());
    });
    drop_responses(log, signal, spans);
    leave_out_values(log, column, signal, spans);
  }
}

}  // namespace modcomb::detail::repair
