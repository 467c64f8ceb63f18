#pragma once

// Fills `to`, at the instants 0, 1, ..., from the known values at rising `positions`.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/log.hpp>
#include <span>
#include <vector>

namespace modcomb::detail::repair {

/// The next known value after `i`, or the end.
inline Index next_known(std::span<const double> values, Index i) {
  return std::find_if(values.begin() + i + 1, values.end(),
                      [](double value) { return !std::isnan(value); }) -
         values.begin();
}

/// For an output: each instant gets the mean of the values within half a step of it, and stays
/// without a value if there are none. The mean keeps what is faster than the step from aliasing.
/// It is moved from its own time to the instant along the smaller of the slopes beside it, which
/// makes no overshoot at a jump (the minmod limiter; Roe, 1986).
inline void average(std::span<const double> from, const Values& positions, std::span<double> to) {
  struct Mean {
    double instant;
    double position = 0;
    double value = 0;
    double count = 0;
  };
  std::vector<Mean> means;
  for (Index i = next_known(from, -1); i < std::ssize(from); i = next_known(from, i)) {
    if (means.empty() || means.back().instant < std::round(positions[i])) {
      means.push_back({std::round(positions[i])});
    }
    Mean& mean = means.back();
    mean.position += (positions[i] - mean.position) / ++mean.count;
    mean.value += (from[i] - mean.value) / mean.count;
  }
  const auto slope_after = [&](Index i) {
    return (means[i + 1].value - means[i].value) / (means[i + 1].position - means[i].position);
  };
  const Index count = std::ssize(means);
  for (Index i = 0; i < count && means[i].instant < static_cast<double>(to.size()); ++i) {
    double slope = 0;
    if (count > 2) {
      const Index middle = std::clamp<Index>(i, 1, count - 2);
      const auto [low, high] = std::minmax({slope_after(middle - 1), slope_after(middle)});
      slope = std::clamp(0.0, low, high);
    }
    to[static_cast<std::size_t>(means[i].instant)] =
        means[i].value + slope * (means[i].instant - means[i].position);
  }
}

/// For an input: held until its next value, and averaged over each step, as it acts through all of
/// that. A hole of over `longest_hole` values stays one.
inline void hold(std::span<const double> from, const Values& positions, Index longest_hole,
                 std::span<double> to) {
  Values shares(to.size());  // of each step, over which the input is known
  for (Index a = next_known(from, -1), next = 0; a < std::ssize(from); a = next) {
    next = next_known(from, a);
    const Index b = next - a - 1 <= longest_hole ? next : a + 1;
    const double stop = b < std::ssize(from) ? positions[b] : infinity;
    for (auto k = static_cast<std::size_t>(positions[a]); k < to.size(); ++k) {
      const auto left = static_cast<double>(k);
      const double share = std::min(stop, left + 1) - std::max(positions[a], left);
      if (share <= 0) {
        break;
      }
      shares[k] += share;
      to[k] = shares[k] == share ? from[a] : std::lerp(to[k], from[a], share / shares[k]);
    }
  }
}

}  // namespace modcomb::detail::repair
