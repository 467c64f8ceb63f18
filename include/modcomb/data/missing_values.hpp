#pragma once

// Recordings in which NaN stands for an output that was not measured.

#include <algorithm>
#include <cmath>
#include <modcomb/data/trajectory.hpp>
#include <vector>

namespace modcomb::detail {

inline Index count_measured(const MatrixView& values) {
  return values.size() - values.array().isNaN().count();
}

/// The values with 0 for each that was not measured.
inline Eigen::MatrixXd zero_where_missing(Eigen::MatrixXd values, const MatrixView& measured) {
  for (Index i = 0; i < values.size(); ++i) {
    values(i) = std::isnan(measured(i % values.rows(), i / values.rows())) ? 0 : values(i);
  }
  return values;
}

/// All values but NaN.
inline Eigen::VectorXd measured_values(Eigen::VectorXd values) {
  values.conservativeResize(
      std::remove_if(values.begin(), values.end(), [](double one) { return std::isnan(one); }) -
      values.begin());
  return values;
}

inline bool has_missing_values(const std::vector<Trajectory>& recordings) {
  return std::ranges::any_of(recordings,
                             [](const Trajectory& recording) { return recording.states.hasNaN(); });
}

/// The number of complete rows that would hold as many measurements.
inline Index measured_rows(const std::vector<Trajectory>& recordings) {
  Index count = 0;
  for (const Trajectory& recording : recordings) {
    count += count_measured(recording.states);
  }
  return count > 0 ? count / recordings[0].states.cols() : 0;
}

/// The whole number of rows that it takes, on average, to measure an output once.
inline Index rows_per_measurement(const std::vector<Trajectory>& recordings) {
  return std::max<Index>(total_rows(recordings) / std::max<Index>(measured_rows(recordings), 1), 1);
}

/// The stretches of two rows or more that have all outputs. If there are none, the result is one
/// recording without rows, which still has the columns.
inline std::vector<Trajectory> complete_stretches(const std::vector<Trajectory>& recordings) {
  std::vector<Trajectory> stretches;
  for (const Trajectory& recording : recordings) {
    for (Index begin = 0, end = 0; end <= recording.states.rows(); ++end) {
      if (end == recording.states.rows() || recording.states.row(end).hasNaN()) {
        if (end > begin + 1) {
          stretches.push_back(rows_of(recording, begin, end));
        }
        begin = end + 1;
      }
    }
  }
  return stretches.empty() ? std::vector{rows_of(recordings[0], 0, 0)} : stretches;
}

/// With each output held at its last measurement, and at its first before that. This serves the
/// first guess of a search, and no model is trained or scored on it.
inline std::vector<Trajectory> with_held_outputs(std::vector<Trajectory> recordings) {
  for (Trajectory& recording : recordings) {
    for (Index i = 0; i < recording.states.cols(); ++i) {
      const Eigen::VectorXd measured = measured_values(recording.states.col(i));
      double last = measured.size() > 0 ? measured(0) : 0;
      for (double& value : recording.states.col(i)) {
        value = last = std::isnan(value) ? last : value;
      }
    }
  }
  return recordings;
}

}  // namespace modcomb::detail
