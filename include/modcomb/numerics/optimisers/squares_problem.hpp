#pragma once

// Nonlinear least squares within bounds, solved by QR factorisations. Each step
// minimises |r - J step|^2 + |damping * D step|^2, where the diagonal D holds the largest norm that
// each column of J has had (More, "The Levenberg-Marquardt algorithm: implementation and theory",
// 1978).

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/optimisers/levenberg_marquardt.hpp>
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
    Eigen::VectorXd unit = Eigen::VectorXd::Zero(outputs);
    Eigen::VectorXd unused = Eigen::VectorXd::Zero(x.cols());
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
  bounded_step(rows.leftCols(x.size()), rows.col(x.size()), damping * scales,
               Eigen::VectorXd::Zero(x.size()), bounds.lower, bounds.upper, x);
}

/// A `SquaresProblem` as a `DampedProblem`. Marquardt's scaling lets an unknown with hardly any
/// effect take a step many times its own size, and no damping that tames it leaves the others a
/// step. Such unknowns get a trust radius each. The references must outlive it.
class BoundedSteps {
 public:
  BoundedSteps(const SquaresProblem& problem, const ParameterBounds& bounds, double cost,
               Eigen::VectorXd& x)
      : problem_(&problem),
        bounds_(&bounds),
        cost_(cost),
        x_(&x),
        scales_(Eigen::VectorXd::Zero(x.size())),
        radii_(Eigen::VectorXd::Constant(x.size(), infinity)) {}

  [[nodiscard]] double cost() const { return cost_; }

  bool linearise() {
    linearised_ = problem_->linearise(*x_);
    if (linearised_.norms.size() > 0) {
      scales_ = scales_.cwiseMax(linearised_.norms);
    }
    const double rounding = 50 * epsilon_of<double> * cost_;
    return !(cost_ - linearised_.least_cost <= rounding) && is_finite(linearised_.rows);
  }

  double try_step(double damping) {
    trial_ = *x_;
    damped_step(linearised_.rows, damping,
                {bounds_->lower.cwiseMax(*x_ - radii_), bounds_->upper.cwiseMin(*x_ + radii_)},
                scales_, trial_);
    const double reached = problem_->cost(trial_, damping);
    if (!(reached < cost_)) {
      return 0;
    }
    radii_ *= 2;
    *x_ = trial_;
    problem_->accept(*x_, reached);
    const double before = std::exchange(cost_, reached);
    return before < infinity ? (before - reached) / before : 1;
  }

  /// Limits each unknown that a strongly damped step has moved by over ten times its size.
  bool narrow(double damping) {
    const Eigen::ArrayXd sizes = x_->array().abs();
    const Eigen::ArrayX<bool> leaps =
        radii_.array() == infinity && sizes > 0 && (trial_ - *x_).array().abs() > 10 * sizes;
    const bool has_caught = damping > 1 && leaps.any();
    radii_ =
        has_caught ? leaps.select(sizes / 2, radii_.array()).eval() : (radii_ / 4).array().eval();
    return has_caught;
  }

 private:
  const SquaresProblem* problem_;
  const ParameterBounds* bounds_;
  double cost_;
  Eigen::VectorXd* x_;
  Eigen::VectorXd trial_;
  Eigen::VectorXd scales_;
  Eigen::VectorXd radii_;
  Linearisation linearised_;
};

struct Minimum {
  double cost;
  bool is_converged;  ///< false if the iterations ran out
};

/// Starts from an `x` within the bounds that has this `cost`. It has converged when three steps in
/// a row gain less than the share `tolerance`, or when no step can gain more than rounding.
inline Minimum minimise_squares(const SquaresProblem& problem, const ParameterBounds& bounds,
                                int max_iterations, double tolerance, double cost,
                                Eigen::VectorXd& x) {
  LevenbergMarquardt method(
      {.least = 1e-14, .most = 1e4, .least_after_failure = 1e-7, .raise = 3, .raise_growth = 1.5},
      tolerance);
  BoundedSteps steps(problem, bounds, cost, x);
  const auto is_done = [&] { return method.has_converged() || !(steps.cost() > 0); };
  for (int iteration = 0; iteration < max_iterations && !is_done(); ++iteration) {
    method.step(steps);
  }
  return {steps.cost(), is_done()};
}

}  // namespace modcomb::detail
