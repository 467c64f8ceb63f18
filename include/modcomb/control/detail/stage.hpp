#pragma once

// What a controller and its predictor tell each other. A predictor, `DirectPredictor` or
// `FilterPredictor`, gives the z that a plan starts from, and the tangent of each stage. z starts
// with the measured outputs.

#include <modcomb/control/options.hpp>

namespace modcomb::detail {

/// What a column of `AffineStep::b` multiplies: a control of so many stages before.
struct Tap {
  Index control = 0;
  Index lag = 0;
};

/// What a stage is predicted from.
struct Stage {
  Index number = 0;
  const double* z = nullptr;
  const double* plan = nullptr;  ///< from the first stage on
  const MatrixView& externals;
};

}  // namespace modcomb::detail
