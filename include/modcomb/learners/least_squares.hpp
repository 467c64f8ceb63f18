#pragma once

// Linear regression on a dictionary of features, with optional penalty, weights, bounds and
// sparsity.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/bind_basis.hpp>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/equation_text.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/learners/detail/readout.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/learners/least_squares_options.hpp>
#include <modcomb/numerics/linalg/linear_fit.hpp>
#include <modcomb/numerics/parallel.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// Linear regression on the columns of `x`, or on a dictionary of them: the coefficients C that
/// minimise |y - features(x) C|^2, by a column-scaled QR factorisation in one pass over the data.
/// Where features depend on each other it picks the shortest scaled coefficients, and `rank()` says
/// so. Data that are not finite, and a use before a fit, throw `InvalidArgument`.
template <Real Number = double>
class LeastSquares {
 public:
  using Scalar = Number;

  LeastSquares() = default;
  explicit LeastSquares(LeastSquaresOptions options)
      : LeastSquares(Identity{}, std::move(options)) {}

  template <FeatureMap<Scalar> F>
  explicit LeastSquares(F dictionary) : dictionary_(std::move(dictionary)) {}

  template <FeatureMap<Scalar> F>
  explicit LeastSquares(F dictionary, LeastSquaresOptions options)
      : dictionary_(std::move(dictionary)),
        options_(std::move(options)),
        solve_restricted_(&LeastSquares::solve_each) {
    detail::check(options_);
  }

