#pragma once

// The bounds of the paper's Theorems 1 and 2, for Algorithm 1 on two subspaces. F is the target,
// F* its projection on G + H, and F^n the model after n iterations.

#include <algorithm>
#include <cmath>
#include <limits>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>

namespace modcomb {
namespace detail {

inline void check_cosine(double cosine) {
  if (std::isnan(cosine) || cosine < 0 || cosine > 1) {
    refuse("cosine is ", cosine, "; expected a number from 0 to 1");
  }
}

}  // namespace detail

/// |F^n - F*| <= c^(2n - 1) |F|. Returns the factor of |F|.
inline double a_priori_bound(double cosine, Index iterations) {
  detail::check_cosine(cosine);
  detail::check_at_least("iterations", iterations, 1);
  return std::pow(cosine, 2 * static_cast<double>(iterations) - 1);
}

/// |F^n - F*| <= c / (1 - c^2) * step, where step is |F^n - F^(n-1)|.
inline double a_posteriori_bound(double cosine, double step) {
  detail::check_cosine(cosine);
  detail::check_not_negative("step", step);
  return cosine < 1 ? step * cosine / ((1 - cosine) * (1 + cosine))
                    : std::numeric_limits<double>::infinity();
}

/// The least n with c^(2n - 1) <= tolerance; the largest `Index` where none is enough.
inline Index iterations_needed(double cosine, double tolerance) {
  detail::check_cosine(cosine);
  detail::check_positive("tolerance", tolerance);
  if (cosine <= tolerance) {
    return 1;
  }
  if (cosine == 1) {
    return std::numeric_limits<Index>::max();
  }
  // The logarithms round, so the last word is the bound's.
  const auto count = static_cast<Index>((std::log(tolerance) / std::log(cosine) + 1) / 2);
  return a_priori_bound(cosine, std::max<Index>(count, 1)) <= tolerance ? count : count + 1;
}

/// What `trajectory_bound` rests on. It throws `InvalidArgument` unless each is finite and at least
/// 0.
struct TrajectoryAssumptions {
  double model_error = 0;  ///< the operator norm of the model minus the true map
  double lipschitz = 1;    ///< of the true map; the paper takes 1
  double state_bound = 1;  ///< the largest norm of a true state
};

/// The most that a free run can be off after `steps` steps: the solution of
/// e(k) = (lipschitz + model_error) e(k-1) + model_error * state_bound, with e(0) = 0.
inline double trajectory_bound(const TrajectoryAssumptions& assumed, Index steps) {
  detail::check_not_negative("model_error", assumed.model_error);
  detail::check_not_negative("lipschitz", assumed.lipschitz);
  detail::check_not_negative("state_bound", assumed.state_bound);
  detail::check_at_least("steps", steps, 0);
  const double each_step = assumed.model_error * assumed.state_bound;
  if (steps == 0 || each_step == 0) {
    return 0;
  }
  const double growth = (assumed.lipschitz - 1) + assumed.model_error;
  const auto count = static_cast<double>(steps);
  return each_step * (growth == 0 ? count : std::expm1(count * std::log1p(growth)) / growth);
}

}  // namespace modcomb
