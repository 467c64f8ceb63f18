#pragma once

// The options of a `StateSpaceModel`.

#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/systems/dead_times.hpp>
#include <vector>

namespace modcomb {

struct StateSpaceOptions {
  Index order = 2;                    ///< the number of hidden states, from 1 to 100
  Names outputs = {};                 ///< y0, y1, ... if empty
  Names inputs = {};                  ///< u0, u1, ... if empty
  Columns dead_times = {};            ///< by how many rows each input acts late
  std::vector<Interval> limits = {};  ///< of each output, if the sensor saturates
  int max_iterations = 50;            ///< of the training on rollouts, for each length of segment
  double time_unit = 0;               ///< of the recordings' times, in seconds; 0 if it is unknown

  template <class Archive>
  void archive(Archive& file) {
    file("order", order);
    file("outputs", outputs);
    file("inputs", inputs);
    file("dead_times", dead_times);
    file("limits", limits);
    file("max_iterations", max_iterations);
    file.unless_default("time_unit", time_unit);
  }
};

namespace detail {

inline void check(const StateSpaceOptions& options) {
  if (options.order < 1 || options.order > 100) {
    refuse("options.order is ", options.order, "; expected 1 to 100");
  }
  check_at_least("options.max_iterations", options.max_iterations, 1);
  check_not_negative("options.time_unit", options.time_unit);
  check_dead_times("options.dead_times", options.dead_times);
}

}  // namespace detail
}  // namespace modcomb
