#pragma once

// Warnings of what recordings cannot teach, or say against a layout.

#include <algorithm>
#include <iterator>
#include <modcomb/core/matrix.hpp>
#include <modcomb/data/layout.hpp>
#include <modcomb/data/trajectory.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/pivoted_qr.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

/// Warns of each input that is constant, or an affine function of the states and the other
/// inputs. A model fits such data well and is wrong about what the input does.
inline std::vector<std::string> excitation_warnings(const Eigen::MatrixXd& x,
                                                    const Layout& layout) {
  const Index inputs = std::ssize(layout.inputs);
  const Index states = state_columns(layout);
  // Older inputs are left out: in data without noise they follow from the states that they caused.
  const Index columns = states + inputs;
  if (inputs == 0 || x.rows() <= columns) {
    return {};
  }
  // The constant comes first, so that the rows below the first hold the centred columns.
  const Eigen::MatrixXd triangle =
      compress_rows(x.rows(), 1 + columns, [&](Index first, BlockView block) {
        std::fill_n(block.data(), block.rows(), 1);
        copy_columns(x.data() + first, x.rows(), block.data() + block.outerStride(),
                     block.outerStride(), block.rows(), columns);
      });
  const Eigen::MatrixXd centred = triangle.block(1, 1, columns, columns);
  const ColumnSpace of_states(centred.leftCols(states), epsilon_of<double>);

  std::vector<std::string> warnings;
  for (Index i = 0; i < inputs; ++i) {
    const Eigen::MatrixXd input = centred.middleCols(states + i, 1);
    const auto lies_in = [&](const ColumnSpace& space) {
      // Data saved with six digits still count as exact.
      return (input - space.project(input)).norm() <= 1e-5 * input.norm();
    };
    Eigen::MatrixXd others = centred;
    std::fill_n(column_data(others, states + i), columns, 0);
    const std::string start = text("input ", layout.inputs[i], " ");
    if (input.norm() <= 1e-12 * column_norm(triangle, 1 + states + i)) {
      warnings.push_back(start + "never changes, so its effect cannot be told from a constant");
    } else if (lies_in(of_states)) {
      warnings.push_back(start +
                         "is an exact feedback of the state, so its effect cannot be told "
                         "from the state's; excite it before using the model for control");
    } else if (inputs > 1 && lies_in(ColumnSpace(others, epsilon_of<double>))) {
      warnings.push_back(start +
                         "follows from the other inputs and the state, so its effect "
                         "cannot be told from theirs; excite it by itself");
    }
  }
  return warnings;
}

/// Noise may cross a limit, but not by a tenth of a state's range.
inline void warn_of_limits(const std::vector<Trajectory>& recordings, const Layout& layout,
                           std::vector<std::string>& warnings) {
  for (Index i = 0; !layout.limits.empty() && i < measured_states(layout); ++i) {
    Interval seen{infinity, -infinity};
    for (const Trajectory& recording : recordings) {
      for (Index row = 0; row < recording.states.rows(); ++row) {
        const double value = recording.states(row, i);
        seen = {std::min(seen.lower, value), std::max(seen.upper, value)};
      }
    }
    if (std::max(layout.limits[i].lower - seen.lower, seen.upper - layout.limits[i].upper) >
        0.1 * (seen.upper - seen.lower)) {
      warnings.push_back(text("state ", layout.states[i], " goes from ", seen.lower, " to ",
                              seen.upper, ", well beyond its limits"));
    }
  }
}

}  // namespace modcomb::detail
