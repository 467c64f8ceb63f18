#pragma once

// Least-squares steps and fits whose unknowns have bounds.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/linear_fit.hpp>
#include <modcomb/numerics/optimisers/bounded_least_squares.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Lower and upper bounds of the same shape. Where they are equal, the value is fixed.
struct Box {
  Eigen::MatrixXd lower;
  Eigen::MatrixXd upper;
};

/// Moves `x` to the minimum of |residual - a step|^2 + |damping * (step + pull)|^2 within `lower`
/// and `upper`, where step is that move and the product is entry by entry.
inline void bounded_step(const Eigen::MatrixXd& a, const Eigen::VectorXd& residual,
                         const Eigen::VectorXd& damping, const Eigen::VectorXd& pull,
                         const Eigen::VectorXd& lower, const Eigen::VectorXd& upper,
                         Eigen::VectorXd& x) {
  // Powers of two bring the columns to size 1, and the bounds back without rounding.
  const auto power_of_two = [](double size) {
    return size > 0 ? std::ldexp(1.0, std::ilogb(size)) : 1;
  };
  const double unit = power_of_two(safe_norm(residual.data(), residual.size()));
  BoundedLeastSquares solver(a.rows() + x.size(), x.size());
  Eigen::MatrixXd& equations = solver.equations();
  Eigen::VectorXd scales(x.size());
  for (Index j = 0; j < x.size(); ++j) {
    const double length = power_of_two(std::max(column_norm(a, j), damping(j)));
    scales(j) = length / unit;
    for (Index i = 0; i < a.rows(); ++i) {
      equations(0, i) = residual(i) / unit;
      equations(1 + j, i) = a(i, j) / length;
    }
    equations(0, a.rows() + j) = -damping(j) * pull(j) / unit;
    equations(1 + j, a.rows() + j) = damping(j) / length;
  }
  const auto in_scale = [&](Eigen::VectorXd values) {
    multiply_entries(scales.data(), values.data(), values.size());
    return values;
  };
  x = in_scale(x);
  solver.solve(x, in_scale(lower), in_scale(upper), static_cast<int>(100 + 20 * x.size()));
  for (Index j = 0; j < x.size(); ++j) {
    x(j) /= scales(j);
  }
}

/// `LinearFit` for one output whose coefficients have bounds. Those bound to zero are left out.
class RestrictedFit {
 public:
  RestrictedFit(const Eigen::MatrixXd& features, const Box& box, Index output, double ridge,
                double epsilon)
      : count_(features.cols()),
        terms_(terms_of(box, output)),
        features_(take_columns("the features", features, terms_)),
        unbounded_(features_, ridge, epsilon),
        lower_(features_.cols()),
        upper_(features_.cols()),
        damping_(Eigen::VectorXd::Constant(features_.cols(), std::sqrt(ridge))) {
    for (Index i = 0; i < features_.cols(); ++i) {
      lower_(i) = box.lower(terms_[i], output);
      upper_(i) = box.upper(terms_[i], output);
    }
  }

  [[nodiscard]] LinearFit::Solution solve(const Eigen::MatrixXd& target) const {
    LinearFit::Solution solution = unbounded_.solve(target);
    Eigen::VectorXd x = solution.coefficients.col(0);
    bool is_within = true;
    for (Index i = 0; i < x.size(); ++i) {
      x(i) = std::clamp(x(i), lower_(i), upper_(i));
      is_within = is_within && x(i) == solution.coefficients(i);
    }
    // The second pass starts from a small residual, and so recovers the digits of the first.
    for (int pass = 0; !is_within && pass < 2; ++pass) {
      const Eigen::VectorXd residual = (target - values_at(x)).col(0);
      bounded_step(features_, residual, damping_, Eigen::VectorXd(x), lower_, upper_, x);
      solution.values = values_at(x);
    }
    solution.coefficients = Eigen::MatrixXd::Zero(count_, 1);
    for (Index i = 0; i < x.size(); ++i) {
      solution.coefficients(terms_[i]) = x(i);
    }
    return solution;
  }

 private:
  static Columns terms_of(const Box& box, Index output) {
    Columns terms;
    for (Index i = 0; i < box.lower.rows(); ++i) {
      if (box.lower(i, output) != 0 || box.upper(i, output) != 0) {
        terms.push_back(i);
      }
    }
    return terms;
  }

  [[nodiscard]] Eigen::MatrixXd values_at(const Eigen::VectorXd& x) const {
    return matrix_product(features_, x);
  }

  Index count_;
  Columns terms_;
  Eigen::MatrixXd features_;
  LinearFit unbounded_;
  Eigen::VectorXd lower_;
  Eigen::VectorXd upper_;
  Eigen::VectorXd damping_;
};

}  // namespace modcomb::detail
