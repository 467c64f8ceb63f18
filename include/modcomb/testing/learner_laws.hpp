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

/// Its functions refer to `learner`, which may be renewed in its place.
template <Projector L>
OwnCapabilities own_capabilities(std::optional<L>& learner) {
  using Rows = Eigen::MatrixXd;
  OwnCapabilities own{.has_state = offers::State<L>,
                      .binds = Bindable<L> || WarmStartable<L>,
                      .fits_mean = FitsMean<L>,
                      .has_function = offers::Function<L> || Refinable<L>,
                      .is_refinable = Refinable<L>,
                      .epsilon = epsilon_of<ScalarOf<L>>};
  if constexpr (ExposesBasis<L>) {
    own.basis = [&](const Rows& x) {
      return evaluate<double>(basis_of(*learner, in_precision<ScalarOf<L>>(x)));
    };
    own.weights = sample_weights(*learner);
  }
  if constexpr (Compressible<L>) {
    if (!needs_rows(*learner)) {
      own.fit_compressed = [&](const CompressedInputs& inputs, const Rows& y) {
        return evaluate<double>(learner->bind_compressed(inputs)(y));
      };
    }
  }
  return own;
}

}  // namespace detail

/// Fits learners from `make()` to small problems, and reports each law that does not hold. Each
/// call of `make` gives a new learner, which may be move-only. An exception from the learner counts
/// as a failure, and only faulty `options` throw.
template <std::invocable Make>
requires Projector<std::invoke_result_t<Make&>>
[[nodiscard]] CheckReport check_learner_laws(Make make, LawOptions options = {}) {
  std::optional<std::invoke_result_t<Make&>> learner(make());
  const auto renew = [&] { return AnyLearner(std::in_place, std::ref(learner.emplace(make()))); };
  return detail::LawSuite(renew, detail::own_capabilities(learner), std::move(options)).run();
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
