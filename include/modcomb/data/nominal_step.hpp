#pragma once

// The time step that a logger was set to, from stamps that jitter or were rounded.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

namespace modcomb::detail {

inline double with_digits(double value, int digits) {
  // Powers of ten are exact only from 1 upwards, so the result is the double nearest to a decimal.
  const double exponent = digits - 1 - std::floor(std::log10(value));
  const double scale = std::pow(10.0, std::abs(exponent));
  return exponent > 0 ? std::round(value * scale) / scale : std::round(value / scale) * scale;
}

/// The step within `tolerance` of `step` that has the fewest digits: in seconds, minutes, hours or
/// days, or as a rate in Hz. All steps are in a `unit` of so many seconds, or 0 if that is unknown.
inline double simplest_step(double step, double tolerance, double unit = 0) {
  unit = unit > 0 ? unit : 1;
  const double seconds = step * unit;
  for (int digits = 1; digits <= std::numeric_limits<double>::digits10; ++digits) {
    std::vector<double> candidates{with_digits(seconds, digits)};
    if (seconds < 1) {
      candidates.push_back(1 / with_digits(1 / seconds, digits));
    }
    for (const double longer : {60, 3600, 86'400}) {
      if (seconds > 0.9 * longer) {
        candidates.push_back(with_digits(seconds / longer, digits) * longer);
      }
    }
    for (const double candidate : candidates) {
      if (std::abs(candidate - seconds) <= tolerance * unit) {
        return unit < 1 ? candidate * with_digits(1 / unit, 15) : candidate / unit;
      }
    }
  }
  return step;
}

/// A stamp, and how many steps it lies after the first.
struct Tick {
  double steps = 0;
  double time = 0;
};

/// The simplest step that two or more rising stamps cannot tell from their least-squares slope.
/// The slope's standard error comes from the method of batch means: it is that of the mean of the
/// slopes between 8 batches. So it also holds if each row is timed from the one before, and the
/// errors add up. `largest_stamp` bounds the rounding of a double.
inline double nominal_step(std::span<const Tick> ticks, double largest_stamp, double unit = 0) {
  const std::size_t batches = std::min<std::size_t>(8, ticks.size());
  const auto count = static_cast<double>(batches);
  const double length = ticks.back().steps - ticks.front().steps;
  const double chord = (ticks.back().time - ticks.front().time) / length;
  std::vector<Tick> means(batches);  // of the offsets from the chord, which sum without rounding
  double centre = 0;
  for (std::size_t i = 0; i < batches; ++i) {
    const std::size_t begin = i * ticks.size() / batches;
    const auto batch = ticks.subspan(begin, (i + 1) * ticks.size() / batches - begin);
    for (const Tick& tick : batch) {
      const double steps = tick.steps - ticks.front().steps;
      means[i].steps += steps / static_cast<double>(batch.size());
      means[i].time +=
          (tick.time - ticks.front().time - chord * steps) / static_cast<double>(batch.size());
    }
    centre += means[i].steps / count;
  }
  double covariance = 0;
  double variance = 0;
  for (const Tick& mean : means) {
    covariance += (mean.steps - centre) * mean.time;
    variance += (mean.steps - centre) * (mean.steps - centre);
  }
  const double slope = covariance / variance;
  double squares = 0;
  for (std::size_t i = 1; i < batches; ++i) {
    const double own = (means[i].time - means[i - 1].time) / (means[i].steps - means[i - 1].steps);
    squares += (own - slope) * (own - slope);
  }
  const double error = std::sqrt(squares / (count - 1) / std::max(count - 2, 1.0));
  const double rounding =
      4 * std::numeric_limits<double>::epsilon() * (chord + largest_stamp / length);
  // Steps that differ by over 1% count as different everywhere else.
  return simplest_step(chord + slope, std::min(5 * error + rounding, 0.009 * chord), unit);
}

}  // namespace modcomb::detail
