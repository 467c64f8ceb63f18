#pragma once

// From typed learners to the `Problem` that the iterations solve.

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <modcomb/angles/detail/bases.hpp>
#include <modcomb/angles/geometry.hpp>
#include <modcomb/combine/detail/problem.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/detail/bind_basis.hpp>
#include <modcomb/detail/step_ends.hpp>
#include <utility>

namespace modcomb::detail {

/// What a fit is asked for, beside its samples.
struct Request {
  double tolerance = infinity;  ///< if tighter than the combiner's own
  std::function<bool(const Iteration&)> observer_stops = [](const Iteration&) { return false; };
  const Validation* validation = nullptr;
};

/// The ways into a combiner, for an outer one, a stream and a distributed fit.
struct Inside {
  /// Valid just for a combiner.
  template <class Combiner>
  static auto parts(Combiner& model) -> decltype(void(model.method_));

  template <class Combiner>
  static FitSummary fit_compressed(Combiner& model, const CompressedBases& bases, Index inputs,
                                   const Request& request) {
    return model.fit_compressed(bases, inputs, request);
  }

  /// `bind(learner)` gives the `Fitter` of each part.
  template <class Combiner, class Bind>
  static FitSummary fit_with(Combiner& model, Index inputs, const Values& target,
                             const Request& request, const Ranks* ranks, const Bind& bind) {
    return model.iterate(
        model.describe(request, target), inputs, request,
        [&](auto& learner, Part /*part*/) { return bind(learner); }, ranks);
  }

  /// The inner error is amplified by the outer iteration, so it has to be far smaller.
  template <class Inner, Real Scalar>
  static auto fit_nested(Inner& inner, const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                         const Matrix<Scalar>& y, double outer_tolerance)
      -> decltype(inner.fit_within(x, x_end, y, Request{})) {
    return inner.fit_within(x, x_end, y, Request{.tolerance = 1e-4 * outer_tolerance});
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
Fitter fitter_on_samples(L& learner, const Matrix<ScalarOf<L>>& x, const Matrix<ScalarOf<L>>& x_end,
                         const CombinerOptions& options) {
  using Scalar = ScalarOf<L>;
  auto& self = unwrap(learner);
  if constexpr (requires { Inside::fit_nested(self, x, x, x, 0.0); }) {
    return [&self, &x, &x_end, tolerance = options.tolerance](const Values& target) {
      const FitSummary inner =
          Inside::fit_nested(self, x, x_end, in_precision<Scalar>(target), tolerance);
      if (inner.stop_reason == StopReason::non_finite) {
        throw NonFiniteValues(inner.warnings.back());
      }
      const double error = is_inexact(self) ? 0 : std::min(inner.error_estimate, 1.0);
      return Fitted{evaluate<double>(predict_step(self, x, x_end)), error};
    };
  } else if (x_end.rows() == 0) {
    return fitter_of<Scalar>(bind_any(learner, x, options.max_iterations));
  } else if constexpr (FitsMean<L>) {
    return fitter_of<Scalar>([&self, &x, &x_end](const Matrix<Scalar>& y) {
      self.fit_mean(x, x_end, y);
      return predict_step(self, x, x_end);
    });
  } else if constexpr (Compressible<L>) {
    return fitter_of<Scalar>(bind_basis(learner, x, x_end));
  } else {
    const auto middle = std::make_shared<const Matrix<Scalar>>(midpoint(x, x_end));
    const Fitter fit = fitter_of<Scalar>(bind_any(learner, *middle, options.max_iterations));
    return [middle, fit](const Values& target) { return fit(target); };
  }
}

/// Like the training error, each output counts relative to its own size.
inline double relative_misfit(const Values& predicted, const Values& target) {
  const Values misfit = predicted - target;
  double total = 0;
  for (Index output = 0; output < target.cols(); ++output) {
    const double size = column_norm(target, output);
    total = std::hypot(total, column_norm(misfit, output) / (size > 0 ? size : 1));
  }
  return total;
}

inline void check(const Validation& validation, Index inputs, Index outputs, bool has_ends) {
  const Samples& samples = validation.samples;
  if (samples.x.cols() != inputs || samples.y.cols() != outputs || samples.x.rows() == 0 ||
      samples.x.rows() != samples.y.rows()) {
    refuse("the validation's x is ", shape(samples.x), " and its y is ", shape(samples.y),
           "; expected ", inputs, " and ", outputs, " columns, and equally many rows");
  }
  if ((samples.x_end.rows() > 0) != has_ends) {
    refuse("the validation samples are of another time scheme; make them with the model's layout");
  }
  check_finite("the validation's x", samples.x);
  check_finite("the validation's y", samples.y);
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
