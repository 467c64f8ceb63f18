#pragma once

// Several recordings as if laid end to end: their rows, and stretches of them.

#include <algorithm>
#include <modcomb/data/missing_values.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

inline Index longest_rows(const std::vector<Trajectory>& recordings) {
  Index rows = 0;
  for (const Trajectory& recording : recordings) {
    rows = std::max(rows, recording.states.rows());
  }
  return rows;
}

/// One member of each recording, end to end.
inline Eigen::MatrixXd stacked(const std::vector<Trajectory>& recordings,
                               Eigen::MatrixXd Trajectory::*member) {
  Eigen::MatrixXd all(total_rows(recordings), (recordings[0].*member).cols());
  for (Index first = 0; const Trajectory& recording : recordings) {
    if (all.cols() > 0) {
      set_block(all, first, 0, recording.*member);
    }
    first += recording.states.rows();
  }
  return all;
}

/// Rows `begin` to `end` of the recordings laid end to end. A piece reaches back by up to `lead`
/// rows within its recording. Pieces of a single row are left out.
inline std::vector<Trajectory> stretch_of(const std::vector<Trajectory>& recordings, Index begin,
                                          Index end, Index lead = 0) {
  std::vector<Trajectory> pieces;
  for (const Trajectory& recording : recordings) {
    const Index rows = recording.states.rows();
    const Index from = std::clamp<Index>(begin, 0, rows);
    if (const Index to = std::clamp<Index>(end, 0, rows); to > from + 1) {
      pieces.push_back(rows_of(recording, std::max<Index>(from - lead, 0), to));
    }
    begin -= rows;
    end -= rows;
  }
  return pieces;
}

inline std::vector<Trajectory> followed_by(std::vector<Trajectory> first,
                                           const std::vector<Trajectory>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// About `most` of the rows, in so many stretches that are spread evenly over the recordings.
inline std::vector<Trajectory> sample_of(const std::vector<Trajectory>& recordings, Index most,
                                         Index stretches) {
  const Index rows = total_rows(recordings);
  if (4 * rows <= 5 * most) {
    return recordings;
  }
  std::vector<Trajectory> sample;
  for (Index i = 0; i < stretches; ++i) {
    const Index begin = (2 * i + 1) * rows / (2 * stretches) - most / (2 * stretches);
    sample =
        followed_by(std::move(sample), stretch_of(recordings, begin, begin + most / stretches));
  }
  return sample;
}

}  // namespace modcomb::detail
