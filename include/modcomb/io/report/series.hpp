#pragma once

// One line of a chart.

#include <Eigen/Core>
#include <string>

namespace modcomb {

/// A line through the points (x, y). It has gaps where a value is not finite, or not positive on a
/// logarithmic axis. `x`, `y` and any spreads must be equally long.
struct Series {
  std::string label = {};
  Eigen::VectorXd x = {};
  Eigen::VectorXd y = {};
  Eigen::VectorXd spread = {};  ///< optional: shades y - spread to y + spread
  bool dashed = false;
  bool dots = false;                  ///< in place of a line
  Eigen::VectorXd spread_below = {};  ///< optional: takes the place of `spread` below the line
};

}  // namespace modcomb
