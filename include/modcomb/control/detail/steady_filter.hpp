#pragma once

// The gains that a controller's Kalman filter settles at on a linear model, in terms of z = [y, x].

#include <cmath>
#include <modcomb/control/detail/nominal_model.hpp>
#include <modcomb/control/detail/riccati.hpp>

namespace modcomb::detail {

struct SteadyFilter {
  /// For a `factor` on the process noise. The covariance P before a measurement solves the Riccati
  /// equation of the transposed system, and the gain is K = P C' (C P C' + R)^-1.
  EstimatorGains operator()(double factor) const {
    const Index states = a.rows();
    const Index outputs = c.rows();
    Eigen::MatrixXd q = Eigen::MatrixXd::Zero(states, states);
    Eigen::MatrixXd r = Eigen::MatrixXd::Zero(outputs, outputs);
    Eigen::MatrixXd shares = Eigen::MatrixXd::Zero(states, outputs);
    q.diagonal().head(process.size()) = (factor * process).cwiseAbs2();
    r.diagonal() = sensor.cwiseAbs2();
    for (Index i = 0; i < late_outputs; ++i) {
      r(i, i) += q(i, i);
      shares(i, i) = q(i, i) / r(i, i);
      q(i, i) *= 1 - shares(i, i);
    }
    Riccati riccati(states, outputs);
    const Eigen::MatrixXd c_transposed = c.transpose();
    riccati.solve((a - matrix_product(shares, c)).transpose(), c_transposed, q, r);
    Eigen::MatrixXd gain = matrix_product(q + riccati.later_cost, c_transposed);
    r += matrix_product(c, gain);
    divide_in_place(gain, r);

    const Eigen::MatrixXd carried = shares - matrix_product(shares, matrix_product(c, gain));
    EstimatorGains estimator{Eigen::MatrixXd::Zero(outputs + states, outputs + states), {}};
    estimator.carry = estimator.gain;
    estimator.gain.diagonal().head(outputs).setOnes();
    set_block(estimator.gain, outputs, 0, gain);
    set_block(estimator.carry, 0, 0, matrix_product(c, carried));
    set_block(estimator.carry, outputs, 0, carried);
    return estimator;
  }

  Eigen::MatrixXd a;
  Eigen::MatrixXd c;
  Eigen::VectorXd sensor;   ///< this and the next are standard deviations
  Eigen::VectorXd process;  ///< of the first states
  /// How many outputs are measured a step ahead of their states; see `KalmanFilter`.
  Index late_outputs = 0;
};

}  // namespace modcomb::detail
