#pragma once

// The adaptive Runge-Kutta integrator that makes the simulators' data.

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <functional>
#include <stdexcept>

namespace systems {

using Rate = std::function<Eigen::VectorXd(double time, const Eigen::VectorXd& state)>;

/// The adaptive fifth-order method of Dormand and Prince. Returns the states at 0, `interval`, ...
inline Eigen::MatrixXd integrate(const Rate& rate, Eigen::VectorXd y, double interval, int steps,
                                 double tolerance = 1e-10) {
  Eigen::MatrixXd states(steps + 1, y.size());
  states.row(0) = y;
  double t = 0;
  double wanted = interval;
  Eigen::VectorXd k1 = rate(t, y);
  for (int row = 1; row <= steps;) {
    const double left = row * interval - t;
    const double h = std::min(wanted, left);
    const Eigen::VectorXd k2 = rate(t + h / 5, y + h / 5 * k1);
    const Eigen::VectorXd k3 = rate(t + 0.3 * h, y + h * (3.0 / 40 * k1 + 9.0 / 40 * k2));
    const Eigen::VectorXd k4 =
        rate(t + 0.8 * h, y + h * (44.0 / 45 * k1 - 56.0 / 15 * k2 + 32.0 / 9 * k3));
    const Eigen::VectorXd k5 =
        rate(t + 8 * h / 9, y + h * (19372.0 / 6561 * k1 - 25360.0 / 2187 * k2 +
                                     64448.0 / 6561 * k3 - 212.0 / 729 * k4));
    const Eigen::VectorXd k6 =
        rate(t + h, y + h * (9017.0 / 3168 * k1 - 355.0 / 33 * k2 + 46732.0 / 5247 * k3 +
                             49.0 / 176 * k4 - 5103.0 / 18656 * k5));
    const Eigen::VectorXd next = y + h * (35.0 / 384 * k1 + 500.0 / 1113 * k3 + 125.0 / 192 * k4 -
                                          2187.0 / 6784 * k5 + 11.0 / 84 * k6);
    const Eigen::VectorXd k7 = rate(t + h, next);
    const Eigen::ArrayXd error = h * (71.0 / 57600 * k1 - 71.0 / 16695 * k3 + 71.0 / 1920 * k4 -
                                      17253.0 / 339200 * k5 + 22.0 / 525 * k6 - k7 / 40);
    const double excess =
        error.allFinite() ? (error.abs() / (1 + y.array().abs())).maxCoeff() / tolerance : 1e9;
    if (excess <= 1) {
      t += h;
      y = next;
      k1 = k7;
      if (h == left) {
        states.row(row++) = y;
        continue;  // a step cut short says little of the length that would do
      }
    }
    wanted = h * std::clamp(0.9 * std::pow(excess, -0.2), 0.2, 5.0);
    if (wanted < 1e-9 * interval) {
      throw std::runtime_error("the system is too stiff for the integrator");
    }
  }
  return states;
}

}  // namespace systems
