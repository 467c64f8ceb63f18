#pragma once

// Any learner as a function of one sample. Its own `sample_function` is used where it has one.
// Otherwise `predict` gives the values, and `derivatives` or central differences the rest.

#include <algorithm>
#include <limits>
#include <modcomb/core/capability_defaults.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/core/sample_function_parts.hpp>
#include <modcomb/numerics/central_differences.hpp>
#include <string>
#include <utility>

namespace modcomb::detail {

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

  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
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

/// A function that the library has made of a learner's `predict`, with that learner's own C.
template <class F, class L>
struct WithCode : F {
  std::string write_c(CWriter& c) const requires offers::WriteC<L> { return source->write_c(c); }
  const L* source;
};

template <Projector L>
SampleFunction best_sample_function(const L& learner, Index inputs, Index outputs) {
  if constexpr (offers::Function<L>) {
    SampleFunction function = learner.sample_function(inputs, outputs);
    check_length("the result of the learner's sample_function", function.outputs(), outputs);
    check_inputs_of("the learner's sample_function", function, inputs);
    if (Refinable<L> && function.sizes()) {
      check_parameters_of("the learner's sample_function", function, parameters_of(learner).size());
    }
    return function;
  } else if constexpr (Refinable<L>) {
    WithDerivatives<L> function{&learner, inputs, outputs, parameters_of(learner).size()};
    return {outputs, WithCode<WithDerivatives<L>, L>{std::move(function), &learner}};
  } else {
    const auto predict = [&learner, inputs, outputs](const double* x, double* y) {
      predict_sample(learner, inputs, outputs, x, y);
    };
    CentralDifferences function(predict, inputs, outputs,
                                std::numeric_limits<ScalarOf<L>>::epsilon());
    if constexpr (offers::WriteC<L>) {
      return {outputs, WithCode<CentralDifferences, L>{std::move(function), &learner}};
    } else {
      return {outputs, std::move(function)};
    }
  }
}

/// It may refer to the learner, so it is made anew after a change.
template <Projector L>
SampleFunction sample_function_of(const L& learner, Index inputs, Index outputs) {
  using Learner = Unwrapped<L>;
  SampleFunction function = best_sample_function(unwrap(learner), inputs, outputs);
  if (const char* const kind = declared_kind<Learner>()) {
    function.set_kind(kind);
  }
  if constexpr (offers::Function<Learner> && !Refinable<L>) {
    return {outputs, WithoutParameters{std::move(function)}};
  } else {
    return function;
  }
}

/// What a learner predicts before any fit: known physics does, and all else counts as zero.
template <Projector L>
SampleFunction prior_of([[maybe_unused]] const L& learner, [[maybe_unused]] Index inputs,
                        Index outputs) {
  if constexpr (offers::Prior<Unwrapped<L>>) {
    SampleFunction function = unwrap(learner).prior(inputs, outputs);
    check_length("the learner's prior", function.outputs(), outputs);
    return function;
  } else {
    return {outputs, ZeroAtSample{outputs}};
  }
}

/// What the central time scheme takes at the middle of a step: all that cannot be fitted to the
/// mean of its ends.
template <Projector L>
SampleFunction midpoint_part_of([[maybe_unused]] const L& learner, [[maybe_unused]] Index inputs,
                                Index outputs) {
  if constexpr (offers::MidpointPart<Unwrapped<L>>) {
    return unwrap(learner).midpoint_part(inputs, outputs);
  } else if constexpr (FitsMean<L> || Compressible<L>) {
    return {outputs, ZeroAtSample{outputs}};
  } else {
    return sample_function_of(learner, inputs, outputs);
  }
}

}  // namespace modcomb::detail
