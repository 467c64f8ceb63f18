#pragma once

// The learners that are neural networks.

#include <algorithm>
#include <limits>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/learners/neural/detail/operator_regression.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <optional>
#include <string_view>
#include <utility>

namespace modcomb {
namespace detail {

/// K(p) Psi(state) with K a network. Without a dictionary, all of `x` is p and Psi is 1.
template <Real Number, Real Precision>
class NeuralRegression {
 public:
  using Scalar = Number;
  static constexpr bool is_inexact = true;

  /// Trains from the seed, for all of `training.epochs`.
  TrainingSummary fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    check_samples(x, y);
    bind(x, 1)(y);
    return summary();
  }

  /// Trains on, for `training.epochs_per_sweep`, on a target of any new size. After `load_model`,
  /// `refine` or `set_parameters` it goes on from the network that predicts, at the final step
  /// size.
  TrainingSummary refit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    check_samples(x, y);
    const auto inputs = scale(x, "refit");
    if (y.cols() != regression_->outputs()) {
      refuse("y is ", shape(y), "; expected ", regression_->outputs(), " columns, as in fit");
    }
    regression_->fit(inputs, in_precision<double>(y), options_.training.epochs_per_sweep);
    return summary();
  }

  /// False before a fit, and where the weights are not finite, as after training that turned NaN.
  [[nodiscard]] bool is_fitted() const {
    if (!regression_) {
      return false;
    }
    const Eigen::VectorXd& weights = regression_->model().parameters();
    return all_finite(weights.data(), weights.size());
  }

  [[nodiscard]] FitState fit_state() const {
    return regression_ ? FitState{is_fitted(), columns_, regression_->outputs()} : FitState{false};
  }

  /// NaN if training turned NaN.
  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    const auto inputs = scale(x, "predict");
    return evaluate<Scalar>(regression_->predict(inputs));
  }

  /// The summary of all epochs since the last `fit`.
  [[nodiscard]] const TrainingSummary& summary() const {
    return fitted("summary").trainer().summary();
  }

  /// Spreads the epochs over the calls; once they are spent, only least squares goes on.
  [[nodiscard]] auto bind(const Matrix<Scalar>& x,
                          int most_fits = std::numeric_limits<int>::max()) {
    const int share = std::max(options_.training.epochs_per_sweep,
                               (options_.training.epochs - 1) / most_fits + 1);
    return [this, &x, share, inputs = std::optional<Inputs>{}](const Matrix<Scalar>& y) mutable {
      if (!inputs) {
        const Inputs raw = split(x);
        check_finite("the dictionary's output", raw.psi);
        regression_.emplace(raw.p, raw.psi, y.cols(), options_);
        columns_ = x.cols();
        inputs = regression_->scale(raw.p, raw.psi);
      }
      const int epochs = std::min(share, regression_->trainer().epochs_left());
      regression_->fit(*inputs, in_precision<double>(y), epochs);
      return evaluate<Scalar>(regression_->predict(*inputs));
    };
  }

  /// The weights of the network that predicts.
  [[nodiscard]] Eigen::VectorXd parameters() const {
    return fitted("parameters").model().parameters();
  }

  void set_parameters(const Eigen::VectorXd& values) {
    check_length("the parameters", values.size(), parameters().size());
    regression_->set_parameters(values);
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind(dictionary_ ? "NeuralKoopman" : "NeuralLearner");
    if (dictionary_) {
      file("dictionary", *dictionary_, file.finite_if_fitted());
      file("parameters", parameters_);
      check_column_count("parameters", parameters_, 1);
    }
    file("options", options_);
    file("inputs", columns_);
    file("fit", regression_);
    if (Archive::is_loading && regression_) {
      file.require(regression_->model().inputs() == (dictionary_ ? parameters_ : columns_),
                   "a network that reads the learner's inputs");
      regression_->resume_training(options_);
      check_column_count("the number of inputs", columns_, 1);
      if (!file.holds_code()) {  // this checks the number of features
        static_cast<void>(scale(Matrix<Scalar>::Ones(1, columns_), "load"));
      }
    }
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index /*outputs*/) const {
    const auto& regression = fitted("predict");
    check_length("a sample", inputs, columns_);
    const Index count = regression.model().inputs();
    return regression.sample_function(dictionary_ ? dictionary_->sample_function(inputs - count)
                                                  : Monomials{0}.sample_function(0),
                                      inputs - count);
  }

 protected:
  explicit NeuralRegression(NeuralOptions options) : options_(std::move(options)) {
    check(options_.architecture);
    check(options_.training);
  }

  NeuralRegression(Dictionary<Scalar> dictionary, Index parameters, NeuralOptions options)
      : NeuralRegression(std::move(options)) {
    dictionary_ = std::move(dictionary);
    parameters_ = parameters;
  }

  [[nodiscard]] const OperatorRegression<Precision>& fitted(std::string_view caller) const {
    check_fitted(regression_.has_value(), caller);
    return *regression_;
  }

  [[nodiscard]] Index parameter_columns() const { return parameters_; }

 private:
  using Inputs = typename OperatorRegression<Precision>::Inputs;

  [[nodiscard]] Inputs split(const Matrix<Scalar>& x) const {
    if (!dictionary_) {
      return {in_precision<double>(x), Eigen::MatrixXd::Ones(x.rows(), 1)};
    }
    check_states_before(x, parameters_, "parameters");
    return {evaluate<double>(x.rightCols(parameters_)),
            evaluate<double>((*dictionary_)(x.leftCols(x.cols() - parameters_)))};
  }

  [[nodiscard]] Inputs scale(const Matrix<Scalar>& x, std::string_view caller) const {
    const auto& regression = fitted(caller);
    check_inputs(x, columns_);
    const Inputs raw = split(x);
    return regression.scale(raw.p, raw.psi);
  }

  std::optional<Dictionary<Scalar>> dictionary_;
  Index parameters_ = 0;
  NeuralOptions options_;
  Index columns_ = 0;
  std::optional<OperatorRegression<Precision>> regression_;
};

}  // namespace detail

