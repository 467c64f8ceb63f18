#pragma once

// The settings of the combiners, and their checks.

#include <cstddef>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>

namespace modcomb {

/// One of the two learners of a combiner.
enum class Part { g, h };

/// How `AcceleratedCombiner` extrapolates from its earlier fits.
enum class Acceleration {
  automatic,    ///< conjugate gradients for two exact projections, otherwise Anderson
  anderson,     ///< safeguarded Anderson mixing, for any learners
  line_search,  ///< the paper's Algorithm 2, corrected
};

/// Tolerances must be finite and at least 0, and `max_iterations` and `patience` at least 1. A
/// combiner's constructor throws `InvalidArgument` otherwise.
struct CombinerOptions {
  /// The distance to the joint optimum that counts as converged, relative to the size of each
  /// output of the target. With 0 the fit goes on as long as rounding allows.
  double tolerance = 1e-10;
  int max_iterations = 1000;
  /// The paper's first criterion: stop when the mean length of a row of y - prediction is below
  /// this, in the units of y. Off at 0.
  double residual_tolerance = 0;
  /// The paper's second: stop when an iteration moves a row of the prediction less than this on
  /// average, in the units of y. Off at 0.
  double step_tolerance = 0;
  /// Who fits first, and so gets whatever both learners could express.
  Part first = Part::g;
  /// For `AcceleratedCombiner` only.
  Acceleration acceleration = Acceleration::automatic;
  /// The most that the history of an acceleration may hold. Less costs iterations, not accuracy.
  /// The check of black boxes in `float` has the same limit, and cannot confirm a fit without room.
  std::size_t history_limit_bytes = std::size_t{1} << 30U;
  /// With inexact learners or a `Validation`: stop after so many sweeps without a gain of 0.1%.
  int patience = 10;
};

/// Held-out samples. Pass one to `fit` among the observers, and it returns the pair that does best
/// on them. `fit` throws `InvalidArgument` if they are empty, not finite, or of other widths.
struct Validation {
  Samples samples;
};

namespace detail {

/// A `float` model cannot come within 1e-10 of anything.
template <Real Scalar>
constexpr CombinerOptions default_options() {
  return std::same_as<Scalar, float> ? CombinerOptions{.tolerance = 1e-4} : CombinerOptions{};
}

/// The paper's criteria measure single rows, which compression does not keep.
inline bool measures_rows(const CombinerOptions& options) {
  return options.residual_tolerance > 0 || options.step_tolerance > 0;
}

inline void check(const CombinerOptions& options) {
  check_not_negative("options.tolerance", options.tolerance);
  check_at_least("options.max_iterations", options.max_iterations, 1);
  check_at_least("options.patience", options.patience, 1);
  check_not_negative("options.residual_tolerance", options.residual_tolerance);
  check_not_negative("options.step_tolerance", options.step_tolerance);
}

}  // namespace detail
}  // namespace modcomb
