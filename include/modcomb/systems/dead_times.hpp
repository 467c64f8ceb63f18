#pragma once

// Dead time: an input that acts a whole number of rows late. The inputs are shifted once, so a long
// delay costs no states.

#include <algorithm>
#include <modcomb/data/trajectory.hpp>
#include <optional>
#include <string_view>
#include <vector>

namespace modcomb::detail {

inline Index longest_of(const Columns& dead_times) {
  return dead_times.empty() ? 0 : *std::max_element(dead_times.begin(), dead_times.end());
}

inline void check_dead_times(std::string_view name, const Columns& dead_times) {
  constexpr Index most = 1'000'000;
  for (const Index rows : dead_times) {
    if (rows < 0 || rows > most) {
      refuse(name, " has ", rows, "; expected 0 to ", most, " rows");
    }
  }
}

/// Each column moved down by its dead time, with its first value in the rows that this frees.
inline Eigen::MatrixXd delayed(Eigen::MatrixXd inputs, const Columns& dead_times) {
  for (Index i = 0; i < std::min<Index>(inputs.cols(), std::ssize(dead_times)); ++i) {
    double* const column = column_data(inputs, i);
    for (Index k = inputs.rows() - 1; k > 0; --k) {
      column[k] = column[std::max<Index>(k - dead_times[i], 0)];
    }
  }
  return inputs;
}

inline Trajectory delayed(const Trajectory& recording, const Columns& dead_times) {
  return {recording.states, delayed(recording.inputs, dead_times), recording.times};
}

/// The first rows were driven by inputs from before the recording. An estimate of the state leaves
/// them out, provided that a few rows remain, and at least `needed`.
inline Index first_known_row(const Columns& dead_times, Index rows, Index needed) {
  const Index unknown = longest_of(dead_times);
  return rows - unknown >= std::max<Index>(needed, 3) ? unknown : 0;
}

/// Recordings of the same plant without its dead times. The first so many rows are `skipped`, by
/// default those with unknown inputs.
inline std::vector<Trajectory> without_dead_times(const std::vector<Trajectory>& recordings,
                                                  const Columns& dead_times,
                                                  std::optional<Index> skipped = {}) {
  const Index first = skipped.value_or(longest_of(dead_times));
  std::vector<Trajectory> result;
  for (const Trajectory& recording : recordings) {
    if (const Index rows = recording.states.rows(); rows > first + 1) {
      result.push_back(rows_of(delayed(recording, dead_times), first, rows));
    }
  }
  return result;
}

/// `count` copies of the first row, and then all rows.
inline Eigen::MatrixXd after_copies(Index count, const Eigen::MatrixXd& rows) {
  Eigen::MatrixXd all(count + rows.rows(), rows.cols());
  for (Index i = 0; i < rows.cols(); ++i) {
    std::fill_n(column_data(all, i), count, rows(0, i));
  }
  set_block(all, count, 0, rows);
  return all;
}

}  // namespace modcomb::detail
