#pragma once

// All of a combiner but the choice of its iteration. `Composite` makes it the sum of two learners,
// and this class adds the ways to fit that sum.

#include <algorithm>
#include <concepts>
#include <modcomb/combine/central_scheme.hpp>
#include <modcomb/combine/composite.hpp>
#include <modcomb/combine/detail/rounds.hpp>
#include <modcomb/combine/detail/validation.hpp>
#include <modcomb/combine/detail/verification.hpp>
#include <modcomb/combine/fitters.hpp>
#include <modcomb/combine/observers.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/combine/summary.hpp>
#include <optional>
#include <string>
#include <utility>

namespace modcomb::detail {

template <Projector G, Projector H>
class Combination : public Composite<AllColumns, G, H> {
  using Base = Composite<AllColumns, G, H>;

 public:
  using Scalar = ScalarOf<G>;
  static_assert(std::same_as<Scalar, ScalarOf<H>> || std::same_as<G, NotALearner> ||
                    std::same_as<H, NotALearner>,
                "modcomb: both learners must work in double, or both in float");

  /// Trains both learners so that their sum fits `y`. Takes observers and at most one `Validation`.
  template <Monitor... Monitors>
  FitSummary fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y, Monitors&&... monitors) {
    return watched([&](const Request& request) { return fit_at(x, y, request); }, monitors...);
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    check_sample_width(x);
    return checked_sum<Scalar>(g().predict(x), h().predict(x), x.rows(), *view().outputs);
  }

  /// For the central time scheme: see `FitsMean`.
  template <Monitor... Monitors>
  FitSummary fit_mean(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end, const Matrix<Scalar>& y,
                      Monitors&&... monitors) {
    return watched([&](const Request& request) { return fit_over_step(x, x_end, y, request); },
                   monitors...);
  }

  /// What `fit_mean` fitted: each part's mean over the ends, or its value at the midpoint.
  [[nodiscard]] Matrix<Scalar> predict_mean(const Matrix<Scalar>& x,
                                            const Matrix<Scalar>& x_end) const {
    check_sample_width(x);
    return sum_over_step(x, x_end, *view().outputs);
  }

  /// Both parts in one line for each output. A part without an equation stands as G(...) or H(...).
  [[nodiscard]] std::string equation(const EquationOptions& options = {}) const {
    check_fitted(view().is_fitted(), "equation");
    const Names inputs = names_or_numbered("options.inputs", options.inputs, "x", *view().inputs);
    return write_equations(this->equation_terms(inputs, *view().outputs, ""), options);
  }

  [[nodiscard]] const Unwrapped<G>& g() const { return unwrap(this->template part<0>()); }
  [[nodiscard]] const Unwrapped<H>& h() const { return unwrap(this->template part<1>()); }
  [[nodiscard]] Unwrapped<G>& g() { return unwrap(this->template part<0>()); }
  [[nodiscard]] Unwrapped<H>& h() { return unwrap(this->template part<1>()); }
  [[nodiscard]] const CombinerOptions& options() const { return options_; }

  template <class Archive>
  void archive(Archive& file) {
    std::optional<Sizes> sizes;
    if (view().is_fitted()) {
      sizes = Sizes{*view().inputs, *view().outputs};
    }
    file.kind("Combiner");
    file("options", options_);
    file("g", g());
    file("h", h());
    file("fit", sizes);
    if constexpr (Archive::is_loading) {
      view() = sizes ? AllColumns{sizes->inputs, sizes->outputs} : AllColumns{};
      this->check_sizes();
    }
  }

  // As a learner inside another combiner. Each call of a bound combiner is a whole fit.

  [[nodiscard]] auto bind(const Matrix<Scalar>& x, FitBudget budget = {}) {
    return [this, &x, budget](const Matrix<Scalar>& y) {
      check_usable(fit_at(x, y, nested_request(budget)));
      return predict(x);
    };
  }

  [[nodiscard]] auto bind_mean(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                               FitBudget budget) {
    return [this, &x, &x_end, budget](const Matrix<Scalar>& y) {
      check_usable(fit_over_step(x, x_end, y, nested_request(budget)));
      return predict_mean(x, x_end);
    };
  }

  [[nodiscard]] auto bind_compressed(const CompressedInputs& inputs, FitBudget budget = {}) requires
      Compressible<G> && Compressible<H> {
    const Index of_g = basis_of(g(), Matrix<Scalar>::Ones(1, inputs.input_columns)).cols();
    check_at_least("the number of columns in inputs.basis", inputs.basis.cols(), of_g);
    Request request = nested_request(budget);
    request.inputs = inputs.input_columns;
    return [this, request,
            bases = split_bases(inputs.basis, of_g, inputs.basis.cols() - of_g,
                                epsilon_of<Scalar>)](const Eigen::MatrixXd& y) mutable {
      bases.target = y;
      Eigen::MatrixXd values;
      check_usable(fit_compressed_pair(*this, g(), h(), bases, request.inputs, request, &values));
      return values;
    };
  }

