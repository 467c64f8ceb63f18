#pragma once

// Every optional member of a learner, declared in one place. A learner needs only `fit` and
// `predict`; each member here buys speed or a guarantee. The adapters and the combiners pass them
// all on. What stands in for a missing one is in detail/capability_defaults.hpp.

#include <concepts>
#include <functional>
#include <limits>
#include <modcomb/core/equation.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/core/projector.hpp>
#include <modcomb/core/sample_function.hpp>
#include <optional>
#include <utility>

namespace modcomb {

// ---- What kind of fit it is

/// Whether the learner promises that `fit` is an exact orthogonal projection onto a fixed
/// subspace. It does so with `static constexpr bool is_orthogonal_projection = true`, or with a
/// const member function of that name where the answer depends on its options.
template <Projector L>
bool is_orthogonal_projection(const L& learner) {
  [[maybe_unused]] const auto& self = detail::unwrap(learner);
  if constexpr (requires { self.is_orthogonal_projection(); }) {
    return self.is_orthogonal_projection();
  } else if constexpr (requires { self.is_orthogonal_projection; }) {
    return self.is_orthogonal_projection;
  } else {
    return false;
  }
}

/// Whether the learner admits that `fit` only approaches its optimum, as gradient descent does.
/// It does so with a constant or a const member function `is_inexact`. A combiner then stops on a
/// plateau and returns the best pair, for which it copies the learner if it can.
template <Projector L>
bool is_inexact(const L& learner) {
  [[maybe_unused]] const auto& self = detail::unwrap(learner);
  if constexpr (requires { self.is_inexact(); }) {
    return self.is_inexact();
  } else if constexpr (requires { self.is_inexact; }) {
    return self.is_inexact;
  } else {
    return false;
  }
}

/// What a learner knows of its last fit. Sizes that it cannot know are empty.
struct FitState {
  bool is_fitted = true;  ///< false before a fit, and after one that left no usable model
  std::optional<Index> inputs = {};
  std::optional<Index> outputs = {};
};

/// Puts a learner back as it was. It is empty where only fitting the learner again can do that.
using Restore = std::function<void()>;

/// A sparse regression keeps its terms while it is bound, and changes them between whole fits, so
/// that a combination drops just the terms that a joint fit would.
enum class Pruning { start, drop_small_terms };

namespace offers {

/// `is_inexact`, in either of its forms.
template <class L>
concept IsInexact = requires {
  &L::is_inexact;
};

/// `static constexpr bool is_distributed = true`: `fit` talks to the other MPI ranks itself.
template <class L>
concept IsDistributed = requires {
  requires L::is_distributed;
};

/// `FitState fit_state() const`, by which a model file is checked as it is loaded.
template <class L>
concept State = requires(const L& learner) {
  { learner.fit_state() } -> std::same_as<FitState>;
};

/// `double distance_from_optimum() const`: how far the last fit of an iterative learner ended from
/// its own optimum, relative to the target. A combiner allows for that in its own estimate.
template <class L>
concept DistanceFromOptimum = requires(const L& learner) {
  { learner.distance_from_optimum() } -> std::same_as<double>;
};

/// `Restore make_checkpoint()`, where copying the learner is not the way to keep a fit.
template <class L>
concept Checkpoint = requires(L& learner) {
  { learner.make_checkpoint() } -> std::same_as<Restore>;
};

/// `bool prune(Pruning stage)`, which returns whether the terms have changed.
template <class L>
concept Prune = requires(L& learner) {
  { learner.prune(Pruning::start) } -> std::same_as<bool>;
};

/// A wrapper of learners that were lent with `std::ref` says so with `borrows_learners`. Then
/// `borrowed()` gives their addresses, and `owned_copy()` a wrapper of copies of them.
template <class L>
concept Borrows = requires {
  requires L::borrows_learners;
};

}  // namespace offers

// ---- Other ways to fit

/// What a combiner tells a learner that it binds.
struct FitBudget {
  int most_fits = std::numeric_limits<int>::max();             ///< its `max_iterations`
  double tolerance = std::numeric_limits<double>::infinity();  ///< its own `tolerance`
};

/// `refit(x, y)` goes on from the last fit. A combiner calls `fit` once and then `refit`, always
/// with the same `x`.
template <class L>
concept WarmStartable = Projector<L> &&
    requires(detail::Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& samples) {
  learner.refit(samples, samples);
};

/// `bind(x)` does the work that depends on `x` alone, and returns a callable that fits the learner
/// to a target and returns its values on `x`. The learner and `x` outlive the callable. An optional
/// second parameter is a `FitBudget`, or an `int` for its `most_fits`.
template <class L>
concept Bindable = Projector<L> &&
    requires(detail::Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& samples) {
  { learner.bind(samples)(samples) } -> Dense;
};

/// `fit_mean(x, x_end, y)` fits (predict(x) + predict(x_end)) / 2 to `y`, as the central time
/// scheme needs. A `Compressible` learner gets that for free, and any other is fitted at the
/// midpoint of `x` and `x_end`.
template <class L>
concept FitsMean = Projector<L> &&
    requires(detail::Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& samples) {
  learner.fit_mean(samples, samples, samples);
};

namespace offers {

/// `predict_mean(x, x_end) const`: what `fit_mean` has fitted, where that is not the plain mean.
template <class L>
concept PredictMean = requires(const L& learner, const Matrix<ScalarOf<L>>& samples) {
  learner.predict_mean(samples, samples);
};

/// `bind_mean(x, x_end, budget)`, which is to `fit_mean` what `bind` is to `fit`.
template <class L>
concept BindMean = requires(L& learner, const Matrix<ScalarOf<L>>& samples) {
  { learner.bind_mean(samples, samples, FitBudget{})(samples) } -> Dense;
};

/// `fit_change(x, y)` is called in place of `fit` when `y` is an increment or a rate. It is for
/// learners whose `fit` would take `y` for the next states.
template <class L>
concept FitChange = requires(L& learner, const Matrix<ScalarOf<L>>& samples) {
  { learner.fit_change(samples, samples) } -> std::same_as<void>;
};

}  // namespace offers

// ---- Its space of functions

/// `basis(x)` has a row for each row of `x`, which depends on that row alone. The learner fits
/// each output by itself, within the span of those columns.
template <class L>
concept ExposesBasis = Projector<L> &&
    requires(const detail::Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& x) {
  { learner.basis(x) } -> Dense;
};

/// A few rows that stand for all the samples: `basis` is Q' * basis(x), for a Q with orthonormal
/// columns, so every inner product is kept. Sample weights are already in it.
struct CompressedInputs {
  Eigen::MatrixXd basis;
  Index input_columns = 0;  ///< of the `x` that the rows stand for
};

/// Like `Bindable`, on compressed rows: the callable takes Q' * y and returns Q' * values. When
/// both learners offer this, a combiner reads the samples just once. An optional second parameter
/// is a `FitBudget`.
template <class L>
concept Compressible = ExposesBasis<L> &&
    requires(detail::Unwrapped<L>& learner, const CompressedInputs& inputs) {
  { learner.bind_compressed(inputs)(inputs.basis) } -> Dense;
};

namespace offers {

/// `const Eigen::VectorXd& sample_weights() const`: empty where all samples count alike.
template <class L>
concept SampleWeights = requires(const L& learner) {
  learner.sample_weights();
};

/// `bool acts_on(Index output) const`: false where the learner always predicts zero.
template <class L>
concept ActsOn = requires(const L& learner) {
  learner.acts_on(Index{});
};

/// `bool fills_basis() const`: false where bounds or a choice of terms keep the learner within
/// part of its basis' span. The angles of the whole span then say nothing about the convergence.
template <class L>
concept FillsBasis = requires(const L& learner) {
  learner.fills_basis();
};

/// `bool needs_rows() const`: true where its present options rule out compressed rows.
template <class L>
concept NeedsRows = requires(const L& learner) {
  { learner.needs_rows() } -> std::same_as<bool>;
};

}  // namespace offers

// ---- Its fitted function

/// The range of each parameter. Where both ends are equal, the parameter is fixed.
struct ParameterBounds {
  Eigen::VectorXd lower;
  Eigen::VectorXd upper;
};

/// The Jacobians of the prediction for one sample. Each has a row for each output.
struct Derivatives {
  Eigen::MatrixXd by_inputs;
  Eigen::MatrixXd by_parameters;
};

namespace offers {

/// `SampleFunction sample_function(Index inputs, Index outputs) const`: `predict` of one sample of
/// that width, without allocating. It may refer to the learner, and is asked for again after each
/// change to it.
template <class L>
concept Function = requires(const L& learner) {
  { learner.sample_function(Index{}, Index{}) } -> std::same_as<SampleFunction>;
};

/// `Derivatives derivatives(const Eigen::VectorXd& sample) const`: simpler to write than a
/// `sample_function`, but it allocates.
template <class L>
concept Jacobians = requires(const L& learner, const Eigen::VectorXd& sample) {
  { learner.derivatives(sample) } -> std::same_as<Derivatives>;
};

/// `SampleFunction prior(Index inputs, Index outputs) const`: what the learner predicts before any
/// fit, as known physics does. Hidden states are simulated with it for the first fit.
template <class L>
concept Prior = requires(const L& learner) {
  { learner.prior(Index{}, Index{}) } -> std::same_as<SampleFunction>;
};

/// `bool has_black_box() const`, for a learner that is made of others: whether one of those is.
template <class L>
concept HasBlackBox = requires(const L& learner) {
  { learner.has_black_box() } -> std::same_as<bool>;
};

/// `SampleFunction midpoint_part(Index inputs, Index outputs) const`, for a learner that is made of
/// others: the sum of those that the central time scheme takes at the middle of a step.
template <class L>
concept MidpointPart = requires(const L& learner) {
  { learner.midpoint_part(Index{}, Index{}) } -> std::same_as<SampleFunction>;
};

/// `Eigen::VectorXd parameters() const` and `void set_parameters(const Eigen::VectorXd&)`.
template <class L>
concept Parameters = requires(L& learner, const Eigen::VectorXd& values) {
  { std::as_const(learner).parameters() } -> Dense;
  learner.set_parameters(values);
};

/// `ParameterBounds parameter_bounds() const`.
template <class L>
concept Bounds = requires(const L& learner) {
  learner.parameter_bounds();
};

/// `Names parameter_names() const`, with an empty one for each parameter that means nothing by
/// itself. Training on rollouts gives the others a standard error.
template <class L>
concept NamedParameters = requires(const L& learner) {
  { learner.parameter_names() } -> std::same_as<Names>;
};

/// `void set_standard_errors(const Eigen::VectorXd&)`, to show them in its equation: NaN for none,
/// and infinity for a parameter that the data cannot determine.
template <class L>
concept StandardErrors = requires(L& learner, const Eigen::VectorXd& errors) {
  learner.set_standard_errors(errors);
};

/// `EquationTerms equation_terms(const Names& inputs, Index outputs, const std::string& label)
/// const`, by which it joins the equation of a larger model. `label` is its letter there.
template <class L>
concept Terms = requires(const L& learner, const Names& inputs, const std::string& label) {
  { learner.equation_terms(inputs, Index{}, label) } -> std::same_as<EquationTerms>;
};

}  // namespace offers

/// A fitted learner that `refine` may change: it has `parameters()` and `set_parameters(values)`,
/// and gives its derivatives through a `sample_function` or `derivatives`.
template <class L>
concept Refinable = Projector<L> && offers::Parameters<detail::Unwrapped<L>> &&
    (offers::Function<detail::Unwrapped<L>> || offers::Jacobians<detail::Unwrapped<L>>);

}  // namespace modcomb
