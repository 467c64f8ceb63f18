#pragma once

// What a run of equations is given, and what it leaves.

#include <cstdint>
#include <limits>
#include <modcomb/numerics/integrators/ode.hpp>
#include <modcomb/numerics/linalg/lanes.hpp>
#include <vector>

namespace modcomb::detail::symbolic {

/// The clock of a recording, which starts at 0 and never falls, and an input for each row.
struct Schedule {
  Eigen::VectorXd times;
  RowMatrix inputs;
  /// For each row and output, whether it must be finite. A ratio, say, may start as 0 / 0.
  Eigen::ArrayXX<bool> is_needed;
};

/// A run from row `first` to row `last` of a schedule.
struct RunRequest {
  const Schedule* schedule = nullptr;
  Index first = 0;
  Index last = 0;
  const double* parameters = nullptr;
  const double* start = nullptr;  ///< the states at row `first`; null for the equations' own
};

struct Accuracy {
  /// A step's estimated error in each state, relative to that state. The estimate is that of a
  /// method of order 3, so the true error is mostly far smaller.
  double tolerance = 1e-6;
  /// The run fails once it has tried so many steps more than two for each row. Absurd parameters
  /// would otherwise take most of a search's time.
  Index spare_steps = 1'000'000;
  /// The `spans` of a similar run, if there is one. They tell how small an error matters.
  Eigen::VectorXd spans = {};
};

enum class RunFailure : std::uint8_t { none, not_finite, steps_vanish, too_many_steps };

/// A run keeps its steps, so that a second pass can differentiate them. Used again, it keeps its
/// memory.
struct Run {
  struct Step {
    Index row;       ///< that it leads to
    double elapsed;  ///< since the row before
    double length;
  };

  RowMatrix states;   ///< for each row of the request
  RowMatrix outputs;  ///< likewise
  std::vector<Step> steps;
  std::vector<Lanes> stages;   ///< of each state in each step
  std::vector<double> widths;  ///< of each guard in each step
  Eigen::VectorXd spans;       ///< each state's largest value less its smallest
  Index tries = 0;             ///< the steps, with those that were rejected
  Index rows_done = 0;
  RunFailure failure = RunFailure::none;
};

}  // namespace modcomb::detail::symbolic
