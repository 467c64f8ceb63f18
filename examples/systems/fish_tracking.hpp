#pragma once

// The paper's tracking problem for the fish.

#include <array>
#include <modcomb/control.hpp>
#include <string>
#include <vector>

#include "fish.hpp"

namespace systems::fish {

inline constexpr int instants = 180;
inline const Eigen::Vector3d reference_tail{pi / 6, pi / 18, 2 * pi};
inline const std::array<std::string, 3> settings{"constant", "sine", "random"};

struct Case {
  Case(Eigen::VectorXd initial, const Eigen::VectorXd& random_frequency)
      : start(std::move(initial)), reference(swim(start.tail(3), reference_tail, instants - 1)) {
    const Eigen::ArrayXd time = Eigen::ArrayXd::LinSpaced(instants, 0, instants - 1);
    frequencies = {Eigen::VectorXd::Constant(instants, 2 * pi),
                   2 * pi + pi * (pi / 60 * time).sin(), random_frequency};
  }

  Eigen::VectorXd start;                       ///< all six states
  Eigen::MatrixXd reference;                   ///< the velocities
  std::array<Eigen::VectorXd, 3> frequencies;  ///< for each of the `settings`
};

inline std::vector<Case> seeded_cases(int count = 9) {
  std::mt19937_64 random(1000);
  std::vector<Case> cases;
  for (int i = 0; i < count; ++i) {
    const Eigen::VectorXd start = initial_state(random);
    cases.emplace_back(start, uniform(random, instants, 0, most_frequency));
  }
  return cases;
}

/// The paper's cost ends at the horizon. Its weights act on states and inputs scaled to [0, 1];
/// these are in the fish's units.
inline modcomb::ControllerOptions paper_options(const std::vector<modcomb::Trajectory>& training,
                                                Eigen::Index horizon = 5) {
  Eigen::ArrayXd lowest = training[0].states.row(0);
  Eigen::ArrayXd highest = lowest;
  for (const modcomb::Trajectory& recording : training) {
    lowest = lowest.min(recording.states.colwise().minCoeff().transpose().array());
    highest = highest.max(recording.states.colwise().maxCoeff().transpose().array());
  }
  return {.horizon = horizon,
          .q = Eigen::Array3d{1e8, 0.01, 1e8} / (highest - lowest).square(),
          .r = 0.1 / Eigen::Array2d{2 * most_bias, most_amplitude}.square(),
          .lower = Eigen::Vector2d{-most_bias, 0},
          .upper = Eigen::Vector2d{most_bias, most_amplitude},
          .removes_offsets = false,
          .infinite_horizon = false};
}

}  // namespace systems::fish
