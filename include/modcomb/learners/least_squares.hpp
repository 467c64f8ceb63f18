#pragma once

#include <algorithm>
#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/parallel.hpp>
#include <modcomb/core/refinements.hpp>
#include <modcomb/dictionaries/dictionary.hpp>
#include <modcomb/learners/equation.hpp>
#include <modcomb/linalg/bind_basis.hpp>
#include <modcomb/linalg/linear_fit.hpp>
#include <optional>
#include <string>
#include <utility>

namespace modcomb {

struct LeastSquaresOptions {
  /// Adds ridge * |coefficients|^2 to the sum of squared errors, for all features alike.
  double ridge = 0;
  /// A factor of at least 0 on each sample's squared error; all are 1 if this is empty.
  Eigen::VectorXd weights = {};
};

/// Linear regression on the columns of `x`, or on a dictionary of them, by column-scaled QR.
/// Where features depend on each other it picks the shortest scaled coefficients.
template <Real Number = double>
class LeastSquares {
 public:
  using Scalar = Number;

  LeastSquares() = default;
  explicit LeastSquares(LeastSquaresOptions options)
      : LeastSquares(Identity{}, std::move(options)) {}

  template <FeatureMap<Scalar> F>
  explicit LeastSquares(F dictionary, LeastSquaresOptions options = {})
      : dictionary_(std::move(dictionary)), options_(std::move(options)) {
    detail::check_not_negative("options.ridge", options_.ridge);
    detail::check_weights(options_.weights);
  }

  void fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    detail::fit_basis(*this, x, detail::no_ends<Scalar>, y);
  }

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
    const Matrix<Scalar>& values = fitted("equation").coefficients;
    return detail::write_equations(detail::in_precision<double>(values),
                                   feature_names(options.inputs), options);
  }

  // The refinements of `Projector`.

  [[nodiscard]] bool is_orthogonal_projection() const {
    return options_.ridge == 0 && options_.weights.size() == 0;
  }

  [[nodiscard]] const Eigen::VectorXd& sample_weights() const { return options_.weights; }

  [[nodiscard]] Matrix<Scalar> basis(const Matrix<Scalar>& x) const { return dictionary_(x); }
  [[nodiscard]] Matrix<Scalar> basis(Matrix<Scalar>&& x) const { return dictionary_(std::move(x)); }

  [[nodiscard]] auto bind_compressed(const CompressedInputs& inputs) {
    return [this, columns = inputs.input_columns,
            solver = detail::LinearFit(inputs.basis, options_.ridge, detail::epsilon_of<Scalar>)](
               const Eigen::MatrixXd& target) {
      auto solution = solver.solve(target);
      fit_ =
          Fit{detail::evaluate<Scalar>(std::move(solution.coefficients)), solver.rank(), columns};
      return std::move(solution.values);
    };
  }

  [[nodiscard]] auto bind(const Matrix<Scalar>& x) {
    return detail::bind_basis(*this, x, detail::no_ends<Scalar>);
  }

 private:
  struct Fit {
    Matrix<Scalar> coefficients;
    Index rank = 0;
    Index inputs = 0;
  };

  [[nodiscard]] const Fit& fitted(std::string_view caller) const {
    detail::check_fitted(fit_.has_value(), caller);
    return *fit_;
  }

  Dictionary<Scalar> dictionary_;
  LeastSquaresOptions options_;
  std::optional<Fit> fit_;
};

template <FeatureMap F>
LeastSquares(F, LeastSquaresOptions = {}) -> LeastSquares<detail::FeatureScalar<F>>;

}  // namespace modcomb
