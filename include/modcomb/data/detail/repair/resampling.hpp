#pragma once

// Fills `to`, at the positions 0, 1, ..., from the known values at rising `positions`. A hole of
// over `longest_hole` values stays one.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/log.hpp>
#include <span>

namespace modcomb::detail::repair {

/// The next known value after `i`, or the end.
inline Index next_known(std::span<const double> values, Index i) {
  return std::find_if(values.begin() + i + 1, values.end(),
                      [](double value) { return !std::isnan(value); }) -
         values.begin();
}

/// For an output: linear between its values.
inline void interpolate(std::span<const double> from, const Values& positions, Index longest_hole,
                        std::span<double> to) {
  for (Index a = next_known(from, -1), next = 0; a < std::ssize(from); a = next) {
    next = next_known(from, a);
    const Index b = next < std::ssize(from) && next - a - 1 <= longest_hole ? next : a;
    for (auto k = static_cast<std::size_t>(std::ceil(positions[a]));
         k < to.size() && static_cast<double>(k) <= positions[b]; ++k) {
      const double way = static_cast<double>(k) - positions[a];
      to[k] = way > 0 ? std::lerp(from[a], from[b], way / (positions[b] - positions[a])) : from[a];
    }
  }
}

/// For an input: held until its next value, and averaged over each step, as it acts through all of
/// that.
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
