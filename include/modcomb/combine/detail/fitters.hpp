#pragma once

// From typed learners to the `Problem` that the iterations solve.

#include <algorithm>
#include <cmath>
#include <memory>
#include <modcomb/angles/bases.hpp>
#include <modcomb/angles/geometry.hpp>
#include <modcomb/combine/detail/problem.hpp>
#include <modcomb/combine/detail/run.hpp>
#include <modcomb/core/refinements.hpp>
#include <utility>

namespace modcomb::detail {

/// Gives an outer combiner what it needs of an inner one.
struct Nesting {
  /// The inner error is amplified by the outer iteration, so it has to be far smaller.
  template <class Inner, Real Scalar>
  static auto fit(Inner& inner, const Matrix<Scalar>& x, const Matrix<Scalar>& y,
                  double outer_tolerance) -> decltype(inner.fit_within(x, y, 0.0, {})) {
    return inner.fit_within(x, y, 1e-4 * outer_tolerance, [](const Iteration&) { return false; });
  }
};

/// Shares a bound learner, which may be move-only, among the copies of a `Fitter`.
template <Real Scalar, class Bound>
Fitter fitter_of(Bound bound) {
  return [shared = std::make_shared<Bound>(std::move(bound))](const Values& target) {
    return Fitted{evaluate<double>((*shared)(in_precision<Scalar>(target)))};
  };
}

template <Projector L>
Fitter fitter_on_samples(L& learner, const Matrix<ScalarOf<L>>& x, double tolerance) {
  using Scalar = ScalarOf<L>;
  auto& self = unwrap(learner);
  if constexpr (requires { Nesting::fit(self, x, x, tolerance); }) {
    return [&self, &x, tolerance](const Values& target) {
      const FitSummary inner = Nesting::fit(self, x, in_precision<Scalar>(target), tolerance);
      if (inner.stop_reason == StopReason::non_finite) {
        throw NonFiniteValues(inner.warnings.back());
      }
      return Fitted{evaluate<double>(self.predict(x)), std::min(inner.error_estimate, 1.0)};
    };
  } else {
    return fitter_of<Scalar>(bind_any(learner, x));
  }
}

inline KnownSpaces known_spaces(const Geometry& spaces) {
  return {std::max(std::sin(spaces.friedrichs_angle()), epsilon_of<double>),
          spaces.friedrichs_cosine(), spaces.intersection_dimension > 0,
          spaces.dimension_g <= spaces.dimension_h ? Part::g : Part::h};
}

/// Learners that act on different outputs are at right angles, whatever their bases.
template <ExposesBasis G, ExposesBasis H, class Bases>
KnownSpaces known_spaces(const G& g, const H& h, const Bases& bases) {
  for (Index output = 0; output < bases.target.cols(); ++output) {
    if (acts_on(g, output) && acts_on(h, output)) {
      return known_spaces(geometry_of(bases));
    }
  }
  return {};
}

}  // namespace modcomb::detail
