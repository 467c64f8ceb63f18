#pragma once

// The combiners: two learners that take turns at fitting each other's residual. Both own their
// learners (`std::ref` lends one), and are learners themselves:
//
//     FitSummary fit(x, y, observers...);
//     Matrix predict(x) const;    // g().predict(x) + h().predict(x)
//     g();  h();  options();
//
// Bad data throw `InvalidArgument` and leave the last fit as it was. A learner that throws is
// reported in a `LearnerError`, and one that returns NaN as the status `non_finite`; after either,
// the combiner has no model until the next fit.

#include <concepts>
#include <modcomb/combine/detail/combination.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/core/projector.hpp>
#include <utility>

namespace modcomb {

/// Alternating projections, Algorithm 1 of Wu, Chamoin and Li (2024): g = fit_G(y - h), then
/// h = fit_H(y - g), and so on. The error shrinks by c(G,H)^2 an iteration. It refuses an
/// `options.acceleration`.
template <Projector G, Projector H>
class IterativeCombiner : public detail::Combination<G, H> {
 public:
  IterativeCombiner(G g, H h,
                    const CombinerOptions& options = detail::default_options<ScalarOf<G>>())
      : detail::Combination<G, H>(std::move(g), std::move(h), options, detail::alternate) {
    if (options.acceleration != Acceleration::automatic) {
      detail::refuse(
          "options.acceleration is set, but IterativeCombiner has none; "
          "use AcceleratedCombiner");
    }
  }

  static constexpr bool is_accelerated() { return false; }

  [[nodiscard]] auto owned_copy()
      const requires std::copy_constructible<G> && std::copy_constructible<H> {
    return this->template owned_copy_as<modcomb::IterativeCombiner>();
  }
};

/// Reaches the same optimum in far fewer fits, by conjugate gradients for two exact projections and
/// by Anderson mixing otherwise. It mixes the learners' values, never their parameters.
template <Projector G, Projector H>
class AcceleratedCombiner : public detail::Combination<G, H> {
 public:
  AcceleratedCombiner(G g, H h,
                      const CombinerOptions& options = detail::default_options<ScalarOf<G>>())
      : detail::Combination<G, H>(std::move(g), std::move(h), options, detail::accelerate) {}

  static constexpr bool is_accelerated() { return true; }

  [[nodiscard]] auto owned_copy()
      const requires std::copy_constructible<G> && std::copy_constructible<H> {
    return this->template owned_copy_as<modcomb::AcceleratedCombiner>();
  }
};

template <class G, class H>
IterativeCombiner(G, H, const CombinerOptions& = {})
    -> IterativeCombiner<detail::Checked<G>, detail::Checked<H>>;

template <class G, class H>
AcceleratedCombiner(G, H, const CombinerOptions& = {})
    -> AcceleratedCombiner<detail::Checked<G>, detail::Checked<H>>;

/// The usual baseline, fitted: G fits `y`, then H fits what is left, once.
template <Projector G, Projector H>
IterativeCombiner<G, H> residual_learning(G g, H h, const Matrix<ScalarOf<G>>& x,
                                          const Matrix<ScalarOf<G>>& y) {
  IterativeCombiner<G, H> model(std::move(g), std::move(h), {.max_iterations = 1});
  if (const FitSummary summary = model.fit(x, y); summary.stop_reason == StopReason::non_finite) {
    throw LearnerError(summary.warnings.back());  // there is no summary to carry a status
  }
  return model;
}

}  // namespace modcomb
