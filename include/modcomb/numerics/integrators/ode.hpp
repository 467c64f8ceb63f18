#pragma once

// What the integrators ask of a differential equation dx/dt = f(t, x), and how they measure errors.
//
// A point has a row for each state. Its first column holds x, and any further ones hold S, the
// sensitivities of x to some unknowns p. These follow dS/dt = (df/dx) S + df/dp. A Runge-Kutta
// method that is applied to both gives the exact derivatives of the steps that it takes.

#include <concepts>
#include <modcomb/core/matrix.hpp>

namespace modcomb::detail {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// `evaluate` writes the first column of the rates, and says whether it could. After that,
/// `differentiate` writes the other columns, and renews the entries df_i/dx_j of `jacobian(i, j)`.
/// `limit` moves a point back to where the states are allowed.
template <class T>
concept Ode = requires(T& ode, double time, RowMatrix& point, RowMatrix& rates, Index i) {
  { ode.evaluate(time, point, rates) } -> std::same_as<bool>;
  ode.differentiate(time, point, rates);
  { ode.jacobian(i, i) } -> std::same_as<double>;
  ode.limit(point);
};

/// Measures each state against the largest magnitude that it has had, so that units play no part.
class ErrorNorm {
 public:
  explicit ErrorNorm(Index states) : peaks_(Eigen::VectorXd::Zero(states)) {}

  void forget() { peaks_.setZero(); }

  void remember(const VectorView& states) { peaks_ = peaks_.cwiseMax(states.cwiseAbs()); }

  /// The largest relative entry of `error`, for a step that ends at `end`. NaN if either has NaN.
  [[nodiscard]] double operator()(const VectorView& error, const VectorView& end) const {
    // A state that is only now leaving zero has no size of its own yet.
    const double least = 1e-9 * peaks_.cwiseMax(end.cwiseAbs()).maxCoeff() + 1e-300;
    const auto sizes = peaks_.cwiseMax(end.cwiseAbs()).cwiseMax(least);
    return error.cwiseAbs().cwiseQuotient(sizes).maxCoeff() + 0 * (error.sum() + end.sum());
  }

 private:
  Eigen::VectorXd peaks_;
};

}  // namespace modcomb::detail
