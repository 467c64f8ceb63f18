#pragma once

// The step that all the iterations are built from: one fit of each learner (block Gauss-Seidel).

#include <modcomb/combine/detail/sample_vector.hpp>
#include <modcomb/combine/options.hpp>

namespace modcomb::detail {

/// The result of a sweep from `start`, a guess of the following learner's part: the leader fits
/// target - start, and then the follower fits target - lead.
struct Sweep {
  Part leader = Part::g;
  SampleVector lead;
  SampleVector follow;
  SampleVector change;  ///< follow - start, the fixed-point residual: zero at the optimum
  SampleVector sum;     ///< lead + follow

  /// What rounding is relative to, since the parts can be far larger than their sum.
  [[nodiscard]] double size() const { return norm(lead) + norm(follow); }

  [[nodiscard]] SampleVector start() const { return follow - change; }
};

}  // namespace modcomb::detail
