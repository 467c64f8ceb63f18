#pragma once

// What a learner may offer to be refined on rollouts, and what stands in where it does not.

#include <algorithm>
#include <concepts>
#include <limits>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/detail/central_differences.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/linalg/kernels.hpp>
#include <modcomb/detail/sample_function_parts.hpp>
#include <utility>

namespace modcomb {

/// Where both are equal, the parameter is fixed.
struct ParameterBounds {
  Eigen::VectorXd lower;
  Eigen::VectorXd upper;
};

/// Of the prediction for one sample. Each has a row for each output.
struct Derivatives {
  Eigen::MatrixXd by_inputs;
  Eigen::MatrixXd by_parameters;
};

namespace detail {

template <class L>
concept HasSampleFunction = requires(const Unwrapped<L>& learner) {
  { learner.sample_function(Index{}, Index{}) } -> std::same_as<SampleFunction>;
};

template <class L>
concept HasDerivatives = requires(const Unwrapped<L>& learner, const Eigen::VectorXd& sample) {
  { learner.derivatives(sample) } -> std::same_as<Derivatives>;
};

}  // namespace detail

/// A fitted learner that `refine` may change. It may also have `parameter_bounds()`.
///
///     Eigen::VectorXd parameters() const;
///     void set_parameters(const Eigen::VectorXd& values);
///     Derivatives derivatives(const Eigen::VectorXd& sample) const;
template <class L>
concept Refinable = Projector<L> &&
    (detail::HasSampleFunction<L> ||
     detail::HasDerivatives<L>)&&requires(detail::Unwrapped<L>& learner,
                                          const Eigen::VectorXd& values) {
  { std::as_const(learner).parameters() } -> Dense;
  learner.set_parameters(values);
};

namespace detail {

/// None for a black box.
template <Projector L>
Eigen::VectorXd parameters_of([[maybe_unused]] const L& learner) {
  if constexpr (Refinable<L>) {
    return evaluate<double>(unwrap(learner).parameters());
  } else {
    return {};
  }
}

template <Projector L>
void set_parameters([[maybe_unused]] L& learner, [[maybe_unused]] const Eigen::VectorXd& values) {
  if constexpr (Refinable<L>) {
    unwrap(learner).set_parameters(values);
  }
}

template <Projector L>
ParameterBounds bounds_of(const L& learner) {
  const Index count = parameters_of(learner).size();
  if constexpr (Refinable<L> && requires { unwrap(learner).parameter_bounds(); }) {
    ParameterBounds bounds = unwrap(learner).parameter_bounds();
    check_length("the learner's lower parameter_bounds()", bounds.lower.size(), count);
    check_length("the learner's upper parameter_bounds()", bounds.upper.size(), count);
    return bounds;
  } else {
    constexpr double none = std::numeric_limits<double>::infinity();
    return {Eigen::VectorXd::Constant(count, -none), Eigen::VectorXd::Constant(count, none)};
  }
}

inline Eigen::VectorXd joined(const Eigen::VectorXd& first, const Eigen::VectorXd& second) {
  Eigen::VectorXd both(first.size() + second.size());
  std::copy_n(second.data(), second.size(), std::copy_n(first.data(), first.size(), both.data()));
  return both;
}

/// `predict` of one sample. One that is not finite would be refused, and gives NaN.
template <Projector L>
void predict_sample(const L& learner, Index inputs, Index outputs, const double* x, double* y) {
  Matrix<ScalarOf<L>> row(1, inputs);
  std::copy_n(x, inputs, row.data());
  if (!is_finite(row)) {
    std::fill_n(y, outputs, std::numeric_limits<double>::quiet_NaN());
    return;
  }
  row = unwrap(learner).predict(row);
  if (row.rows() != 1 || row.cols() != outputs) {
    refuse("the learner's predict returned ", shape(row), "; expected 1 x ", outputs);
  }
  std::copy_n(row.data(), outputs, y);
}

/// A user's `Refinable` learner at one sample.
template <Projector L>
struct WithDerivatives {
  void evaluate(const double* x, double* y) {
    predict_sample(*learner, inputs, outputs, x, y);
    are_current = false;
  }

  void add_gradient(const double* x, const double* weights, Gradient gradient) {
    if (!std::exchange(are_current, true)) {
      found = unwrap(*learner).derivatives(Eigen::Map<const Eigen::VectorXd>(x, inputs));
    }
    add("by_inputs", found.by_inputs, inputs, weights, gradient.by_inputs);
    add("by_parameters", found.by_parameters, parameters, weights, gradient.by_parameters);
  }

  void add(const char* name, const Eigen::MatrixXd& matrix, Index count, const double* weights,
           double* sums) const {
    if (matrix.rows() != outputs || matrix.cols() != count) {
      refuse("the learner's derivatives have ", name, " of ", shape(matrix), "; expected ", outputs,
             " x ", count);
    }
    for (Index i = 0; sums != nullptr && i < count; ++i) {
      sums[i] += dot(weights, matrix.col(i).data(), outputs);
    }
  }

  const L* learner;
  Index inputs;
  Index outputs;
  Index parameters;
  Derivatives found = {};
  bool are_current = false;
};

/// A fitted learner at one sample. It may refer to the learner, and is made anew after a change.
template <Projector L>
SampleFunction sample_function_of(const L& learner, Index inputs, Index outputs) {
  using Learner = Unwrapped<L>;
  const Learner& self = unwrap(learner);
  if constexpr (HasSampleFunction<L>) {
    SampleFunction function = self.sample_function(inputs, outputs);
    check_length("the learner's prediction", function.outputs(), outputs);
    return function;
  } else if constexpr (Refinable<L>) {
    return {outputs, WithDerivatives<Learner>{&self, inputs, outputs, parameters_of(self).size()}};
  } else {
    const auto function = [&self, inputs, outputs](const double* x, double* y) {
      predict_sample(self, inputs, outputs, x, y);
    };
    return {outputs, CentralDifferences(function, inputs, outputs,
                                        std::numeric_limits<ScalarOf<L>>::epsilon())};
  }
}

/// What a learner predicts before any fit: known physics does, and all else counts as zero.
template <Projector L>
SampleFunction prior_of([[maybe_unused]] const L& learner, [[maybe_unused]] Index inputs,
                        Index outputs) {
  if constexpr (requires {
                  { unwrap(learner).prior(inputs, outputs) } -> std::same_as<SampleFunction>;
                }) {
    return unwrap(learner).prior(inputs, outputs);
  } else {
    const auto zero = [outputs](const double* /*x*/, double* y) { std::fill_n(y, outputs, 0); };
    return {outputs, CentralDifferences(zero, 0, outputs, 1)};
  }
}

}  // namespace detail
}  // namespace modcomb
