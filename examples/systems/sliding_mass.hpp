#pragma once

// The force that drives a mass on a spring against friction:
//
//     force = stiffness * position + friction(velocity) + noise.

#include <cstdint>
#include <modcomb/modcomb.hpp>
#include <numbers>
#include <random>

#include "random.hpp"

namespace systems::sliding_mass {

inline constexpr double stiffness = 2;

/// Dry friction, with a peak as the mass breaks away, and a viscous part.
inline Eigen::ArrayXd friction(const Eigen::ArrayXd& velocity) {
  return (1 + 0.5 * (-4 * velocity.square()).exp()) * (5 * velocity).tanh() + 0.3 * velocity;
}

/// x is [position, velocity]. The rig moves faster the farther out it is: they correlate by 0.8.
inline modcomb::Samples measure(Eigen::Index count, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const Eigen::VectorXd velocity = uniform(random, count, -1, 1);
  const Eigen::VectorXd position = 0.8 * velocity + 0.6 * uniform(random, count, -1, 1);
  const Eigen::VectorXd noise = uniform(random, count, -0.1, 0.1);
  modcomb::Samples samples{Eigen::MatrixXd(count, 2),
                           stiffness * position + friction(velocity).matrix() + noise};
  samples.x << position, velocity;
  return samples;
}

inline constexpr double time_step = 0.05;

/// The same mass in motion, by Euler steps, under forces that are each held for ten rows. Both its
/// position and its velocity are measured with `noise`.
inline modcomb::Trajectory drive(Eigen::Index rows, double noise, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const Eigen::VectorXd forces = uniform(random, rows / 10 + 1, -4, 4);
  modcomb::Trajectory run{Eigen::MatrixXd::Zero(rows, 2), Eigen::MatrixXd(rows, 1)};
  for (Eigen::Index k = 0; k < rows; ++k) {
    run.inputs(k) = forces(k / 10);
    if (k + 1 < rows) {
      const double velocity = run.states(k, 1);
      const double rest = run.inputs(k) - stiffness * run.states(k, 0) -
                          friction(Eigen::ArrayXd::Constant(1, velocity))(0);
      run.states.row(k + 1) = run.states.row(k) + time_step * Eigen::RowVector2d{velocity, rest};
    }
  }
  run.states.reshaped() +=
      uniform(random, 2 * rows, -std::numbers::sqrt3 * noise, std::numbers::sqrt3 * noise);
  return run;
}

}  // namespace systems::sliding_mass
