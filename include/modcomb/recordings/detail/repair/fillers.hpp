#pragma once

// Finds values that a logger writes when it has none.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/recordings/detail/repair/signal.hpp>
#include <utility>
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
inline void leave_out_known_fillers(Log& log, Index column, const RepairOptions& options) {
  const Signal signal(log, column);
  const auto is_stated = [&](double value) {
    return std::ranges::count(options.fillers, value) > 0;
  };
  Values others = signal.values;
  std::erase_if(others, [&](double value) { return is_stated(value) || looks_like_filler(value); });
  const double lowest = quantile(others, 0.001);
  const double highest = quantile(others, 0.999);
  const double width = highest - lowest;
  const auto is_filler = [&](Index i) {
    const double value = signal.values[i];
    const bool is_far =
        value > highest + 2 * width || value < lowest - 2 * width || (value <= -999 && lowest >= 0);
    return is_stated(value) || (width > 0 && is_far && looks_like_filler(value) &&
                                options.allows(FindingKind::outliers));
  };
  leave_out_values(log, column, signal, spans_where({0, signal.size()}, is_filler));
}

/// The runs of one exact value that a moving signal leaps into and out of. At an end of the data
/// there is only one leap, so the run must be short and the leap larger still.
inline std::vector<Span> leaps_to_one_value(const Signal& signal) {
  std::vector<Span> runs;
  const double least = std::max(0.15 * signal.usual_width(), 8 * signal.resolution);
  for (Index begin = 0, end = 1; begin < signal.size(); begin = end++) {
    while (end < signal.size() && signal.values[end] == signal.values[begin]) {
      ++end;
    }
    const Span run{begin, end};
    const bool is_inside = begin > 0 && end < signal.size();
    const double leap =
        is_inside ? signal.height_of(run) : signal.moves[begin > 0 ? begin : end % signal.size()];
    if (leap <= least || (is_inside ? run.size() < 2 : run.size() > short_hole)) {
      continue;
    }
    const Values around = signal.moves_around(run, is_inside ? 15 : 3);
    if (quantile(around, 0.5) > 0 &&
        leap > (is_inside ? 8 * quantile(around, 0.8) : 20 * quantile(around, 1))) {
      runs.push_back(run);
    }
  }
  return runs;
}

/// Any other filler of an output, such as the 0 of a broken link: one exact value, which the output
/// reaches and leaves far faster than it otherwise moves, with no input to explain that. An input
/// that does the same in the same rows has dropped out with it.
inline void leave_out_dropouts(Log& log, Index column) {
  const Signal signal(log, column);
  std::vector<Span> runs = leaps_to_one_value(signal);
  Values other_moves = signal.moves;
  for (const Span run : runs) {
    other_moves[run.begin] = other_moves[run.end % signal.size()] = 0;
  }
  const double fast = quantile(std::move(other_moves), 0.99);
  std::erase_if(runs, [&](Span run) {
    return std::max(signal.moves[run.begin], signal.moves[run.end % signal.size()]) < 5 * fast;
  });
  drop_responses(log, signal, runs);
  leave_out_values(log, column, signal, runs);
  for (const Span run : runs) {
    const Span rows = signal.rows_of(run);
    for (Index i = log.outputs(); rows.begin > 0 && rows.end < log.rows() && i < log.columns();
         ++i) {
      const std::span<const double> input = log.column(i);
      const double value = signal.values[run.begin];
      if (std::ranges::count(input.subspan(rows.begin, rows.size()), value) == rows.size() &&
          input[rows.begin - 1] != value && input[rows.end] != value) {
        log.leave_out(FindingKind::outliers, i, rows, text("has the filler value ", value));
      }
    }
  }
}

}  // namespace modcomb::detail::repair
