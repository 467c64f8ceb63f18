#pragma once

// The colours of a heat map, and the range of values that they span.

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/core/text.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <string>
#include <utility>

namespace modcomb::detail {

inline constexpr int heat_levels = 64;

/// Interpolates five colours of matplotlib's map viridis, whose lightness rises steadily from
/// purple to yellow. `level` is below `heat_levels`.
inline std::string heat_colour(int level) {
  constexpr std::array<std::array<double, 3>, 5> stops{
      {{68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}}};
  const double place = 4.0 * level / heat_levels;
  const auto below = static_cast<std::size_t>(place);
  const auto channel = [&](int i) {
    return std::lround(std::lerp(stops[below][i], stops[below + 1][i], place - std::floor(place)));
  };
  return text("rgb(", channel(0), ",", channel(1), ",", channel(2), ")");
}

/// The least and the greatest finite value, or two zeros if there is none.
inline std::pair<double, double> finite_range(const Eigen::MatrixXd& values) {
  std::pair range{infinity, -infinity};
  for (Index i = 0; i < values.size(); ++i) {
    if (std::isfinite(values(i))) {
      range = {std::min(range.first, values(i)), std::max(range.second, values(i))};
    }
  }
  return range.first <= range.second ? range : std::pair{0.0, 0.0};
}

}  // namespace modcomb::detail
