#pragma once

// u_t = u_xx + u_yy on the unit square, with u = 0 on its edge, until t = 0.05.

#include <modcomb/modcomb.hpp>
#include <random>

#include "random.hpp"

namespace systems::diffusion {

inline constexpr Eigen::Index side = 9;
inline constexpr double spacing = 0.1;
inline constexpr double time_step = 1e-3;
inline constexpr int steps = 50;

/// Forward Euler steps from values that are uniform in [0, 1].
inline modcomb::Trajectory simulate(std::mt19937_64& random) {
  Eigen::MatrixXd u = Eigen::MatrixXd::Zero(side + 2, side + 2);
  const auto shifted = [&u](int i, int j) { return u.block(1 + i, 1 + j, side, side); };
  shifted(0, 0) = uniform(random, side * side, 0, 1).reshaped(side, side);
  modcomb::Trajectory recording{Eigen::MatrixXd(steps + 1, side * side)};
  for (int k = 0; k <= steps; ++k) {
    recording.states.row(k) = shifted(0, 0).reshaped();
    const Eigen::MatrixXd laplacian =
        (shifted(-1, 0) + shifted(1, 0) + shifted(0, -1) + shifted(0, 1) - 4 * shifted(0, 0)) /
        (spacing * spacing);
    shifted(0, 0) += time_step * laplacian;
  }
  return recording;
}

}  // namespace systems::diffusion
