#pragma once

// How a system in time is made of its learner, for code that steps it by `predict` on batches.

#include <functional>
#include <modcomb/systems/system.hpp>
#include <vector>

namespace modcomb::detail {

struct LearnedSystem {
  /// The description of the system with another function in the place of its learner.
  std::function<SystemDescription(SampleFunction)> describe_with;

  /// Whether the learner gives the outputs of an instant after the next states. Otherwise the
  /// outputs are the first states.
  bool gives_outputs = false;
  std::vector<Interval> output_limits = {};  ///< in the learner's units

  /// A recording in the learner's units, and how many of the user's make one of those in each
  /// output.
  std::function<Trajectory(Trajectory)> scaled = [](Trajectory recording) { return recording; };
  Eigen::VectorXd output_units = {};  ///< empty for ones
};

}  // namespace modcomb::detail
