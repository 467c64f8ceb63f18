#pragma once

// Finds values that a logger writes when it has none.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/data/detail/repair/response_check.hpp>
#include <modcomb/data/detail/repair/spikes.hpp>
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

inline void leave_out_filler(Log& log, Index column, Span rows) {
  log.leave_out(FindingKind::outliers, column, rows,
                text("has the filler value ", log.at(rows.begin, column)));
}

/// The values that the user has named mean "no measurement", so no finding keeps them for a score.
inline void leave_out_stated_fillers(Log& log, Index column, const Values& fillers) {
  const auto is_stated = [&](Index row) {
    return std::ranges::count(fillers, log.at(row, column)) > 0;
  };
  for (const Span rows : spans_where({0, log.rows()}, is_stated)) {
    const std::string fault = text("has the filler value ", log.at(rows.begin, column));
    log.erase(column, rows);
    log.leave_out(FindingKind::outliers, column, rows, fault);
  }
}

/// The rows whose values look like fillers and lie far from all the others. -999 is also suspect
/// where nothing else is negative.
inline std::vector<Span> suspected_fillers(const Log& log, Index column) {
  const Signal signal(log, column);
  Values others = signal.values;
  std::erase_if(others, looks_like_filler);
  const double lowest = quantile(others, 0.001);
  const double highest = quantile(others, 0.999);
  const double width = highest - lowest;
  std::vector<Span> spans = spans_where({0, signal.size()}, [&](Index i) {
    const double value = signal.values[i];
    const bool is_far =
        value > highest + 2 * width || value < lowest - 2 * width || (value <= -999 && lowest >= 0);
    return width > 0 && is_far && looks_like_filler(value);
  });
  for (Span& span : spans) {
    span = signal.rows_of(span);
  }
  return spans;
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
  drop_confirmed(log, column, signal, runs);
  for (const Span run : runs) {
    const Span rows = signal.rows_of(run);
    leave_out_filler(log, column, rows);
    for (Index i = log.outputs(); rows.begin > 0 && rows.end < log.rows() && i < log.columns();
         ++i) {
      const std::span<const double> input = log.column(i);
      const double value = signal.values[run.begin];
      if (std::ranges::count(input.subspan(rows.begin, rows.size()), value) == rows.size() &&
          input[rows.begin - 1] != value && input[rows.end] != value) {
        leave_out_filler(log, i, rows);
      }
    }
  }
}

/// Whether the plant can have been given this value of an input. It cannot if that is an overflow,
/// or the only negative value, or if the logger has written a filler into an output too.
inline bool may_be_a_setting(const Log& log, Index input, Index row, double lowest_other) {
  for (Index output = 0; output < log.outputs(); ++output) {
    if (const double reading = log.column(output)[row];
        !std::isnan(reading) && looks_like_filler(reading)) {
      return false;
    }
  }
  const double value = log.column(input)[row];
  return std::abs(value) < 1e30 && (value > 0 || lowest_other < 0);
}

/// Leaves out the suspected fillers of the inputs, but for those that an output responds to.
inline void leave_out_input_fillers(Log& log, const Suspects& suspects, Names& notes) {
  if (std::ranges::all_of(suspects.begin() + log.outputs(), suspects.end(),
                          &std::vector<Span>::empty)) {
    return;
  }
  Log trusted = without(log, suspects);
  for (Index i = 0; i < log.outputs(); ++i) {
    leave_out_dropouts(trusted, i);
    leave_out_spikes(trusted, i);
  }
  const RangeCheck range_check(trusted, suspects);
  ResponseCheck response_check(log, suspects);
  for (Index i = log.outputs(); i < log.columns(); ++i) {
    const double lowest = Signal(trusted, i).range.lower;
    bool is_noted = false;
    for (const Span rows : suspects[i]) {
      if (!may_be_a_setting(log, i, rows.begin, lowest) ||
          !(range_check.confirms(rows) || response_check.confirms(i, rows))) {
        leave_out_filler(log, i, rows);
      } else if (!std::exchange(is_noted, true)) {
        notes.push_back(text(log.names[i], " has the value ", log.at(rows.begin, i), " from row ",
                             log.source_rows[rows.begin],
                             ". It is taken as real, not as a filler, since an output responds"));
      }
    }
  }
}

/// Leaves out the values that look like fillers, unless the other columns show them to be real.
inline void leave_out_fillers(Log& log, Names& notes) {
  Suspects suspects;
  for (Index i = 0; i < log.columns(); ++i) {
    suspects.push_back(suspected_fillers(log, i));
  }
  leave_out_input_fillers(log, suspects, notes);
  suspects.resize(log.outputs());
  if (std::ranges::all_of(suspects, &std::vector<Span>::empty)) {
    return;
  }
  suspects.resize(log.columns());  // the inputs have none left
  ResponseCheck check(log, suspects);
  for (Index i = 0; i < log.outputs(); ++i) {
    for (const Span rows : suspects[i]) {
      if (!check.confirms(i, rows)) {
        leave_out_filler(log, i, rows);
      }
    }
  }
}

}  // namespace modcomb::detail::repair
