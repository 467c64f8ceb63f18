#pragma once

// How a committee makes one output of those of its members: a trimmed mean.

#include <algorithm>
#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <numeric>

namespace modcomb::detail {

/// How many of the lowest and of the highest values the consensus leaves out. Of three it is the
/// median, and of more the mean of the middle third, so a few wild members cannot move it.
inline Index trimmed_of(Index count) { return count / 3; }

/// The trimmed mean of `values`, which it sorts.
inline double consensus_of(double* values, Index count) {
  std::sort(values, values + count);
  const Index kept = count - 2 * trimmed_of(count);
  return std::accumulate(values + trimmed_of(count), values + trimmed_of(count) + kept, 0.0) /
         static_cast<double>(kept);
}

/// The median absolute deviation, scaled to the standard deviation of a normal distribution. It
/// overwrites `deviations`.
inline double spread_of(double* deviations, Index count) {
  std::transform(deviations, deviations + count, deviations,
                 [](double value) { return std::abs(value); });
  return 1.48 * consensus_of(deviations, count);
}

}  // namespace modcomb::detail
