#pragma once

// Derivatives of a function of one sample that gives only its values.

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>

namespace modcomb::detail {

/// A `Differentiable` whose derivatives are (f(x + h) - f(x - h)) / 2h. The step h is the cube root
/// of epsilon times the input's size, which balances the error of truncation against that of
/// rounding (Nocedal and Wright, Numerical Optimization, section 8.1).
class CentralDifferences {
 public:
  using Function = std::function<void(const double* x, double* y)>;

  /// `epsilon` is that of the type in which `function` computes.
  CentralDifferences(Function function, Index inputs, Index outputs, double epsilon)
      : function_(std::move(function)),
        outputs_(outputs),
        relative_step_(std::cbrt(epsilon)),
        moved_(inputs),
        largest_(inputs),
        values_(outputs),
        below_(outputs),
        jacobian_(inputs * outputs) {}

  /// Gives the usual size of an input, which sets its step while it is close to zero.
  void expect_size(Index input, double size) { largest_[input] = std::abs(size); }

  void evaluate(const double* x, double* y) {
    function_(x, y);
    std::copy_n(y, outputs_, values_.begin());
    has_jacobian_ = false;
  }

  /// The derivative of an output by an input, at the `x` of the last `evaluate`.
  double derivative(const double* x, Index output, Index input) {
    if (!std::exchange(has_jacobian_, true)) {
      differentiate(x);
    }
    return jacobian_[input * outputs_ + output];
  }

  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    for (Index output = 0; output < outputs_; ++output) {
      for (Index i = 0; weights[output] != 0 && i < std::ssize(moved_); ++i) {
        gradient.by_inputs[i] += weights[output] * derivative(x, output, i);
      }
    }
  }

 private:
  void differentiate(const double* x) {
    std::copy_n(x, moved_.size(), moved_.begin());
    for (std::size_t i = 0; i < moved_.size(); ++i) {
      // An input that passes through zero is still moved by a share of its usual size.
      largest_[i] = std::max(largest_[i], std::abs(x[i]));
      const double size = std::max(std::abs(x[i]), 0.01 * largest_[i]);
      const double step = relative_step_ * (size > 0 ? size : 1);
      double* const column = &jacobian_[i * outputs_];
      moved_[i] = x[i] + step;
      function_(moved_.data(), column);
      moved_[i] = x[i] - step;
      function_(moved_.data(), below_.data());
      moved_[i] = x[i];
      for (Index j = 0; j < outputs_; ++j) {
        // At the edge of the function's domain, as of a root at zero, one side has to do.
        const bool above = std::isfinite(column[j]);
        const bool below = std::isfinite(below_[j]);
        column[j] = ((above ? column[j] : values_[j]) - (below ? below_[j] : values_[j])) /
                    (above && below ? 2 * step : step);
      }
    }
  }

  Function function_;
  Index outputs_;
  double relative_step_;
  Buffer moved_;
  Buffer largest_;
  Buffer values_;
  Buffer below_;
  Buffer jacobian_;
  bool has_jacobian_ = false;
};

/// A function of [x, parameters], at fixed values of those.
struct WithParameters {
  void evaluate(const double* x, double* y) {
    std::copy_n(x, inputs, both.data());
    function.evaluate(both.data(), y);
  }
  void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) {
    std::fill_n(by_both.data(), by_both.size(), 0.0);
    function.add_gradient(both.data(), weights, {by_both.data()});
    for (Index i = 0; i < (gradient.by_parameters != nullptr ? both.size() : inputs); ++i) {
      (i < inputs ? gradient.by_inputs[i] : gradient.by_parameters[i - inputs]) += by_both(i);
    }
  }
  CentralDifferences function;
  Eigen::VectorXd both;
  Index inputs;
  Eigen::VectorXd by_both = both;
};

}  // namespace modcomb::detail
