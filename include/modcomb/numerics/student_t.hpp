#pragma once

// Quantiles of Student's t distribution.

#include <algorithm>
#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <numbers>

namespace modcomb::detail {

/// The probability that |T| < sqrt(freedom) tan(angle), by the finite series of Abramowitz and
/// Stegun, Handbook of Mathematical Functions, 26.7.3 and 26.7.4.
inline double student_coverage(double angle, Index freedom) {
  const bool is_odd = freedom % 2 == 1;
  const double cosine = std::cos(angle);
  double sum = 0;
  double term = is_odd ? cosine : 1;
  for (Index power = is_odd ? 1 : 0; power <= freedom - 2; power += 2) {
    sum += term;
    term *= cosine * cosine * static_cast<double>(power + 1) / static_cast<double>(power + 2);
  }
  return is_odd ? 2 / std::numbers::pi * (angle + std::sin(angle) * sum) : std::sin(angle) * sum;
}

/// The t for which |T| < t has this probability. Beyond 10,000 degrees of freedom, it no longer
/// changes in its first four digits.
inline double student_quantile(double coverage, Index freedom) {
  freedom = std::min<Index>(freedom, 10'000);
  double angle = std::numbers::pi / 4;
  for (int halvings = 1; halvings < 40; ++halvings) {
    const double step = std::ldexp(std::numbers::pi / 4, -halvings);
    angle += student_coverage(angle, freedom) < coverage ? step : -step;
  }
  return std::sqrt(static_cast<double>(freedom)) * std::tan(angle);
}

}  // namespace modcomb::detail
