#pragma once

// Compares the derivatives that a `SampleFunction` gives with central differences of its values,
// (f(x + h) - f(x - h)) / 2h. No one h suits every function, so the best of several counts.

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/testing/check_report.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// A function with parameters, and the precision in which it computes.
struct FunctionUnderTest {
  std::string name;
  /// Sets the parameters, changes the argument to the values that were really taken, and returns
  /// the function that has them.
  std::function<SampleFunction(Eigen::VectorXd&)> at;
  Eigen::VectorXd parameters;
  double epsilon;
};

inline Eigen::VectorXd value_at(SampleFunction function, const Eigen::VectorXd& sample) {
  Eigen::VectorXd y = Eigen::VectorXd::Zero(function.outputs());
  function.evaluate(sample.data(), y.data());
  return y;
}

/// A column for each output: its derivatives by the inputs, then by the parameters. Each is asked
/// for twice with half the weight, which shows a function that overwrites where it should add.
/// The result is the mean of those and of the Jacobian, so that a fault in either shows.
inline Eigen::MatrixXd claimed_derivatives(SampleFunction function, const Eigen::VectorXd& sample,
                                           Index parameters) {
  check_inputs_of("the function", function, sample.size());
  if (parameters > 0) {
    check_parameters_of("the function", function, parameters);
  }
  Eigen::MatrixXd all = Eigen::MatrixXd::Zero(sample.size() + parameters, function.outputs());
  Eigen::VectorXd weights = Eigen::VectorXd::Zero(function.outputs());
  function.evaluate(sample.data(), weights.data());
  for (Index output = 0; output < all.cols(); ++output) {
    std::fill_n(weights.data(), weights.size(), 0);
    weights(output) = 0.5;
    double* const column = column_data(all, output);
    for (int half = 0; half < 2; ++half) {
      function.add_gradient(sample.data(), weights.data(),
                            {column, parameters > 0 ? column + sample.size() : nullptr});
    }
  }
  double* const by_parameters = parameters > 0 ? all.data() + sample.size() : nullptr;
  function.add_jacobian(sample.data(), {all.data(), all.rows(), by_parameters, all.rows()});
  all /= 2;
  // A function that forgets to test for null had better fail here than in a later run.
  Eigen::VectorXd unused = Eigen::VectorXd::Zero(sample.size());
  function.add_gradient(sample.data(), weights.data(), {unused.data(), nullptr});
  return all;
}

/// The worst disagreement that was found, relative to the size of the derivative.
struct Disagreement {
  double error = 0;
  std::string where = {};
};

/// How far a `given` derivative is from the one `found` by a difference over `span`. `value` is the
/// function's, and `size` that of its argument.
inline double relative_gap(double given, double found, double value, double span, double size,
                           double epsilon) {
  if (found == given && given == 0) {
    return 0;
  }
  // Rounding counts against a difference, so a step that is too short cannot excuse a fault.
  const double rounding = epsilon * std::abs(value) / span;
  const double unit = std::max({std::abs(found), std::abs(given),
                                std::cbrt(epsilon) * std::abs(value) / std::max(size, 1.0)});
  const double gap = (std::abs(found - given) + rounding) / unit;
  return std::isnan(gap) ? infinity : gap;
}

/// Compares the derivatives by entry `i` of [sample, parameters].
inline void compare_entry(const FunctionUnderTest& function, const Eigen::VectorXd& sample,
                          const Eigen::MatrixXd& claimed, Index i, Disagreement& worst) {
  const bool is_input = i < sample.size();
  const Index own = is_input ? i : i - sample.size();
  const std::string name = text(is_input ? "input " : "parameter ", own);
  const auto moved = [&](double step, double& reached) {
    Eigen::VectorXd x = sample;
    Eigen::VectorXd parameters = function.parameters;
    (is_input ? x : parameters)(own) += step;
    SampleFunction at = function.at(parameters);
    reached = (is_input ? x : parameters)(own);
    return value_at(std::move(at), x);
  };
  const double size = std::abs((is_input ? sample : function.parameters)(own));
  std::vector<Disagreement> best(claimed.cols(), {infinity});
  for (const double scale : {size > 0 ? size : 1e-3, 1.0}) {
    for (const double factor : {10.0, 1.0, 0.1}) {
      const double step = factor * std::cbrt(function.epsilon) * scale;
      double high = 0;
      double low = 0;
      const Eigen::VectorXd above = moved(step, high);
      const Eigen::VectorXd below = moved(-step, low);
      for (Index output = 0; output < claimed.cols(); ++output) {
        const double found = (above(output) - below(output)) / (high - low);
        const double given = claimed(i, output);
        const double error =
            relative_gap(given, found, above(output), high - low, size, function.epsilon);
        if (error < best[output].error || best[output].where.empty()) {
          best[output] = {error, text("output ", output, " by ", name, " is given as ", given,
                                      ", but differences give ", found)};
        }
      }
    }
  }
  for (const Disagreement& one : best) {
    worst = one.error > worst.error ? one : worst;
  }
}

/// Checks each row of `samples`. A `tolerance` of 0 stands for one that suits the precision.
inline void compare_derivatives(const FunctionUnderTest& function, const Eigen::MatrixXd& samples,
                                double tolerance, CheckReport& report) {
  check_at_least("the number of rows in samples", samples.rows(), 1);
  check_finite("samples", samples);
  check_not_negative("tolerance", tolerance);
  tolerance = tolerance > 0 ? tolerance : 10 * std::cbrt(function.epsilon);
  const std::string law = text("the derivatives of ", function.name, " match its values");
  report.checked.push_back(law);
  for (Index row = 0; row < samples.rows(); ++row) {
    const Eigen::VectorXd sample = samples.row(row);
    Eigen::VectorXd parameters = function.parameters;
    const Eigen::MatrixXd claimed =
        claimed_derivatives(function.at(parameters), sample, parameters.size());
    Disagreement worst;
    for (Index i = 0; i < claimed.rows(); ++i) {
      compare_entry(function, sample, claimed, i, worst);
    }
    function.at(parameters);
    if (worst.error > tolerance) {
      report.failures.push_back(text(law, ": at row ", row, ", ", worst.where));
      return;
    }
  }
}

}  // namespace modcomb::detail
