#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <modcomb/combine/detail/fitters.hpp>
#include <modcomb/combine/detail/solve.hpp>
#include <modcomb/combine/observers.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/equation_text.hpp>
#include <modcomb/detail/parameters.hpp>
#include <optional>
#include <string>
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
    check_inputs(x, fitted("predict").inputs);
    return sum_of_parts(x, x_end, fitted_->outputs);
  }

  /// Both parts in one line for each output. A part without an equation stands as G(...) or H(...).
  [[nodiscard]] std::string equation(const EquationOptions& options = {}) const {
    const Shape& size = fitted("equation");
    return write_equations(
        equation_terms(names_or_numbered("options.inputs", options.inputs, "x", size.inputs),
                       size.outputs, ""),
        options);
  }

  [[nodiscard]] bool is_inexact() const {
    return modcomb::is_inexact(g_) || modcomb::is_inexact(h_);
  }

  [[nodiscard]] const Unwrapped<G>& g() const { return unwrap(g_); }
  [[nodiscard]] const Unwrapped<H>& h() const { return unwrap(h_); }
  [[nodiscard]] Unwrapped<G>& g() { return unwrap(g_); }
  [[nodiscard]] Unwrapped<H>& h() { return unwrap(h_); }
  [[nodiscard]] const CombinerOptions& options() const { return options_; }

  // The refinements of `Projector`. A part that is not `Refinable` has no parameters.

  [[nodiscard]] Eigen::VectorXd parameters() const {
    return joined(parameters_of(g_), parameters_of(h_));
  }

  void set_parameters(const Eigen::VectorXd& values) {
    check_length("the parameters", values.size(), parameters().size());
    const Index first = parameters_of(g_).size();
    detail::set_parameters(g_, values.head(first));
    detail::set_parameters(h_, values.tail(values.size() - first));
  }

  [[nodiscard]] ParameterBounds parameter_bounds() const {
    const ParameterBounds of_g = bounds_of(g_);
    const ParameterBounds of_h = bounds_of(h_);
    return {joined(of_g.lower, of_h.lower), joined(of_g.upper, of_h.upper)};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("Combiner");
    file("options", options_);
    file("g", g());
    file("h", h());
    file("fit", fitted_);
  }

  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index outputs,
                                             const std::string& label) const {
    const std::string stem = label == "f" ? "" : label;
    return added(equation_terms_of(g_, inputs, outputs, stem + "G"),
                 equation_terms_of(h_, inputs, outputs, stem + "H"));
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index outputs) const {
    check_length("a sample", inputs, fitted("predict").inputs);
    return {outputs, SumAtPoint{sample_function_of(g_, inputs, outputs),
                                sample_function_of(h_, inputs, outputs), parameters_of(g_).size()}};
  }

  [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const {
    return {outputs, SumAtPoint{prior_of(g_, inputs, outputs), prior_of(h_, inputs, outputs), 0}};
  }

 protected:
  Combination(G g, H h, const CombinerOptions& options, void (*method)(SolverState&))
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
  friend Inside;

  struct Shape {
    Index inputs = 0;
    Index outputs = 0;

    template <class Archive>
    void archive(Archive& file) {
      file("inputs", inputs);
      file("outputs", outputs);
    }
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
    std::optional<CompressedBases> bases;
    if constexpr (ExposesBasis<G> && ExposesBasis<H>) {
      bases = compress_bases(g_, h_, x, x_end, y);
    } else {
      check_samples(x, y);
    }
    if constexpr (Compressible<G> && Compressible<H>) {
      if (!measures_rows(options_)) {
        return fit_compressed(*bases, x.cols(), request);
      }
    }
    const Values& target = in_precision<double>(y);
    Problem problem = describe(request, target);
    if (bases) {
      describe_spaces(*bases, problem);
    }
    return iterate(std::move(problem), x.cols(), request, [&](auto& learner, Part /*part*/) {
      return fitter_on_samples(learner, x, x_end, tightened(request));
    });
  }

  FitSummary fit_compressed(const CompressedBases& bases, Index inputs, const Request& request) {
    check_needs_no_rows(options_);
    Problem problem = describe(request, bases.target);
    describe_spaces(bases, problem);
    const CompressedInputs of_g{bases.g, inputs};
    const CompressedInputs of_h{bases.h, inputs};
    return iterate(std::move(problem), inputs, request, [&](auto& learner, Part part) {
      return fitter_of<double>(learner.bind_compressed(part == Part::g ? of_g : of_h));
    });
  }

  /// `bind(learner, part)` gives the `Fitter` of each.
  template <class Bind>
  FitSummary iterate(Problem problem, Index inputs, const Request& request, const Bind& bind,
                     const Ranks* ranks = nullptr) {
    problem.ranks = ranks;
    fitted_.reset();
    prune_both(Pruning::start);
    FitSummary summary;
    do {
      problem.g = bind(g(), Part::g);
      problem.h = bind(h(), Part::h);
      const FitSummary before = std::exchange(summary, solve(problem, tightened(request), method_));
      summary.fits_g += before.fits_g;
      summary.fits_h += before.fits_h;
    } while (goes_on_after(summary) && prune_both(Pruning::drop_small_terms));
    if (summary.stop_reason != StopReason::non_finite) {
      fitted_ = Shape{inputs, problem.target->cols()};
    }
    return summary;
  }

  [[nodiscard]] CombinerOptions tightened(const Request& request) const {
    CombinerOptions options = options_;
    options.tolerance = std::min(options.tolerance, request.tolerance);
    return options;
  }

  void describe_spaces(const CompressedBases& bases, Problem& problem) const {
    if constexpr (ExposesBasis<G> && ExposesBasis<H>) {
      if (fills_basis(g_) && fills_basis(h_)) {
        problem.spaces = known_spaces(g_, h_, bases);
      }
    }
  }

  bool prune_both(Pruning stage) {
    const bool changed = prune(g_, stage);
    return prune(h_, stage) || changed;
  }

  static bool goes_on_after(const FitSummary& summary) {
    return summary.stop_reason != StopReason::non_finite &&
           summary.stop_reason != StopReason::observer;
  }

  [[nodiscard]] const Shape& fitted(std::string_view caller) const {
    check_fitted(fitted_.has_value(), caller);
    return *fitted_;
  }

  Problem describe(const Request& request, const Values& target) {
    Problem problem;
    problem.target = &target;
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
  void (*method_)(SolverState&);
  std::optional<Shape> fitted_;
};

}  // namespace modcomb::detail
