#pragma once

// No model can run without its inputs, so where one is unknown it is held or the recording is cut.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/signal.hpp>
#include <vector>

namespace modcomb::detail::repair {

/// Whether the four values on each side of a hole lie within `tolerance` of each other.
inline bool is_steady_around(std::span<const double> values, Span hole, Span all,
                             double tolerance) {
  Interval seen{infinity, -infinity};
  for (Index i = std::max(hole.begin - 4, all.begin); i < std::min(hole.end + 4, all.end); ++i) {
    seen = {std::fmin(seen.lower, values[i]), std::fmax(seen.upper, values[i])};
  }
  return seen.upper - seen.lower <= tolerance;
}

/// A wrong input spoils all that follows, so a short hole is held only where the input is steady,
/// or where cutting at each would leave only scraps. It returns the number of holes that it filled.
inline Index hold_input(Log& log, Index column) {
  const std::span<const double> values = log.column(column);
  if (holes_in(values, {0, log.rows()}).empty()) {
    return 0;
  }
  const Index spacing = usual_spacing(values);
  const double tolerance = 0.01 * Signal(log, column).usual_width();
  std::vector<Span> steady;
  std::vector<Span> others;
  for (const Part& part : log.parts) {
    for (const Span hole : holes_in(values, part.rows)) {
      if (hole.begin > part.rows.begin && hole.size() <= longest_hold(spacing)) {
        const bool is_safe = spacing > 1 || is_steady_around(values, hole, part.rows, tolerance);
        (is_safe ? steady : others).push_back(hole);
      }
    }
  }
  if (100 * std::ssize(others) > log.rows()) {
    steady.insert(steady.end(), others.begin(), others.end());
  }
  for (const Span hole : steady) {
    std::fill_n(&log.at(hole.begin, column), hole.size(), values[hole.begin - 1]);
  }
  return std::ssize(steady);
}

/// The stretches of at least two rows in which all inputs are known.
inline std::vector<Span> driven_stretches(const Log& log) {
  std::vector<bool> is_known(log.rows(), true);
  for (Index i = log.outputs(); i < log.columns(); ++i) {
    for (const Span hole : holes_in(log.column(i), {0, log.rows()})) {
      std::fill_n(is_known.begin() + hole.begin, hole.size(), false);
    }
  }
  std::vector<Span> stretches;
  for (const Part& part : log.parts) {
    for (const Span span : spans_where(part.rows, [&](Index row) { return is_known[row]; })) {
      if (span.size() > 1) {
        stretches.push_back(span);
      }
    }
  }
  return stretches;
}

}  // namespace modcomb::detail::repair
