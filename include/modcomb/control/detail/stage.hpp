#pragma once

// What a controller and its predictor tell each other. A predictor, `DirectPredictor` or
// `FilterPredictor`, gives the z that a plan starts from, and the tangent of each stage. z starts
// with the measured outputs.

#include <algorithm>
#include <modcomb/control/options.hpp>
#include <vector>

namespace modcomb::detail {

/// What a column of `AffineStep::b` multiplies: a control of so many stages before.
struct Tap {
  Index control = 0;
  Index lag = 0;
};

inline Index longest_lag(const std::vector<Tap>& taps) {
  return std::ranges::max(taps, {}, &Tap::lag).lag;
}

/// What a stage is predicted from. Beyond the horizon, the externals keep their last values.
struct Stage {
  Index number = 0;
  const double* z = nullptr;
  const double* plan = nullptr;  ///< from the first stage on
  const MatrixView& externals;   ///< a row for each planned stage
};

}  // namespace modcomb::detail
