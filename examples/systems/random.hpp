#pragma once

// Seeded random numbers for the simulators.

#include <Eigen/Core>
#include <random>

namespace systems {

/// Unlike std::uniform_real_distribution, the same with every standard library.
inline Eigen::VectorXd uniform(std::mt19937_64& random, Eigen::Index count, double lower,
                               double upper) {
  Eigen::VectorXd values(count);
  for (double& value : values) {
    value = lower + (upper - lower) * static_cast<double>(random() >> 11U) * 0x1p-53;
  }
  return values;
}

}  // namespace systems
