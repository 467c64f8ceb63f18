#pragma once

// Runs in lockstep cannot each choose their own steps. So all take one number of substeps, which is
// checked by step doubling: it must give nearly the same states as twice as many do.

#include <algorithm>
#include <modcomb/numerics/linalg/standardiser.hpp>
#include <modcomb/training/detail/rollouts/segment_run.hpp>
#include <vector>

namespace modcomb::detail::rollouts {

/// Sets `stepping.substeps`, by some of these segments of one step each. It refuses stiff rates.
inline void choose_substeps(Stepping& stepping, LearnerCalls& learner,
                            const std::vector<Segment>& segments) {
  constexpr Index most = 128;
  const Index count = std::min<Index>(std::ssize(segments), 256);
  Eigen::MatrixXd starts(count, stepping.width());
  const auto ends_with = [&](Index substeps) {
    stepping.substeps = substeps;
    std::vector<SegmentRun> runs;
    runs.reserve(count);
    for (Index i = 0; i < count; ++i) {
      const Segment& segment = segments[i * std::ssize(segments) / count];
      starts.row(i) = segment.start;
      runs.emplace_back(stepping, segment, SegmentRun::Purpose::scoring);
    }
    run_in_lockstep(stepping, learner, runs);
    Eigen::MatrixXd ends(count, stepping.width());
    for (Index i = 0; i < count; ++i) {
      runs[i].cost < infinity ? void(ends.row(i) = runs[i].states.row(1)) : ends.row(i).fill(NAN);
    }
    return ends;
  };
  Eigen::MatrixXd coarse = ends_with(1);
  const Eigen::VectorXd weights = Standardiser(starts).deviations.cwiseInverse();
  double last_gap = infinity;
  for (Index substeps = 1; substeps <= most; substeps *= 2) {
    Eigen::MatrixXd fine = ends_with(2 * substeps);
    const double gap = ((fine - coarse) * weights.asDiagonal()).norm() /
                       std::sqrt(static_cast<double>(fine.size()));
    // Where the rates jump, as those of trees do, more substeps gain too little for their cost.
    if (gap <= stepping.accuracy || (gap <= 0.01 && (4 * gap > last_gap || substeps == most))) {
      stepping.substeps = substeps;
      return;
    }
    last_gap = gap;
    coarse = std::move(fine);
  }
  refuse("the rates are too stiff for ", most,
         " explicit steps from row to row, or not finite; expected milder rates beside a black "
         "box, layout.substeps of your own, or refine");
}

}  // namespace modcomb::detail::rollouts
