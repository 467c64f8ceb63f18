#pragma once

// The first look at a user's recordings: their checks, their ranges and their limits.

#include <algorithm>
#include <modcomb/data/recording_checks.hpp>
#include <modcomb/data/stretches.hpp>
#include <modcomb/identify/detail/saturation.hpp>
#include <modcomb/learners/dictionaries/scaled.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Checks recordings of these columns, and gives each an input for every row.
inline Layout complete_recordings(std::vector<Trajectory>& recordings, const Names& outputs,
                                  const Names& inputs) {
  check_at_least("the number of recordings", std::ssize(recordings), 1);
  const Names named =
      outputs.empty() ? numbered("y", std::max<Index>(recordings[0].states.cols(), 1)) : outputs;
  for (Trajectory& recording : recordings) {
    recording = with_last_input(std::move(recording));
  }
  const Layout recorded = checked_layout({.states = named, .inputs = inputs, .feedthrough = true},
                                         recordings, {.missing_values = true});
  std::erase_if(recordings,
                [](const Trajectory& recording) { return recording.states.rows() < 2; });
  for (Trajectory& recording : recordings) {
    recording.inputs.conservativeResize(recording.states.rows(),
                                        recording.inputs.cols());  // if it has none
  }
  for (Index i = 0; i < std::ssize(named); ++i) {
    if (std::ranges::all_of(recordings,
                            [&](const Trajectory& recording) {
                              return count_measured(recording.states.col(i)) == 0;
                            }) &&
        !recordings.empty()) {
      refuse(named[i], " is NaN in every row; expected measurements");
    }
  }
  return recorded;
}

/// Checked recordings with names and ranges, and what their limits are.
struct Survey {
  Survey(std::vector<Trajectory> all, const Names& outputs, const Names& inputs)
      : recordings(std::move(all)), layout(complete_recordings(recordings, outputs, inputs)) {
    if (measured_rows(recordings) < 20 || longest_rows(recordings) < 4) {
      refuse("there are ", measured_rows(recordings), " measured training rows, and ",
             longest_rows(recordings),
             " in the longest recording; expected at least 20 in all, and 4 in one recording");
    }
    for (const auto member : {&Trajectory::states, &Trajectory::inputs}) {
      const Eigen::MatrixXd values = stacked(recordings, member);
      for (Index i = 0; i < values.cols(); ++i) {
        ranges.push_back(ranges_of(measured_values(values.col(i)))[0]);
      }
    }
    layout.limits = find_saturation(recordings, layout.states, ranges, findings);
    layout.feedthrough = false;
    for (Trajectory& recording : recordings) {
      recording.times = {};
    }
  }

  std::vector<Trajectory> recordings;
  Layout layout;
  std::vector<Interval> ranges;  ///< of the outputs, then of the inputs
  std::vector<Finding> findings;
};

}  // namespace modcomb::detail