/// A network as a learner. It standardises its inputs, and each new target. `Precision` is that of
/// the training: `NeuralLearner<double, float>` trains at twice the speed beside `double` learners.
///
/// It throws `InvalidArgument` for options out of range, for samples that are not finite or have
/// the wrong shape, and for any use before `fit`. Training that turns NaN does not throw:
/// `summary()` says so, and `predict` gives NaN.
template <Real Scalar = double, Real Precision = Scalar>
class NeuralLearner : public detail::NeuralRegression<Scalar, Precision> {
 public:
  explicit NeuralLearner(NeuralOptions options = {})
      : detail::NeuralRegression<Scalar, Precision>(std::move(options)) {}
};

/// K(p) Psi(state), with K a network of p, the last `parameters` columns of `x`. There is at least
/// one such column, and at least one of states before them. It is trained, and fails, as
/// `NeuralLearner` does.
template <Real Scalar = double, Real Precision = Scalar>
class NeuralKoopman : public detail::NeuralRegression<Scalar, Precision> {
 public:
  template <FeatureMap<Scalar> F>
  NeuralKoopman(F dictionary, Index parameters, NeuralOptions options = {})
      : detail::NeuralRegression<Scalar, Precision>(std::move(dictionary), parameters,
                                                    std::move(options)) {
    detail::check_at_least("parameters", parameters, 1);
  }

  /// K(p): outputs by features.
  [[nodiscard]] Eigen::MatrixXd matrix(const Eigen::VectorXd& p) const {
    return this->fitted("matrix").matrix(detail::parameter_row(p, this->parameter_columns()));
  }

  /// What the network has learned of p, as a dictionary: [1, p, at most `most` units of its last
  /// hidden layer, those that differ most on the rows of `p`].
  [[nodiscard]] NeuralDictionary learned_features(const Eigen::MatrixXd& p, Index most) const {
    detail::check_at_least("the number of rows in p", p.rows(), 1);
    detail::check_inputs(p, this->parameter_columns());
    return this->fitted("learned_features").learned_features(p, most);
  }
};

}  // namespace modcomb