  [[nodiscard]] double distance_from_optimum() const { return distance_from_optimum_; }

  /// Compressed rows cannot serve the paper's criteria.
  [[nodiscard]] bool needs_rows() const { return measures_rows(options_) || Base::needs_rows(); }

  /// Internal: runs the iteration on any rows, with the learners as `bind_part` binds them.
  FitSummary iterate(const Eigen::MatrixXd& target, const Request& request,
                     const BindPart& bind_part) {
    CombinerOptions options = options_;
    options.tolerance = std::min(options.tolerance, request.tolerance);
    view() = {};
    FitSummary summary =
        solve_in_rounds(problem_of(target, request), options, method_, request, bind_part,
                        [&](Pruning stage) { return !request.keeps_terms && this->prune(stage); });
    if (summary.stop_reason != StopReason::non_finite) {
      view() = {request.inputs, target.cols()};
    }
    distance_from_optimum_ = this->is_inexact() ? 0 : std::min(summary.error_estimate, 1.0);
    return summary;
  }

 protected:
  using Base::view;

  Combination(G g, H h, const CombinerOptions& options, IterationMethod method)
      : Base({}, std::move(g), std::move(h)), options_(options), method_(method) {
    check(options);
    if constexpr (borrows<G> && borrows<H>) {
      const Addresses of_g = detail::borrowed(this->template part<0>());
      const Addresses of_h = detail::borrowed(this->template part<1>());
      if (std::find_first_of(of_g.begin(), of_g.end(), of_h.begin(), of_h.end()) != of_g.end()) {
        refuse(
            "G and H borrow the same learner, so each fit would undo the other; "
            "expected two learners");
      }
    }
  }

  /// This model as a `Combiner` of copies of the learners that it borrows.
  template <template <class, class> class Combiner>
  [[nodiscard]] auto owned_copy_as() const {
    Combiner<OwnedCopy<G>, OwnedCopy<H>> copy(detail::owned_copy(this->template part<0>()),
                                              detail::owned_copy(this->template part<1>()),
                                              options_);
    copy.view() = view();
    return copy;
  }

 private:
  template <Projector, Projector>
  friend class Combination;

  struct Sizes {
    Index inputs = 0;
    Index outputs = 0;

    template <class Archive>
    void archive(Archive& file) {
      file("inputs", inputs);
      file("outputs", outputs);
    }
  };

  FitSummary fit_at(const Matrix<Scalar>& x, const Matrix<Scalar>& y, const Request& request) {
    return fit_pair(*this, g(), h(), x, y, checked(request, x, y, false));
  }

  FitSummary fit_over_step(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                           const Matrix<Scalar>& y, const Request& request) {
    check_ends(x, x_end);
    OverStep<Unwrapped<G>> of_g(g());
    OverStep<Unwrapped<H>> of_h(h());
    return fit_pair(*this, of_g, of_h, joined_columns(x, x_end), y, checked(request, x, y, true));
  }

  static Request checked(Request request, const Matrix<Scalar>& x, const Matrix<Scalar>& y,
                         bool has_ends) {
    check_sample_shapes(x, y);
    if (request.validation != nullptr) {
      check(*request.validation, x.cols(), y.cols(), has_ends);
    }
    request.inputs = x.cols();
    return request;
  }

  Problem problem_of(const Eigen::MatrixXd& target, const Request& request) {
    Problem problem;
    problem.target = &target;
    problem.projections =
        modcomb::is_orthogonal_projection(g()) && modcomb::is_orthogonal_projection(h());
    problem.inexact = this->is_inexact();
    problem.epsilon = epsilon_of<Scalar>;
    if constexpr (needs_verification(epsilon_of<Scalar>)) {
      problem.measure_bound = &Verification::measure_bound;
    }
    problem.checkpoint = [this](Part part) {
      return part == Part::g ? checkpoint(g()) : checkpoint(h());
    };
    if (request.validation != nullptr) {
      problem.validation_error = [this, &samples = request.validation->samples] {
        const Matrix<Scalar> sum = sum_over_step(
            in_precision<Scalar>(samples.x), in_precision<Scalar>(samples.x_end), samples.y.cols());
        return relative_misfit(in_precision<double>(sum), samples.y);
      };
    }
    return problem;
  }

  void check_sample_width(const Matrix<Scalar>& x) const {
    check_fitted(view().is_fitted(), "predict");
    check_inputs(x, *view().inputs);
  }

  [[nodiscard]] Matrix<Scalar> sum_over_step(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end,
                                             Index outputs) const {
    return checked_sum(predict_step(g(), x, x_end), predict_step(h(), x, x_end), x.rows(), outputs);
  }

  CombinerOptions options_;
  IterationMethod method_;
  double distance_from_optimum_ = 0;
};

}  // namespace modcomb::detail
