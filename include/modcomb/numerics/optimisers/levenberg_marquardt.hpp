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
#include <utility>

namespace modcomb::detail {

struct Linearisation {
  /// [derivatives of the predictions, residuals], or any rows with the same inner products.
  Eigen::MatrixXd rows;
  /// If other unknowns were eliminated from the rows: the norm that each column had before. What is
  /// left of a redundant one is rounding noise, and must not be mistaken for its scale.
  Eigen::VectorXd norms = {};
  double least_cost = 0;  ///< that any step could reach to first order, if that is known
};

/// From the R of a QR factorisation of [derivatives, residuals].
inline Linearisation from_triangle(const Eigen::MatrixXd& triangle) {
  return {triangle, {}, std::pow(triangle(triangle.rows() - 1, triangle.cols() - 1), 2)};
}

/// A sum of squared residuals, which are what the predictions lack of their targets.
struct SquaresProblem {
  std::function<Linearisation(const Eigen::VectorXd& x)> linearise;
  /// Infinite or NaN where there is none. `damping` is that of the step that led to `x`.
  std::function<double(const Eigen::VectorXd& x, double damping)> cost;
  /// Follows the `cost` of a step that is taken.
  std::function<void(const Eigen::VectorXd& x, double cost)> accept = [](const Eigen::VectorXd&,
                                                                         double) {};
};

/// `Linearisation::rows` for the fit of a model to samples.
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

/// Marquardt's scaling lets an unknown with hardly any effect take a step many times its own size,
/// and no damping that tames it leaves the others a step. Such unknowns get a trust radius each.
class TrustRadii {
 public:
  explicit TrustRadii(Index count) : radii_(Eigen::VectorXd::Constant(count, infinity)) {}

  [[nodiscard]] ParameterBounds around(const Eigen::VectorXd& x,
                                       const ParameterBounds& bounds) const {
    return {bounds.lower.cwiseMax(x - radii_), bounds.upper.cwiseMin(x + radii_)};
  }

  /// Limits each unknown that `trial` moves by over ten times its size. Returns whether any is new.
  bool catch_leaps(const Eigen::VectorXd& x, const Eigen::VectorXd& trial) {
    bool has_caught = false;
    for (Index i = 0; i < x.size(); ++i) {
      if (radii_(i) == infinity && x(i) != 0 && std::abs(trial(i) - x(i)) > 10 * std::abs(x(i))) {
        radii_(i) = std::abs(x(i)) / 2;
        has_caught = true;
      }
    }
    return has_caught;
  }

  void scale(double factor) { radii_ *= factor; }

 private:
  Eigen::VectorXd radii_;
};

struct Minimum {
  double cost;
  bool is_converged;  ///< false if the iterations ran out
};

/// Starts from an `x` within the bounds that has this `cost`. The damping falls after a step that
/// gains, and rises until one does. It has converged when three steps in a row gain less than the
/// share `tolerance`, or when no step can gain a thousandth of that.
inline Minimum minimise_squares(const SquaresProblem& problem, const ParameterBounds& bounds,
                                int max_iterations, double tolerance, double cost,
                                Eigen::VectorXd& x) {
  constexpr double first_damping = 1e-3;
  constexpr double slight = 1e-7;
  double damping = first_damping;
  Eigen::VectorXd scales = Eigen::VectorXd::Zero(x.size());
  TrustRadii radii(x.size());
  for (int iteration = 0, small_gains = 0; small_gains < 3 && cost > 0; ++iteration) {
    if (iteration == max_iterations) {
      return {cost, false};
    }
    const auto [rows, norms, least_cost] = problem.linearise(x);
    if (cost - least_cost <= 1e-3 * tolerance * cost) {
      break;
    }
    if (norms.size() > 0) {
      scales = scales.cwiseMax(norms);
    }
    Eigen::VectorXd trial;
    double trial_cost = infinity;
    for (double raise = 3;;) {
      if (damping > 1e4 || !is_finite(rows)) {
        return {cost, true};
      }
      trial = x;
      damped_step(rows, damping, radii.around(x, bounds), scales, trial);
      if (trial_cost = problem.cost(trial, damping); trial_cost < cost) {
        break;
      }
      if (damping > 1 && radii.catch_leaps(x, trial)) {
        damping = first_damping;
        raise = 3;
      } else {
        damping = std::max(damping, slight) * std::exchange(raise, 1.5 * raise);
        radii.scale(0.25);
      }
    }
    damping = std::max(damping / 4, slight * slight);
    radii.scale(2);
    small_gains = cost - trial_cost <= tolerance * cost ? small_gains + 1 : 0;
    x = trial;
    cost = trial_cost;
    problem.accept(x, cost);
  }
  return {cost, true};
}

}  // namespace modcomb::detail
