#pragma once

// Radau IIA with three stages: an implicit method of order 5 that damps fast modes at any length of
// step (Hairer and Wanner, Solving Ordinary Differential Equations II, 1996, sections IV.5 and
// IV.8). Its unknowns z[s] = h * sum of weights[s][j] f(x + z[j]) are found by Newton's method, and
// the step ends at x + z[2].

#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <modcomb/numerics/integrators/ode.hpp>
#include <numbers>

namespace modcomb::detail {

/// After `resize`, it allocates nothing.
class Radau {
 public:
  static constexpr double root6 = std::numbers::sqrt2 * std::numbers::sqrt3;
  static constexpr std::array<double, 3> nodes{(4 - root6) / 10, (4 + root6) / 10, 1};
  static constexpr std::array<std::array<double, 3>, 3> weights{
      {{(88 - 7 * root6) / 360, (296 - 169 * root6) / 1800, (-2 + 3 * root6) / 225},
       {(296 + 169 * root6) / 1800, (88 + 7 * root6) / 360, (-2 - 3 * root6) / 225},
       {(16 - root6) / 36, (16 + root6) / 36, 1.0 / 9}}};

  /// Newton's method ends once its update is within `wanted`. If it runs out of iterations, as it
  /// does on rates with rounding noise, an update within `accepted` will do.
  struct Newton {
    double wanted;
    double accepted;
    int iterations;
    bool is_full;  ///< whether each iteration renews the Jacobians, as a step that cannot shrink
                   ///< needs
  };

  void resize(Index states, Index columns) {
    states_ = states;
    point_ = rates_ = end = RowMatrix::Zero(states, columns);
    residuals_.resize(3 * states, columns);
    update_ = z_ = Eigen::VectorXd::Zero(3 * states);
    differences_ = error_ = Eigen::VectorXd::Zero(states);
    newton_.compute(newton_matrix_ = Eigen::MatrixXd::Identity(3 * states, 3 * states));
    filter_.compute(jacobian_ = Eigen::MatrixXd::Identity(states, states));
  }

  /// Sets `end`, and returns whether the stage equations were solved.
  template <Ode F>
  bool step(F& ode, double time, double length, const RowMatrix& x, const ErrorNorm& norm,
            const Newton& newton) {
    z_.setZero();
    double size = std::numeric_limits<double>::infinity();
    for (int iteration = 0; iteration < newton.iterations && size > newton.wanted; ++iteration) {
      if (!find_residuals(ode, time, length, x, newton.is_full || iteration == 0)) {
        return false;
      }
      solve_for(0);
      z_ += update_;
      error_ = x.col(0) + z_.tail(states_);
      differences_ = update_.reshaped(states_, 3).cwiseAbs().rowwise().sum();
      size = norm(differences_, error_);
    }
    if (!(size <= newton.accepted) ||
        (x.cols() > 1 && !find_residuals(ode, time, length, x, true))) {
      return false;
    }
    end = x;
    end.col(0) += z_.tail(states_);
    // The stage equations are linear in the sensitivities, so one Newton step solves them.
    for (Index column = 1; column < x.cols(); ++column) {
      solve_for(column);
      end.col(column) += update_.tail(states_);
    }
    ode.limit(end);
    return true;
  }

  /// After `step`: how far it ends from an embedded method of order 3, without the fast modes that
  /// the step has damped. At the first step those may be large, so they are filtered out twice.
  template <Ode F>
  double error(F& ode, double time, double length, const RowMatrix& x, const ErrorNorm& norm) {
    constexpr double gamma = 0.27488882959567734;  // the real eigenvalue of `weights`
    filter_.compute(Eigen::MatrixXd::Identity(states_, states_) - gamma * length * jacobian_);
    point_ = x;
    for (int pass = 0; pass < (time == 0 ? 2 : 1); ++pass) {
      if (!ode.evaluate(time, point_, rates_)) {
        return std::numeric_limits<double>::infinity();
      }
      differences_ = gamma * (length * rates_.col(0) - (13 + 7 * root6) / 3 * stage(0) +
                              (7 * root6 - 13) / 3 * stage(1) - stage(2) / 3);
      error_ = filter_.solve(differences_);
      point_.col(0) += error_;
      ode.limit(point_);
    }
    return norm(error_, end.col(0));
  }

  /// After `step`: an estimate of the Jacobian's largest eigenvalue in magnitude. The trace of J^2
  /// is the sum of the squared eigenvalues, and its terms do not depend on the states' units.
  [[nodiscard]] double fastest_rate() const {
    return std::sqrt(jacobian_.cwiseProduct(jacobian_.transpose()).cwiseAbs().sum());
  }

  RowMatrix end;

 private:
  [[nodiscard]] Eigen::Map<const Eigen::VectorXd> stage(Index s) const {
    return {z_.data() + s * states_, states_};
  }

  /// Sets `update_` to the Newton step for one column of the residuals.
  void solve_for(Index column) { update_ = newton_.solve(residuals_.col(column)); }

  /// Sets `residuals_` to what the stage equations lack. Only the first column holds unless it also
  /// `renews_jacobians`, and with them the factors of Newton's matrix.
  template <Ode F>
  bool find_residuals(F& ode, double time, double length, const RowMatrix& x,
                      bool renews_jacobians) {
    residuals_.setZero();
    residuals_.col(0) = -z_;
    for (Index j = 0; j < 3; ++j) {
      point_ = x;
      point_.col(0) += stage(j);
      differences_ = point_.col(0);
      ode.limit(point_);
      if (!ode.evaluate(time + nodes[j] * length, point_, rates_)) {
        return false;
      }
      if (renews_jacobians) {
        ode.differentiate(time + nodes[j] * length, point_, rates_);
        read_jacobian(ode);
      }
      for (Index s = 0; s < 3; ++s) {
        residuals_.middleRows(s * states_, states_) += length * weights[s][j] * rates_;
        newton_matrix_.block(s * states_, j * states_, states_, states_) =
            -length * weights[s][j] * jacobian_;
      }
    }
    if (renews_jacobians) {
      newton_matrix_.diagonal().array() += 1;
      newton_.compute(newton_matrix_);
    }
    return true;
  }

  /// A state that its limit has moved, from `differences_` to `point_`, has no effect on the rates.
  template <Ode F>
  void read_jacobian(F& ode) {
    for (Index j = 0; j < states_; ++j) {
      for (Index i = 0; i < states_; ++i) {
        jacobian_(i, j) = point_(j, 0) == differences_(j) ? ode.jacobian(i, j) : 0;
      }
    }
  }

  Index states_ = 0;
  Eigen::VectorXd z_;  // the three stages in turn
  Eigen::MatrixXd jacobian_;
  Eigen::PartialPivLU<Eigen::MatrixXd> newton_;
  Eigen::PartialPivLU<Eigen::MatrixXd> filter_;

  // Workspace.
  RowMatrix point_;
  RowMatrix rates_;
  Eigen::MatrixXd residuals_;
  Eigen::MatrixXd newton_matrix_;
  Eigen::VectorXd update_;
  Eigen::VectorXd differences_;
  Eigen::VectorXd error_;
};

}  // namespace modcomb::detail
