#pragma once

// A recording of a system, and the check of its clock.

#include <algorithm>
#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <optional>
#include <vector>

namespace modcomb {

/// One recording, with a row for each instant.
struct Trajectory {
  /// What was measured: the states, or the outputs of a system that has an output function. NaN
  /// means that a value was not measured.
  Eigen::MatrixXd states = {};
  /// Row k acts from state k to state k + 1, so the last row may be left out.
  Eigen::MatrixXd inputs = {};
  /// Optional. They must be even, unless the model is one of rates. For that, equal times are
  /// repeated measurements.
  Eigen::VectorXd times = {};
  /// The standard deviation of each value of `states`, for the outputs whose equations say
  /// "noise ... from". Otherwise it is empty.
  Eigen::MatrixXd noise = {};
};

/// Rows `begin` up to, but without, `end`.
inline Trajectory rows_of(const Trajectory& recording, Index begin, Index end) {
  if (begin < 0 || end < begin || end > recording.states.rows()) {
    detail::refuse("rows ", begin, " to ", end,
                   " were asked for; expected 0 <= begin <= end <= ", recording.states.rows());
  }
  const auto part = [&](const Eigen::MatrixXd& values) -> Eigen::MatrixXd {
    const Index first = std::min(begin, values.rows());
    // A matrix without columns has no data to take an offset into.
    return values.middleRows(values.cols() > 0 ? first : 0, std::min(end, values.rows()) - first);
  };
  const Index first = std::min(begin, recording.times.size());
  return {part(recording.states), part(recording.inputs),
          recording.times.segment(first, std::min(end, recording.times.size()) - first),
          part(recording.noise)};
}

/// The spacing of evenly spaced times. A step may differ from the usual one by 1%, which allows
/// for times that were rounded when they were saved; a gap or jitter is refused with its row.
inline double time_step(const Eigen::VectorXd& times) {
  detail::check_at_least("the number of times", times.size(), 2);
  std::vector<double> steps;
  for (Index row = 0; row < times.size(); ++row) {
    if (!std::isfinite(times(row))) {
      detail::refuse("times has ", times(row), " at row ", row, "; expected finite numbers");
    }
    if (row > 0) {
      steps.push_back(times(row) - times(row - 1));
    }
  }
  const auto middle = steps.begin() + (times.size() - 2) / 2;
  std::nth_element(steps.begin(), middle, steps.end());
  const double usual = *middle;
  for (Index row = 1; row < times.size(); ++row) {
    const double step = times(row) - times(row - 1);
    if (step <= 0 || (usual > 0 && std::abs(step - usual) > 0.01 * usual)) {
      detail::refuse("times steps by ", step, " into row ", row, ", from ",
                     detail::number(times(row - 1), 12), " to ", detail::number(times(row), 12),
                     "; expected even, rising steps, usually ", usual,
                     ". Split a recording at a gap, and resample one that jitters");
    }
  }
  return (times(times.size() - 1) - times(0)) / static_cast<double>(times.size() - 1);
}

namespace detail {

/// The time from row `k` to the next, if there are times.
inline std::optional<double> duration_after(const Eigen::VectorXd& times, Index k) {
  return k + 1 < times.size() ? std::optional(times(k + 1) - times(k)) : std::nullopt;
}

inline Index total_rows(const std::vector<Trajectory>& recordings) {
  Index rows = 0;
  for (const Trajectory& recording : recordings) {
    rows += recording.states.rows();
  }
  return rows;
}

}  // namespace detail
}  // namespace modcomb
