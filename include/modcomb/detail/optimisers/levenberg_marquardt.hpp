#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/detail/linalg/blockwise_qr.hpp>
#include <modcomb/detail/optimisers/restricted_fit.hpp>
#include <modcomb/detail/parameters.hpp>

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
    Eigen::VectorXd sample;
    Eigen::VectorXd values(outputs);
    Eigen::VectorXd unit(outputs);
    Eigen::VectorXd by_sample(x.cols());
    Eigen::VectorXd row(parameters + 1);
    for (Index i = first; i < first + block.rows(); ++i) {
      if (i == first || i % outputs == 0) {
        sample = x.row(i / outputs);
        own.evaluate(sample.data(), values.data());
      }
      unit.setZero()(i % outputs) = 1;
      own.add_gradient(sample.data(), unit.data(),
                       {by_sample.setZero().data(), row.setZero().data()});
      row(parameters) = y(i / outputs, i % outputs) - values(i % outputs);
      block.row(i - first) = row;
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
  bounded_step(rows.leftCols(x.size()), rows.col(x.size()), damping * scales,
               Eigen::VectorXd::Zero(x.size()), bounds.lower, bounds.upper, x);
}

/// Levenberg and Marquardt's method, from an `x` within the bounds that has this `cost`. It ends
/// when steps gain less than the share `tolerance`, and returns the cost.
inline double minimise_squares(const SquaresProblem& problem, const ParameterBounds& bounds,
                               int max_iterations, double tolerance, double cost,
                               Eigen::VectorXd& x) {
  constexpr double slight = 1e-7;
  double damping = 1e-3;
  Eigen::VectorXd scales = Eigen::VectorXd::Zero(x.size());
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
