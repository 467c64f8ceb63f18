#pragma once

// Nonlinear least squares within bounds, by the method of Levenberg and Marquardt. Each step
// minimises |r - J step|^2 + |damping * D step|^2, where the diagonal D holds the largest norm that
// each column of J has had (More, "The Levenberg-Marquardt algorithm: implementation and theory",
// 1978).

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/optimisers/restricted_fit.hpp>

namespace modcomb::detail {

/// A sum of squared residuals, which are what the predictions lack of their targets.
struct SquaresProblem {
  /// [derivatives of the predictions, residuals], or any rows with the same inner products.
  std::function<Eigen::MatrixXd(const Eigen::VectorXd& x)> linearise;
  /// Infinite or NaN where there is none. `damping` is that of the step that led to `x`.
  std::function<double(const Eigen::VectorXd& x, double damping)> cost;
  /// Follows the `cost` of a step that is taken, and says whether to go on.
  std::function<bool(const Eigen::VectorXd& x, double cost)> accept = [](const Eigen::VectorXd&,
                                                                         double) { return true; };
};

/// `SquaresProblem::linearise` for the fit of a model to samples.
inline Eigen::MatrixXd linearise_samples(const SampleFunction& model, Index parameters,
                                         const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
  const Index outputs = y.cols();
  return compress_rows(y.size(), parameters + 1, [&](Index first, BlockView block) {
    SampleFunction own = model;
    Eigen::VectorXd sample(x.cols());
    Eigen::VectorXd values(outputs);
    Eigen::VectorXd unit = zero_vector(outputs);
    Eigen::VectorXd unused = zero_vector(x.cols());
    Eigen::VectorXd row(parameters + 1);
    for (Index i = first; i < first + block.rows(); ++i) {
      const Index output = i % outputs;
      if (i == first || output == 0) {
        for (Index input = 0; input < x.cols(); ++input) {
          sample(input) = x(i / outputs, input);
        }
        own.evaluate(sample.data(), values.data());
      }
      std::fill_n(row.data(), parameters, 0.0);
      unit(output) = 1;
      own.add_gradient(sample.data(), unit.data(), {unused.data(), row.data()});
      unit(output) = 0;
      row(parameters) = y(i / outputs, output) - values(output);
      for (Index column = 0; column <= parameters; ++column) {
        block.coeffRef(i - first, column) = row(column);
      }
    }
  });
}

/// Moves `x` by the damped Gauss-Newton step of `rows` within `bounds`. `scales` keeps the
/// largest effect of each unknown so far, and makes the damping free of units.
inline void damped_step(const Eigen::MatrixXd& rows, double damping, const ParameterBounds& bounds,
                        Eigen::VectorXd& scales, Eigen::VectorXd& x) {
  for (Index i = 0; i < x.size(); ++i) {
    scales(i) = std::max(scales(i), column_norm(rows, i));
  }
  bounded_step(columns_of(rows, 0, x.size()), column_of(rows, x.size()), times(damping, scales),
               zero_vector(x.size()), bounds.lower, bounds.upper, x);
}

/// Starts from an `x` within the bounds that has this `cost`, and returns the last cost. The
/// damping falls after a step that gains, and rises until one does. It ends when three steps in a
/// row gain less than the share `tolerance`.
inline double minimise_squares(const SquaresProblem& problem, const ParameterBounds& bounds,
                               int max_iterations, double tolerance, double cost,
                               Eigen::VectorXd& x) {
  constexpr double slight = 1e-7;
  double damping = 1e-3;
  Eigen::VectorXd scales = zero_vector(x.size());
  for (int iteration = 0, small_gains = 0;
       iteration < max_iterations && small_gains < 3 && cost > 0; ++iteration) {
    const Eigen::MatrixXd rows = problem.linearise(x);
    Eigen::VectorXd trial;
    double trial_cost = infinity;
    for (double raise = 3; !(trial_cost < cost); raise *= 1.5) {
      if (damping > 1e4 || !is_finite(rows)) {
        return cost;
      }
      trial = x;
      damped_step(rows, damping, bounds, scales, trial);
      trial_cost = problem.cost(trial, damping);
      damping = trial_cost < cost ? std::max(damping / 4, slight * slight)
                                  : std::max(damping, slight) * raise;
    }
    small_gains = cost - trial_cost <= tolerance * cost ? small_gains + 1 : 0;
    x = trial;
    cost = trial_cost;
    if (!problem.accept(x, cost)) {
      break;
    }
  }
  return cost;
}

}  // namespace modcomb::detail