  void fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) { detail::fit_basis(*this, x, y); }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    const Fit& fit = fitted("predict");
    detail::check_inputs(x, fit.inputs);
    Matrix<Scalar> y;
    y.setZero(x.rows(), fit.coefficients.cols());
    detail::for_each_block(x.rows(), [&](Index first, Index rows) {
      const Matrix<Scalar> features = dictionary_(x.block(first, 0, rows, x.cols()));
      if (features.cols() != fit.coefficients.rows()) {
        detail::refuse("the dictionary gave ", features.cols(), " features; expected ",
                       fit.coefficients.rows(), ", as in fit");
      }
      for (Index output = 0; output < y.cols(); ++output) {
        for (Index i = 0; i < features.cols(); ++i) {
          y.col(output).segment(first, rows) += fit.coefficients(i, output) * features.col(i);
        }
      }
    });
    return y;
  }

  /// Features by outputs.
  [[nodiscard]] const Matrix<Scalar>& coefficients() const {
    return fitted("coefficients").coefficients;
  }

  /// How many of the features were independent on the samples.
  [[nodiscard]] Index rank() const { return fitted("rank").rank; }

  /// For the rows of `coefficients()`, given the names of the columns of `x`.
  [[nodiscard]] Names feature_names(const Names& inputs = {}) const {
    const Fit& fit = fitted("feature_names");
    const Names own =
        dictionary_.names(detail::names_or_numbered("inputs", inputs, "x", fit.inputs));
    return detail::names_or_numbered("the dictionary", own, "f", fit.coefficients.rows());
  }

  /// A line for each output, such as "y = 0.0004 + 2 x0".
  [[nodiscard]] std::string equation(const EquationOptions& options = {}) const {
    return detail::write_equations(equation_terms(options.inputs, 0, ""), options);
  }

  // Its capabilities; see core/capabilities.hpp.

  [[nodiscard]] bool is_orthogonal_projection() const {
    return options_.ridge == 0 && options_.weights.size() == 0 && !detail::has_bounds(options_);
  }

  [[nodiscard]] FitState fit_state() const {
    return fit_ ? FitState{true, fit_->inputs, fit_->coefficients.cols()} : FitState{false};
  }

  [[nodiscard]] bool fills_basis() const {
    return !detail::has_bounds(options_) && options_.terms.empty() && options_.threshold == 0;
  }

  [[nodiscard]] const Eigen::VectorXd& sample_weights() const { return options_.weights; }

  [[nodiscard]] Matrix<Scalar> basis(const Matrix<Scalar>& x) const { return dictionary_(x); }
  [[nodiscard]] Matrix<Scalar> basis(Matrix<Scalar>&& x) const { return dictionary_(std::move(x)); }

  [[nodiscard]] auto bind_compressed(const CompressedInputs& inputs) {
    return
        [this, columns = inputs.input_columns,
         solver = detail::LinearFit(inputs.basis, options_.ridge, detail::epsilon_of<Scalar>),
         basis = fills_basis() ? Eigen::MatrixXd{} : inputs.basis,
         restricted = std::vector<detail::RestrictedFit>{}](const Eigen::MatrixXd& target) mutable {
          auto solution = fills_basis() ? solver.solve(target)
                                        : (this->*solve_restricted_)(basis, target, restricted);
          fit_ = Fit{detail::evaluate<Scalar>(std::move(solution.coefficients)), solver.rank(),
                     columns, dropped_};
          return std::move(solution.values);
        };
  }

  [[nodiscard]] auto bind(const Matrix<Scalar>& x) { return detail::bind_basis(*this, x); }

  /// The coefficients, output after output.
  [[nodiscard]] Eigen::VectorXd parameters() const {
    Eigen::MatrixXd values = detail::in_precision<double>(coefficients());
    values.resize(values.size(), 1);  // Eigen keeps the numbers
    return values;
  }

  void set_parameters(const Eigen::VectorXd& values) {
    detail::check_length("the parameters", values.size(), coefficients().size());
    std::copy_n(values.data(), values.size(), fit_->coefficients.data());
  }

  [[nodiscard]] ParameterBounds parameter_bounds() const {
    detail::Box box = bounds(coefficients().rows(), coefficients().cols(), fit_->dropped);
    box.lower.resize(box.lower.size(), 1);
    box.upper.resize(box.upper.size(), 1);
    return {box.lower, box.upper};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("LeastSquares");
    file("dictionary", dictionary_, file.finite_if_fitted());
    archive_fit(file);
  }

  bool prune(Pruning stage) {
    if (stage == Pruning::start || options_.threshold == 0) {
      dropped_.clear();
      return false;
    }
    const ParameterBounds allowed = parameter_bounds();
    const std::size_t before = dropped_.size();
    for (Index i = 0; i < allowed.lower.size(); ++i) {
      if (std::abs(coefficients()(i)) < options_.threshold && allowed.lower(i) <= 0 &&
          allowed.upper(i) >= 0 && allowed.lower(i) < allowed.upper(i)) {
        dropped_.push_back(i);
      }
    }
    return dropped_.size() > before;
  }

  [[nodiscard]] EquationTerms equation_terms(const Names& inputs, Index /*outputs*/,
                                             const std::string& label) const {
    const Fit& fit = fitted("equation");
    const Names names =
        detail::distinct_names(detail::names_or_numbered("inputs", inputs, "x", fit.inputs));
    return detail::linear_terms(fit.coefficients, feature_names(names),
                                dictionary_.definitions(detail::input_definitions(names)), label);
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index /*outputs*/) const {
    const Fit& fit = fitted("predict");
    detail::check_length("a sample", inputs, fit.inputs);
    return detail::readout(dictionary_, inputs, fit.coefficients);
  }

 protected:
  /// All but the dictionary, for learners that make theirs of others.
  template <class Archive>
  void archive_fit(Archive& file) {
    file("options", options_);
    file("fit", fit_);
    if constexpr (Archive::is_loading) {
      solve_restricted_ = &LeastSquares::solve_each;
    }
    if (Archive::is_loading && fit_) {
      check_sizes(*fit_);
      if (!file.holds_code()) {
        detail::check_length(
            "the dictionary's output, with an entry for each row of the coefficients,",
            dictionary_(Matrix<Scalar>::Ones(1, fit_->inputs)).cols(), fit_->coefficients.rows());
      }
    }
  }

 private:
  struct Fit {
    Matrix<Scalar> coefficients;
    Index rank = 0;
    Index inputs = 0;
    Columns dropped;

    template <class Archive>
    void archive(Archive& file) {
      file("inputs", inputs);
      file("rank", rank);
      file("coefficients", coefficients, detail::Numbers::finite);
      file("dropped", dropped);
    }
  };

  void check_sizes(const Fit& fit) const {
    const Index features = fit.coefficients.rows();
    detail::check_column_count("the number of inputs", fit.inputs, 0);
    detail::check_column_count("the number of outputs", fit.coefficients.cols(), 1);
    if (fit.rank < 0 || fit.rank > features) {
      detail::refuse("the rank is ", fit.rank, "; expected 0 to ", features);
    }
    detail::check_within("the coefficients", fit.dropped, fit.coefficients.size());
    // This checks the options.
    static_cast<void>(bounds(features, fit.coefficients.cols(), fit.dropped));
  }

  [[nodiscard]] detail::Box bounds(Index features, Index outputs, const Columns& dropped) const {
    detail::Box box = detail::coefficient_bounds(options_, features, outputs);
    for (const Index i : dropped) {
      box.lower(i) = box.upper(i) = 0;
    }
    return box;
  }

  /// Each output by itself. `solvers` are made at the first call.
  detail::LinearFit::Solution solve_each(const Eigen::MatrixXd& basis,
                                         const Eigen::MatrixXd& target,
                                         std::vector<detail::RestrictedFit>& solvers) const {
    if (std::ssize(solvers) != target.cols()) {
      const detail::Box box = bounds(basis.cols(), target.cols(), dropped_);
      solvers.clear();
      for (Index output = 0; output < target.cols(); ++output) {
        solvers.emplace_back(basis, box, output, options_.ridge, detail::epsilon_of<Scalar>);
      }
    }
    detail::LinearFit::Solution all{Eigen::MatrixXd(basis.cols(), target.cols()), target};
    for (Index output = 0; output < target.cols(); ++output) {
      const auto one = solvers[output].solve(target.col(output));
      all.coefficients.col(output) = one.coefficients;
      all.values.col(output) = one.values;
    }
    return all;
  }

  [[nodiscard]] const Fit& fitted(std::string_view caller) const {
    detail::check_fitted(fit_.has_value(), caller);
    return *fit_;
  }

  Dictionary<Scalar> dictionary_;
  LeastSquaresOptions options_;
  // Set along with options, so that a program without any does not compile the bounded solver.
  decltype(&LeastSquares::solve_each) solve_restricted_ = nullptr;
  Columns dropped_;  // by the threshold, in the fit that is under way
  std::optional<Fit> fit_;
};

template <FeatureMap F>
LeastSquares(F, LeastSquaresOptions = {}) -> LeastSquares<detail::FeatureScalar<F>>;

}  // namespace modcomb
