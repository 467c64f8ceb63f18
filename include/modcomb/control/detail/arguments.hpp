#pragma once

// Checks of what a controller or a filter is given. They allocate only to throw.

#include <cmath>
#include <modcomb/control/options.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/systems/control_model.hpp>
#include <string_view>

namespace modcomb::detail {

/// Instruments report an overload as 9.9e37 or the like.
inline constexpr double overload = 1e30;

inline bool is_missing(double measurement) { return !(std::abs(measurement) < overload); }

/// NaN is allowed, and marks a missing value.
inline void check_measurement(std::string_view name, const VectorView& values, Index length) {
  check_length(name, values.size(), length);
  for (Index i = 0; i < length; ++i) {
    if (std::isinf(values(i))) {
      refuse(name, " has infinity at entry ", i, "; expected a number, or NaN if it is missing");
    }
  }
}

inline void check_covariance(const MatrixView& covariance, Index size) {
  if (covariance.rows() != size || covariance.cols() != size) {
    refuse("covariance is ", shape(covariance), "; expected ", size, " x ", size);
  }
  for (Index entry = 0; entry < covariance.size(); ++entry) {
    const Index i = entry % size;
    const Index j = entry / size;
    const double most = std::sqrt(covariance(i, i)) * std::sqrt(covariance(j, j));
    if (!(std::abs(covariance(i, j)) <= (1 + 1e-9) * most &&
          std::abs(covariance(i, j) - covariance(j, i)) <= 1e-9 * most)) {
      refuse("covariance has ", covariance(i, j), " at (", i, ", ", j,
             "); expected a finite, symmetric, positive semi-definite matrix");
    }
  }
}

inline void check_bounds(const VectorView& lower, const VectorView& upper, Index controls) {
  check_length("lower", lower.size(), controls);
  check_length("upper", upper.size(), controls);
  for (Index i = 0; i < controls; ++i) {
    if (!is_interval(lower(i), upper(i))) {
      check_interval(text("control ", i), lower(i), upper(i));
    }
  }
}

/// Not by value: with AVX-512, g++ 12.2 passes a constant {1, 1, 0, 0} as {1, 1, 1, 1} (GCC bug
/// 108599).
inline ControlSizes checked(const ControlSizes& given, bool lifts) {
  ControlSizes sizes = given;
  check_at_least("the model's sizes().states", sizes.states, 1);
  check_at_least("the model's sizes().controls", sizes.controls, 1);
  check_at_least("the model's sizes().externals", sizes.externals, 0);
  sizes.lifted = sizes.lifted == 0 ? sizes.states : sizes.lifted;
  check_at_least("the model's sizes().lifted", sizes.lifted, sizes.states);
  if (sizes.lifted > sizes.states && !lifts) {
    refuse("the model has ", sizes.lifted, " lifted entries for ", sizes.states,
           " states; expected a member lift(state, z)");
  }
  return sizes;
}

/// The options with their empty vectors filled in. The weights are checked as their roots are
/// taken.
inline ControllerOptions checked(ControllerOptions options, const ControlSizes& sizes) {
  const Index controls = sizes.controls;
  constexpr Index most_unknowns = 5000;
  if (options.horizon < 1 || options.horizon > most_unknowns / controls) {
    refuse("options.horizon is ", options.horizon, "; expected 1 to ", most_unknowns / controls);
  }
  check_at_least("options.max_iterations", options.max_iterations, 1);
  check_at_least("options.max_linearisations", options.max_linearisations, 1);
  if (!(options.offset_gain >= 0 && options.offset_gain <= 1)) {
    refuse("options.offset_gain is ", options.offset_gain, "; expected 0 to 1");
  }
  check_positive("options.limit_weight", options.limit_weight);
  const auto fill = [](std::string_view name, Eigen::VectorXd& values, Index count, double value) {
    if (values.size() == 0) {
      values.setConstant(count, value);
    }
    if (values.size() != count) {
      refuse(name, " has ", values.size(), " entries; expected ", count, ", one for each ",
             name.starts_with("options.state") ? "measured output"
                                               : "input of the model that is not external");
    }
  };
  fill("options.lower", options.lower, controls, -infinity);
  fill("options.upper", options.upper, controls, infinity);
  fill("options.resting", options.resting, controls, 0);
  fill("options.state_lower", options.state_lower, sizes.states, -infinity);
  fill("options.state_upper", options.state_upper, sizes.states, infinity);
  fill("options.max_change", options.max_change, controls, infinity);
  check_bounds(options.lower, options.upper, controls);
  check_vector("options.resting", options.resting, controls);
  for (Index i = 0; i < sizes.states; ++i) {
    check_interval(text("entry ", i, " of options.state_lower and state_upper"),
                   options.state_lower(i), options.state_upper(i));
  }
  for (Index i = 0; i < controls; ++i) {
    if (!(options.max_change(i) >= 0)) {
      refuse("options.max_change has ", options.max_change(i), " at entry ", i,
             "; expected at least 0");
    }
  }
  return options;
}

inline void check_step(const AffineStep& step, const ControlSizes& sizes) {
  if (step.a.rows() != sizes.lifted || step.a.cols() != sizes.lifted ||
      step.b.rows() != sizes.lifted || step.b.cols() != sizes.controls ||
      step.d.size() != sizes.lifted) {
    refuse("the model's step has a of ", shape(step.a), ", b of ", shape(step.b), " and d of ",
           step.d.size(), "; expected ", sizes.lifted, " x ", sizes.lifted, ", ", sizes.lifted,
           " x ", sizes.controls, " and ", sizes.lifted);
  }
}

}  // namespace modcomb::detail
