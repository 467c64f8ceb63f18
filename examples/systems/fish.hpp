#pragma once

// The averaged model of a robotic fish with a beating tail (Wang and Tan, 2015), as in section 4.4
// of the paper. The inputs are the tail's bias, its amplitude and its frequency.

#include <cmath>
#include <modcomb/modcomb.hpp>
#include <numbers>
#include <vector>

#include "random.hpp"
#include "runge_kutta.hpp"

namespace systems::fish {

inline constexpr double pi = std::numbers::pi;
inline constexpr double most_bias = 50 * pi / 180;
inline constexpr double most_amplitude = 30 * pi / 180;
inline constexpr double most_frequency = 10 * pi;

/// Of (vx, vy, omega), which do not depend on where the fish is.
inline Eigen::Vector3d accelerations(const Eigen::Vector3d& velocities,
                                     const Eigen::Vector3d& tail) {
  constexpr double m1 = 0.942;
  constexpr double m2 = 1.5138;
  constexpr double inertia = 0.003453;
  constexpr double c1 = 14.55;
  constexpr double c2 = 58.5705;
  constexpr double length = 0.071;
  const double vx = velocities(0);
  const double vy = velocities(1);
  const double w = velocities(2);
  const double speed = std::hypot(vx, vy);
  const double attack = vy == 0 ? 0 : std::atan(vy / vx);
  const double beat = std::pow(length * tail(2) * tail(1), 2);
  const double thrust = beat * (3 - 1.5 * tail(0) * tail(0) - 0.375 * tail(1) * tail(1));
  const double turn = beat * tail(0);
  return {
      m2 / m1 * vy + speed * (c2 * vy * attack - c1 * vx) / m1 + 0.7 * thrust / (12 * m1),
      -m1 / m2 * vx * w - speed * (c1 * vy / m2 + c2 * vx * attack / m1) + 0.7 * turn / (4 * m2),
      (m1 - m2) * vx * vy - (0.0045 * w * std::abs(w) + 0.45 * 0.105 * turn / 4) / inertia};
}

/// The velocities at each second, under a constant tail motion.
inline Eigen::MatrixXd swim(const Eigen::VectorXd& velocities, const Eigen::Vector3d& tail,
                            int seconds) {
  return integrate(
      [&](double /*time*/, const Eigen::VectorXd& v) { return accelerations(v, tail); }, velocities,
      1, seconds, 1e-9);
}

/// The plant: the velocities a second later.
inline Eigen::VectorXd step(const Eigen::VectorXd& velocities, const Eigen::VectorXd& controls,
                            const Eigen::VectorXd& frequency) {
  return swim(velocities, {controls(0), controls(1), frequency(0)}, 1).row(1);
}

/// (x, y, heading, vx, vy, omega) at each second, for a row of `tail` each.
inline Eigen::MatrixXd path(const Eigen::VectorXd& start, const Eigen::MatrixXd& tail) {
  Eigen::MatrixXd states(tail.rows() + 1, 6);
  states.row(0) = start;
  for (Eigen::Index k = 0; k < tail.rows(); ++k) {
    const auto rate = [&](double /*time*/, const Eigen::VectorXd& s) {
      const Eigen::Vector3d change = accelerations(s.tail(3), tail.row(k));
      return Eigen::VectorXd{{s(3) * std::cos(s(2)) - s(4) * std::sin(s(2)),
                              s(3) * std::sin(s(2)) + s(4) * std::cos(s(2)), s(5), change(0),
                              change(1), change(2)}};
    };
    states.row(k + 1) = integrate(rate, states.row(k), 1, 1, 1e-12).row(1);
  }
  return states;
}

inline Eigen::VectorXd between(std::mt19937_64& random, const Eigen::VectorXd& lower,
                               const Eigen::VectorXd& upper) {
  return lower + uniform(random, lower.size(), 0, 1).cwiseProduct(upper - lower);
}

inline Eigen::VectorXd initial_state(std::mt19937_64& random) {
  return between(random, Eigen::VectorXd{{-0.5, -0.1, -pi / 4, 0, -0.0025, -0.5}},
                 Eigen::VectorXd{{0.5, 0.1, pi / 4, 0.04, 0.0025, 0.5}});
}

/// The paper's training data: 50 seconds of velocities each, under a constant, random tail motion.
inline std::vector<modcomb::Trajectory> recordings(unsigned seed, int count = 1000) {
  std::mt19937_64 random(seed);
  std::vector<modcomb::Trajectory> all;
  for (int i = 0; i < count; ++i) {
    const Eigen::VectorXd start = initial_state(random).tail(3);
    const Eigen::Vector3d tail =
        between(random, Eigen::Vector3d{-most_bias, 0, 0},
                Eigen::Vector3d{most_bias, most_amplitude, most_frequency});
    all.push_back({swim(start, tail, 50), tail.transpose().replicate(50, 1)});
  }
  return all;
}

}  // namespace systems::fish
