#pragma once

// The central time scheme fits a model's mean over the two ends of a step, `x` and `x_end`.
// Wherever `x_end` has no rows, there is just `x`.

#include <modcomb/core/capabilities.hpp>
#include <modcomb/detail/checks.hpp>

namespace modcomb {

/// `fit_mean(x, x_end, y)` fits (predict(x) + predict(x_end)) / 2 to `y`. A `Compressible` learner
/// gets that for free, and any other is fitted at the midpoint of the ends.
template <class L>
concept FitsMean = Projector<L> &&
    requires(detail::Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& samples) {
  learner.fit_mean(samples, samples, samples);
};

namespace detail {

template <class L>
concept AveragesEnds = FitsMean<L> || Compressible<L>;

template <Real Scalar>
inline const Matrix<Scalar> no_ends;

template <Real Scalar>
Matrix<Scalar> midpoint(const Matrix<Scalar>& a, const Matrix<Scalar>& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols()) {
    refuse("the two ends of a step are ", shape(a), " and ", shape(b), "; expected the same shape");
  }
  return a / 2 + b / 2;
}

template <Real Scalar>
void check_ends(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end) {
  if (x_end.rows() != x.rows() || x_end.cols() != x.cols()) {
    refuse("x is ", shape(x), " and x_end is ", shape(x_end), "; expected the same shape");
  }
  check_finite("x_end", x_end);
}

/// `function` over a step, in the way that the learner `L` is fitted.
template <Projector L, class Function>
Matrix<ScalarOf<L>> over_step(const Function& function, const Matrix<ScalarOf<L>>& x,
                              const Matrix<ScalarOf<L>>& x_end) {
  using Scalar = ScalarOf<L>;
  if (x_end.rows() == 0) {
    return evaluate<Scalar>(function(x));
  }
  if constexpr (AveragesEnds<L>) {
    return midpoint(evaluate<Scalar>(function(x)), evaluate<Scalar>(function(x_end)));
  } else {
    return evaluate<Scalar>(function(midpoint(x, x_end)));
  }
}

template <Projector L>
Matrix<ScalarOf<L>> predict_step(const L& learner, const Matrix<ScalarOf<L>>& x,
                                 const Matrix<ScalarOf<L>>& x_end) {
  const auto& self = unwrap(learner);
  if constexpr (requires { self.predict_mean(x, x_end); }) {  // its parts may differ in their way
    return x_end.rows() == 0 ? self.predict(x) : self.predict_mean(x, x_end);
  } else {
    return over_step<L>([&](const auto& rows) { return self.predict(rows); }, x, x_end);
  }
}

template <ExposesBasis L>
Matrix<ScalarOf<L>> basis_of_step(const L& learner, const Matrix<ScalarOf<L>>& x,
                                  const Matrix<ScalarOf<L>>& x_end) {
  return over_step<L>([&](const auto& rows) { return unwrap(learner).basis(rows); }, x, x_end);
}

}  // namespace detail
}  // namespace modcomb
