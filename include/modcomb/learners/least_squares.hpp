#pragma once

#include <algorithm>
#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/parallel.hpp>
#include <modcomb/core/refinements.hpp>
#include <modcomb/dictionaries/dictionary.hpp>
#include <modcomb/learners/equation.hpp>
#include <modcomb/linalg/linear_fit.hpp>
#include <modcomb/linalg/orthogonalised_features.hpp>
#include <modcomb/linalg/row_blocks.hpp>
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
    detail::check_sample_shapes(x, y);
    const Index count = feature_count(x);
    const Eigen::MatrixXd small = detail::compress_rows(
        x.rows(), count + y.cols(), [&](Index first, detail::BlockView block) {
          detail::place_features<Scalar>("y", y.block(first, 0, block.rows(), y.cols()), first,
                                         count, y.cols(), block);
          read(x, first, count, block);
        });
    const CompressedInputs inputs{small.block(0, 0, small.rows(), count), x.cols()};
    bind_compressed(inputs)(small.block(0, count, small.rows(), y.cols()));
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

  /// Holds one `double` for each sample and independent feature.
  [[nodiscard]] auto bind(const Matrix<Scalar>& x) {
    const Index count = feature_count(x);
    detail::OrthogonalisedFeatures features(
        x.rows(), count,
        [&](Index first, detail::BlockView block) { read(x, first, count, block); },
        detail::epsilon_of<Scalar>);
    auto fit_small = bind_compressed({features.compressed(), x.cols()});
    return [this, &x, features = std::move(features),
            fit_small = std::move(fit_small)](const Matrix<Scalar>& y) -> Matrix<Scalar> {
      Eigen::MatrixXd target = detail::in_precision<double>(y);
      detail::BlockView all = target.topLeftCorner(target.rows(), target.cols());
      detail::weigh_rows(options_.weights, 0, all);
      const Eigen::MatrixXd values = fit_small(features.coordinates(target));
      // Rows of weight 0 are missing from Q.
      return options_.weights.size() > 0 ? predict(x)
                                         : detail::evaluate<Scalar>(features.expand(values));
    };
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

  [[nodiscard]] Index feature_count(const Matrix<Scalar>& x) const {
    detail::check_at_least("the number of rows in x", x.rows(), 1);
    detail::check_weight_count(options_.weights, x.rows());
    return dictionary_(detail::checked_rows("x", x, 0, 1)).cols();
  }

  /// Puts the features into the first `count` columns of `block`, and weighs all of it.
  void read(const Matrix<Scalar>& x, Index first, Index count, detail::BlockView& block) const {
    const Matrix<Scalar> features = dictionary_(detail::checked_rows("x", x, first, block.rows()));
    detail::place_features("the dictionary's output", features, first, 0, count, block);
    detail::weigh_rows(options_.weights, first, block);
  }

  Dictionary<Scalar> dictionary_;
  LeastSquaresOptions options_;
  std::optional<Fit> fit_;
};

template <FeatureMap F>
LeastSquares(F, LeastSquaresOptions = {}) -> LeastSquares<detail::FeatureScalar<F>>;

}  // namespace modcomb
