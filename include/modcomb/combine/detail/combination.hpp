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

  /// Trains both learners so that their sum fits `y`. Takes observers and at most one `Validation`.
  template <Monitor... Monitors>
  FitSummary fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y, Monitors&&... monitors) {
    return fit_watched(x, no_ends<Scalar>, y, monitors...);
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    return predict_mean(x, no_ends<Scalar>);
  }

  /// For the central time scheme: see `FitsMean`.
  template <Monitor... Monitors>
  FitSummary fit_mean(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end, const Matrix<Scalar>& y,
                      Monitors&&... monitors) {
    check_ends(x, x_end);
    return fit_watched(x, x_end, y, monitors...);
  }

  /// What `fit_mean` fitted: each part's mean over the ends, or its value at the midpoint.
  [[nodiscard]] Matrix<Scalar> predict_mean(const Matrix<Scalar>& x,
                                            const Matrix<Scalar>& x_end) const {
    check_fitted(fitted_.has_value(), "predict");
    check_inputs(x, fitted_->inputs);
    return sum_of_parts(x, x_end, fitted_->outputs);
  }

  [[nodiscard]] bool is_inexact() const {
    return modcomb::is_inexact(g_) || modcomb::is_inexact(h_);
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

  template <class... Monitors>
  FitSummary fit_watched(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                         const Matrix<Scalar>& y, Monitors&... monitors) {
    Request request;
    request.observer_stops = [&]([[maybe_unused]] const Iteration& iteration) {
      bool stop = false;
      ((stop = asks_to_stop(monitors, iteration) || stop), ...);
      return stop;
    };
    (find_validation(monitors, request.validation), ...);
    FitSummary summary = fit_within(x, x_end, y, request);
    (finish(monitors, summary), ...);
    return summary;
  }

  FitSummary fit_within(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                        const Matrix<Scalar>& y, const Request& request) {
    // Bad data are refused before a learner is touched, so an earlier fit survives them.
    check_sample_shapes(x, y);
    if (request.validation != nullptr) {
      check(*request.validation, x.cols(), y.cols(), x_end.rows() > 0);
    }
    Problem problem = describe(request);
    CompressedBases bases;
    if constexpr (ExposesBasis<G> && ExposesBasis<H>) {
      bases = compress_bases(g_, h_, x, x_end, y);
      problem.spaces = known_spaces(g_, h_, bases);
    } else {
      check_samples(x, y);
    }
    CombinerOptions options = options_;
    options.tolerance = std::min(options.tolerance, request.tolerance);
    fitted_.reset();
    FitSummary summary = iterate(std::move(problem), options, bases, x, x_end, y);
    if (summary.stop_reason != StopReason::non_finite) {
      fitted_ = Shape{x.cols(), y.cols()};
    }
    return summary;
  }

  Problem describe(const Request& request) {
    Problem problem;
    problem.projections = is_orthogonal_projection(g_) && is_orthogonal_projection(h_);
    problem.inexact = is_inexact();
    problem.epsilon = epsilon_of<Scalar>;
    problem.observer_stops = request.observer_stops;
    problem.checkpoint = [this](Part part) {
      return part == Part::g ? checkpoint(g_) : checkpoint(h_);
    };
    if (request.validation != nullptr) {
      problem.validation_error = [this, &samples = request.validation->samples] {
        const Matrix<Scalar> sum = sum_of_parts(
            in_precision<Scalar>(samples.x), in_precision<Scalar>(samples.x_end), samples.y.cols());
        return relative_misfit(in_precision<double>(sum), samples.y);
      };
    }
    return problem;
  }

  FitSummary iterate(Problem problem, const CombinerOptions& options,
                     [[maybe_unused]] const CompressedBases& bases, const Matrix<Scalar>& x,
                     const Matrix<Scalar>& x_end, const Matrix<Scalar>& y) {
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
    problem.g = fitter_on_samples(g_, x, x_end, options);
    problem.h = fitter_on_samples(h_, x, x_end, options);
    return solve(std::move(problem), options, method_);
  }

  [[nodiscard]] Matrix<Scalar> sum_of_parts(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                                            Index outputs) const {
    const auto checked = [&](Part part, Matrix<Scalar> values) {
      if (values.rows() != x.rows() || values.cols() != outputs) {
        refuse("learner ", name(part), ": predict returned ", shape(values), "; expected ",
               x.rows(), " x ", outputs);
      }
      return values;
    };
    Matrix<Scalar> sum = checked(Part::g, predict_step(g_, x, x_end));
    sum += checked(Part::h, predict_step(h_, x, x_end));
    return sum;
  }

  G g_;
  H h_;
  CombinerOptions options_;
  void (*method_)(Run&);
  std::optional<Shape> fitted_;
};

}  // namespace modcomb::detail
