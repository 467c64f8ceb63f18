#pragma once

// Learners made of callables.

#include <concepts>
#include <functional>
#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/core/vector_arguments.hpp>
#include <optional>
#include <type_traits>
#include <utility>

namespace modcomb {

/// What a learner made of callables promises of its fit.
enum class Promise { none, orthogonal_projection };

namespace detail {

template <class Fit, class Scalar>
using StateOf = std::invoke_result_t<Fit&, const Matrix<Scalar>&, const Matrix<Scalar>&>;

template <class Fit, class Predict, class Scalar>
concept SharesCaptures =
    std::is_void_v<StateOf<Fit, Scalar>> && ReturnsDense<Predict, Matrix<Scalar>>;

template <class Fit, class Predict, class Scalar>
concept PassesState = ReturnsDense<Predict, StateOf<Fit, Scalar>, Matrix<Scalar>>;

}  // namespace detail

/// Either `State fit(x, y)` with `predict(const State&, x)`, or `void fit(x, y)` with `predict(x)`,
/// which then share what they capture.
template <class Fit, class Predict, class Scalar = double>
concept FitAndPredict =
    detail::SharesCaptures<Fit, Predict, Scalar> || detail::PassesState<Fit, Predict, Scalar>;

/// What `make_learner` returns. It checks the samples before the callables see them, and refuses
/// to predict before a fit.
template <Real Number, class Fit, class Predict>
requires FitAndPredict<Fit, Predict, Number>
class FunctionLearner {
  static constexpr bool has_state = detail::PassesState<Fit, Predict, Number>;
  using State = std::conditional_t<has_state, std::decay_t<detail::StateOf<Fit, Number>>, bool>;

 public:
  using Scalar = Number;

  static constexpr const char* kind = "FunctionLearner";

  FunctionLearner(Fit fit, Predict predict, Promise promise)
      : fit_(std::move(fit)), predict_(std::move(predict)), promise_(promise) {}

  void fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    detail::check_samples(x, y);
    detail::check_fit_accepts<Fit>(x.cols(), y.cols());
    if constexpr (has_state) {
      state_.emplace(std::invoke(fit_, x, y));
    } else {
      std::invoke(fit_, x, y);
      state_ = true;
    }
    inputs_ = x.cols();
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    detail::check_fitted(state_.has_value(), "predict");
    detail::check_inputs(x, inputs_);
    if constexpr (has_state) {
      return detail::evaluate<Scalar>(std::invoke(predict_, *state_, x));
    } else {
      return detail::evaluate<Scalar>(std::invoke(predict_, x));
    }
  }

  /// What the last call of `fit` returned.
  [[nodiscard]] const State& state() const requires has_state {
    detail::check_fitted(state_.has_value(), "state");
    return *state_;
  }

  [[nodiscard]] bool is_orthogonal_projection() const {
    return promise_ == Promise::orthogonal_projection;
  }

  [[nodiscard]] FitState fit_state() const {
    return state_ ? FitState{.inputs = inputs_} : FitState{false};
  }

  /// Callables that share their captures keep the fit where a file cannot reach it.
  template <class Archive>
  void archive(Archive& file) requires has_state {
    file.kind(kind);
    file.callable("the fit and predict of make_learner");
    file("inputs", inputs_);
    file("state", state_);
    detail::check_column_count("the number of inputs", inputs_, 0);
  }

 private:
  Fit fit_;
  Predict predict_;
  Promise promise_;
  std::optional<State> state_;
  Index inputs_ = 0;
};

/// A learner from two callables; `make_learner<float>` for single precision.
template <Real Scalar = double, class Fit, class Predict>
requires FitAndPredict<Fit, Predict, Scalar>
auto make_learner(Fit fit, Predict predict, Promise promise = Promise::none) {
  return FunctionLearner<Scalar, Fit, Predict>(std::move(fit), std::move(predict), promise);
}

/// A known model, with nothing to fit: a callable from samples to their outputs, a row for a row.
/// Its partner in a combiner learns what it leaves.
template <detail::ReturnsDense<Matrix<double>> F>
class FixedModel {
 public:
  using Scalar = detail::ScalarIn<std::invoke_result_t<const F&, const Matrix<double>&>>;

  static constexpr const char* kind = "FixedModel";
  static constexpr bool is_distributed = true;  ///< it needs nothing of other ranks

  explicit FixedModel(F model) : model_(std::move(model)) {}

  static void fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) { detail::check_samples(x, y); }
  static void fit_mean(const Matrix<Scalar>& x, const Matrix<Scalar>& /*x_end*/,
                       const Matrix<Scalar>& y) {
    fit(x, y);
  }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    detail::check_finite("x", x);
    return detail::evaluate<Scalar>(std::invoke(model_, x));
  }

  /// The model may be costly, so a combiner evaluates it once.
  [[nodiscard]] auto bind(const Matrix<Scalar>& x) const {
    return [values = predict(x)](const Matrix<Scalar>& /*target*/) { return values; };
  }

  template <class Archive>
  static void archive(Archive& file) {
    file.kind(kind);
    file.callable("the function of a FixedModel");
  }

  [[nodiscard]] SampleFunction prior(Index inputs, Index outputs) const {
    return detail::sample_function_of(*this, inputs, outputs);
  }

 private:
  F model_;
};

}  // namespace modcomb
