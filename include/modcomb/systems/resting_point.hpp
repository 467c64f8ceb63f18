#pragma once

// The operating point at which a model is linearised if the caller names none.

#include <algorithm>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/systems/runs.hpp>

namespace modcomb::detail {

/// So many `rows`, each with the means of the columns.
inline Eigen::MatrixXd repeated_means(const Eigen::MatrixXd& values, Index rows) {
  Eigen::MatrixXd means(rows, values.cols());
  for (Index i = 0; i < values.cols(); ++i) {
    const double sum = sum_of(column_data(values, i), values.rows());
    std::fill_n(column_data(means, i), rows, sum / static_cast<double>(values.rows()));
  }
  return means;
}

/// Where the model comes to rest under the mean inputs of a recording. If it does not do so within
/// the range of the recording's outputs, their mean stands in.
inline Samples resting_point(const SystemDescription& system, const Trajectory& recording,
                             Index given) {
  constexpr Index steps = 2000;
  const Trajectory means{repeated_means(recording.states, given + steps),
                         repeated_means(recording.inputs, given + steps)};
  const Rollout run = free_run(system, means, given);
  bool is_within = run.completed();
  for (Index i = 0; is_within && i < recording.states.cols(); ++i) {
    const auto [least, most] =
        std::minmax_element(column_data(recording.states, i), column_data(recording.states, i + 1));
    const double last = run.states(run.states.rows() - 1, i);
    is_within = last >= *least && last <= *most;
  }
  return {means.inputs.topRows(1),
          is_within ? run.states.middleRows(run.states.rows() - 1, 1) : means.states.topRows(1)};
}

}  // namespace modcomb::detail
