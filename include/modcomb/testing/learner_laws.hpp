#pragma once

// The laws that the combiners and `refine` rely on: the contract of `fit` and `predict`, and the
// meaning of each capability that a learner offers.
//
//     const CheckReport laws = check_learner_laws(MyLearner{}, {.inputs = 2, .outputs = 1});
//     assert(laws.passed());  // laws.report() says what failed

#include <concepts>
#include <functional>
#include <modcomb/testing/derivatives.hpp>
#include <modcomb/testing/detail/law_suite.hpp>
#include <optional>
#include <type_traits>
#include <utility>

namespace modcomb {
namespace detail {

/// Adds the functions of the optional capabilities. `learner` is renewed, but stays where it is.
template <Projector L>
void add_capabilities(std::optional<L>& learner, LearnerUnderTest& erased) {
  using Scalar = ScalarOf<L>;
  using Rows = Eigen::MatrixXd;
  if constexpr (offers::State<L>) {
    erased.state = [&] { return learner->fit_state(); };
  }
  if constexpr (Bindable<L> || WarmStartable<L>) {
    erased.fit_bound = [&](const Rows& x, const Rows& first, const Rows& second) {
      const Matrix<Scalar>& samples = in_precision<Scalar>(x);
      auto bound = bind_any(*learner, samples);
      bound(in_precision<Scalar>(first));
      return evaluate<double>(bound(in_precision<Scalar>(second)));
    };
  }
  if constexpr (FitsMean<L>) {
    erased.fit_mean_of_equal_ends = [&](const Rows& x, const Rows& y) {
      learner->fit_mean(in_precision<Scalar>(x), in_precision<Scalar>(x), in_precision<Scalar>(y));
    };
  }
  if constexpr (ExposesBasis<L>) {
    erased.basis = [&](const Rows& x) {
      return evaluate<double>(basis_of(*learner, in_precision<Scalar>(x)));
    };
    erased.weights = sample_weights(*learner);
  }
  if constexpr (Compressible<L>) {
    if (!needs_rows(*learner)) {
      erased.fit_compressed = [&](const CompressedInputs& inputs, const Rows& y) {
        return evaluate<double>(learner->bind_compressed(inputs)(y));
      };
    }
  }
  if constexpr (offers::Function<L> || Refinable<L>) {
    erased.sample_function = [&](Index inputs, Index outputs) {
      return sample_function_of(*learner, inputs, outputs);
    };
    erased.check_derivatives = [&](const Rows& samples) {
      return check_derivatives(std::ref(*learner), samples);
    };
  }
  if constexpr (Refinable<L>) {
    erased.parameters = [&] { return parameters_of(*learner); };
    erased.set_parameters = [&](const Eigen::VectorXd& values) { learner->set_parameters(values); };
    erased.bounds = [&] { return bounds_of(*learner); };
  }
}

}  // namespace detail

/// Fits learners from `make()` to small problems, and reports each law that does not hold. Each
/// call of `make` gives a new learner, which may be move-only. An exception from the learner counts
/// as a failure, and only faulty `options` throw.
template <std::invocable Make>
requires Projector<std::invoke_result_t<Make&>>
[[nodiscard]] CheckReport check_learner_laws(Make make, LawOptions options = {}) {
  using L = std::invoke_result_t<Make&>;
  using Scalar = ScalarOf<L>;
  std::optional<L> learner(make());
  detail::LearnerUnderTest erased;
  erased.renew = [&] { learner.emplace(make()); };
  erased.fit = [&](const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    learner->fit(detail::in_precision<Scalar>(x), detail::in_precision<Scalar>(y));
  };
  erased.predict = [&](const Eigen::MatrixXd& x) {
    return detail::evaluate<double>(learner->predict(detail::in_precision<Scalar>(x)));
  };
  erased.is_projection = is_orthogonal_projection(*learner);
  erased.is_inexact = is_inexact(*learner);
  erased.drops_terms = [&] { return detail::prune(*learner, Pruning::drop_small_terms); };
  erased.epsilon = detail::epsilon_of<Scalar>;
  detail::add_capabilities(learner, erased);
  return detail::LawSuite(std::move(erased), std::move(options)).run();
}

/// The same for copies of a learner that has not been fitted.
template <Projector L>
requires std::copy_constructible<L>
[[nodiscard]] CheckReport check_learner_laws(const L& prototype, LawOptions options = {}) {
  return check_learner_laws(
      [&] { return detail::independent_copy(prototype, "check_learner_laws"); },
      std::move(options));
}

}  // namespace modcomb
