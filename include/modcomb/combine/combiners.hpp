#pragma once

// Both combiners own their learners (`std::ref` borrows one), and are learners themselves:
//
//     FitSummary fit(x, y, observers...);
//     Matrix predict(x) const;    // g().predict(x) + h().predict(x)
//     g();  h();  options();

#include <modcomb/combine/detail/combination.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/core/projector.hpp>
#include <utility>

namespace modcomb {

/// The paper's Algorithm 1: each learner in turn fits what the other leaves. The error shrinks
/// by c(G,H)^2 an iteration.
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
};

/// The same optimum in far fewer fits. It mixes the learners' values, never their parameters.
template <Projector G, Projector H>
class AcceleratedCombiner : public detail::Combination<G, H> {
 public:
  AcceleratedCombiner(G g, H h,
                      const CombinerOptions& options = detail::default_options<ScalarOf<G>>())
      : detail::Combination<G, H>(std::move(g), std::move(h), options, detail::accelerate) {}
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
