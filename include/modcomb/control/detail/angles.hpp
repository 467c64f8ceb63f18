#pragma once

// Outputs that are angles, and mean the same in every turn. A period of 0 marks any other output.

#include <cmath>
#include <modcomb/control/options.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/systems/training_statistics.hpp>

namespace modcomb::detail {

/// `angle` plus the whole number of turns that brings it nearest to `anchor`.
inline double nearest_turn(double angle, double anchor, double period) {
  return period > 0 && std::isfinite(anchor)
             ? angle + period * std::round((anchor - angle) / period)
             : angle;
}

/// With zeros if there are none.
inline Eigen::VectorXd checked_periods(const Eigen::VectorXd& periods, Index outputs) {
  check_optional_vector("options.periods", periods, outputs, 0);
  return periods.size() > 0 ? periods : Eigen::VectorXd::Zero(outputs);
}

/// `options` have been `checked`.
inline void check_angle_limits(const ControllerOptions& options, const Eigen::VectorXd& periods) {
  for (Index i = 0; i < periods.size(); ++i) {
    const double lower = options.state_lower(i);
    const double upper = options.state_upper(i);
    if (periods(i) > 0 && (std::isfinite(lower) || std::isfinite(upper)) &&
        upper - lower > periods(i)) {
      refuse("output ", i, " is an angle with the limits ", lower, " and ", upper,
             "; expected none, or two within one turn of ", periods(i),
             ". For an angle that does not wrap, set options.periods to 0");
    }
  }
}

}  // namespace modcomb::detail
