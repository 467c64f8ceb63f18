#pragma once

// The central time scheme, x[k+1] - x[k] = (f(x[k]) + f(x[k+1])) / 2, as an adapter. `OverStep`
// makes of a learner one whose sample is both ends of a step, so that the regressions, the
// combiners and the streams need to know nothing of the scheme.

#include <functional>
#include <memory>
#include <modcomb/combine/bind_basis.hpp>
#include <modcomb/combine/composite.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>

namespace modcomb::detail {

template <Real Scalar>
void check_same_shape(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end) {
  if (x_end.rows() != x.rows() || x_end.cols() != x.cols()) {
    refuse("x is ", shape(x), " and x_end is ", shape(x_end), "; expected the same shape");
  }
}

template <Real Scalar>
void check_ends(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end) {
  check_same_shape(x, x_end);
  check_finite("x_end", x_end);
}

template <Real Scalar>
Matrix<Scalar> midpoint(Matrix<Scalar> x, const Matrix<Scalar>& x_end) {
  check_same_shape(x, x_end);
  for (Index i = 0; i < x.size(); ++i) {
    x(i) = x(i) / 2 + x_end(i) / 2;
  }
  return x;
}

/// The mean of `function` at both ends if the learner `L` can be fitted to such a mean, and
/// otherwise its value at the midpoint, which is accurate to the same order.
template <Projector L, class Function>
Matrix<ScalarOf<L>> over_step(const Function& function, const Matrix<ScalarOf<L>>& x,
                              const Matrix<ScalarOf<L>>& x_end) {
  using Scalar = ScalarOf<L>;
  if constexpr (FitsMean<L> || Compressible<L>) {
    return midpoint(evaluate<Scalar>(function(x)), evaluate<Scalar>(function(x_end)));
  } else {
    return evaluate<Scalar>(function(midpoint(x, x_end)));
  }
}

/// The learner's prediction over a step, or at `x` alone where `x_end` has no rows.
template <Projector L>
Matrix<ScalarOf<L>> predict_step(const L& learner, const Matrix<ScalarOf<L>>& x,
                                 const Matrix<ScalarOf<L>>& x_end) {
  const auto& self = unwrap(learner);
  if (x_end.rows() == 0) {
    return self.predict(x);
  }
  if constexpr (offers::PredictMean<Unwrapped<L>>) {
    return self.predict_mean(x, x_end);
  } else {
    return over_step<L>([&](const auto& rows) { return self.predict(rows); }, x, x_end);
  }
}

/// A learner of samples [x, x_end], which refers to a learner of `x`.
template <Projector L>
class OverStep : public Composite<AllColumns, std::reference_wrapper<L>> {
 public:
  using Scalar = ScalarOf<L>;

  explicit OverStep(L& learner) : Composite<AllColumns, std::reference_wrapper<L>>({}, learner) {}

  void fit(const Matrix<Scalar>& both, const Matrix<Scalar>& y) {
    if constexpr (Compressible<L> && !FitsMean<L>) {
      fit_basis(*this, both, y);
    } else {
      bind(both)(y);
    }
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& both) const {
    const Ends ends(both);
    return predict_step(learner(), ends.x, ends.x_end);
  }

  [[nodiscard]] Matrix<Scalar> basis(const Matrix<Scalar>& both) const requires ExposesBasis<L> {
    const Ends ends(both);
    return over_step<L>([&](const auto& rows) { return learner().basis(rows); }, ends.x,
                        ends.x_end);
  }

  [[nodiscard]] auto bind(const Matrix<Scalar>& both, [[maybe_unused]] FitBudget budget = {}) {
    if constexpr (offers::BindMean<L>) {
      auto ends = std::make_unique<const Ends>(both);
      auto bound = learner().bind_mean(ends->x, ends->x_end, budget);
      return holding(std::move(ends), std::move(bound));
    } else if constexpr (FitsMean<L>) {
      return [&self = learner(), ends = Ends(both)](const Matrix<Scalar>& y) {
        self.fit_mean(ends.x, ends.x_end, y);
        return predict_step(self, ends.x, ends.x_end);
      };
    } else if constexpr (Compressible<L>) {
      return bind_basis(*this, both);
    } else {
      const Ends ends(both);
      auto middle = std::make_unique<const Matrix<Scalar>>(midpoint(ends.x, ends.x_end));
      auto bound = bind_any(learner(), *middle, budget);
      return holding(std::move(middle), std::move(bound));
    }
  }

  [[nodiscard]] auto bind_compressed(const CompressedInputs& inputs,
                                     FitBudget budget = {}) requires Compressible<L> {
    auto own = std::make_unique<const CompressedInputs>(
        CompressedInputs{inputs.basis, inputs.input_columns / 2});
    auto bound = detail::bind_compressed(learner(), *own, budget);
    return holding(std::move(own), std::move(bound));
  }

 private:
  struct Ends {
    explicit Ends(const Matrix<Scalar>& both)
        : x(both.leftCols(both.cols() / 2)), x_end(both.middleCols(x.cols(), x.cols())) {}
    Matrix<Scalar> x;
    Matrix<Scalar> x_end;
  };

  [[nodiscard]] L& learner() const { return this->template part<0>().get(); }
};

template <Projector L>
OverStep<L> over_steps(L& learner) {
  return OverStep<L>(learner);
}

}  // namespace modcomb::detail
