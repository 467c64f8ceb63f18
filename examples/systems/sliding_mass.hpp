#pragma once

// The force that drives a mass on a spring against friction:
//
//     force = stiffness * position + friction(velocity) + noise.

#include <cstdint>
#include <modcomb/modcomb.hpp>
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

}  // namespace systems::sliding_mass
