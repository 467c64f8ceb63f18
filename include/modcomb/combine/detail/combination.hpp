#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <modcomb/combine/detail/fitters.hpp>
#include <modcomb/combine/detail/solve.hpp>
#include <modcomb/combine/observers.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/refinements.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// All of a combiner but the choice of iteration.
template <Projector G, Projector H>
class Combination {
 public:
  using Scalar = ScalarOf<G>;
  static_assert(std::same_as<Scalar, ScalarOf<H>> || std::same_as<G, NotALearner> ||
                    std::same_as<H, NotALearner>,
                "modcomb: both learners must work in double, or both in float");

  /// Trains both learners so that their sum fits `y`.
  template <Observer... Observers>
  FitSummary fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y, Observers&&... observers) {
    FitSummary summary =
        fit_within(x, y, infinity, [&]([[maybe_unused]] const Iteration& iteration) {
          bool stop = false;
          ((stop = asks_to_stop(observers, iteration) || stop), ...);
          return stop;
        });
    (finish(observers, summary), ...);
    return summary;
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    check_fitted(fitted_.has_value(), "predict");
    check_inputs(x, fitted_->inputs);
    Matrix<Scalar> sum = predict_part(Part::g, g(), x);
    sum += predict_part(Part::h, h(), x);
    return sum;
  }

  [[nodiscard]] const Unwrapped<G>& g() const { return unwrap(g_); }
  [[nodiscard]] const Unwrapped<H>& h() const { return unwrap(h_); }
  [[nodiscard]] Unwrapped<G>& g() { return unwrap(g_); }
  [[nodiscard]] Unwrapped<H>& h() { return unwrap(h_); }
  [[nodiscard]] const CombinerOptions& options() const { return options_; }

 protected:
  Combination(G g, H h, const CombinerOptions& options, void (*method)(Run&))
      : g_(std::move(g)), h_(std::move(h)), options_(options), method_(method) {
    check(options);
    std::vector<const void*> of_g;
    std::vector<const void*> of_h;
    Access::collect_borrowed(g_, of_g);
    Access::collect_borrowed(h_, of_h);
    if (std::find_first_of(of_g.begin(), of_g.end(), of_h.begin(), of_h.end()) != of_g.end()) {
      refuse(
          "G and H borrow the same learner, so each fit would undo the other; "
          "expected two learners");
    }
  }

 private:
  friend Access;
  friend Nesting;

  struct Shape {
    Index inputs;
    Index outputs;
  };

  void collect_borrowed(std::vector<const void*>& addresses) const {
    Access::collect_borrowed(g_, addresses);
    Access::collect_borrowed(h_, addresses);
  }

  FitSummary fit_within(const Matrix<Scalar>& x, const Matrix<Scalar>& y, double tolerance,
                        std::function<bool(const Iteration&)> observer_stops) {
    check_sample_shapes(x, y);
    CombinerOptions options = options_;
    options.tolerance = std::min(options.tolerance, tolerance);
    Problem problem;
    problem.projections = is_orthogonal_projection(g_) && is_orthogonal_projection(h_);
    problem.epsilon = epsilon_of<Scalar>;
    problem.observer_stops = std::move(observer_stops);

    // Bad data are refused before a learner is touched, so an earlier fit survives them.
    CompressedBases bases;
    if constexpr (ExposesBasis<G> && ExposesBasis<H>) {
      bases = compress_bases(g_, h_, x, y);
      problem.spaces = known_spaces(g_, h_, bases);
    } else {
      check_samples(x, y);
    }
    fitted_.reset();
    FitSummary summary = iterate(std::move(problem), options, bases, x, y);
    if (summary.stop_reason != StopReason::non_finite) {
      fitted_ = Shape{x.cols(), y.cols()};
    }
    return summary;
  }

  FitSummary iterate(Problem problem, const CombinerOptions& options,
                     [[maybe_unused]] const CompressedBases& bases, const Matrix<Scalar>& x,
                     const Matrix<Scalar>& y) {
    if constexpr (Compressible<G> && Compressible<H>) {
      // The paper's criteria measure single rows, which compression does not keep.
      if (options.residual_tolerance == 0 && options.step_tolerance == 0) {
        const CompressedInputs of_g{bases.g, x.cols()};
        const CompressedInputs of_h{bases.h, x.cols()};
        problem.target = &bases.target;
        problem.g = fitter_of<double>(g().bind_compressed(of_g));
        problem.h = fitter_of<double>(h().bind_compressed(of_h));
        return solve(std::move(problem), options, method_);
      }
    }
    const Values& target = in_precision<double>(y);
    problem.target = &target;
    problem.g = fitter_on_samples(g_, x, options.tolerance);
    problem.h = fitter_on_samples(h_, x, options.tolerance);
    return solve(std::move(problem), options, method_);
  }

  template <class L>
  [[nodiscard]] Matrix<Scalar> predict_part(Part part, const L& learner,
                                            const Matrix<Scalar>& x) const {
    Matrix<Scalar> values = learner.predict(x);
    if (values.rows() != x.rows() || values.cols() != fitted_->outputs) {
      refuse("learner ", name(part), ": predict returned ", shape(values), "; expected ", x.rows(),
             " x ", fitted_->outputs);
    }
    return values;
  }

  G g_;
  H h_;
  CombinerOptions options_;
  void (*method_)(Run&);
  std::optional<Shape> fitted_;
};

}  // namespace modcomb::detail
