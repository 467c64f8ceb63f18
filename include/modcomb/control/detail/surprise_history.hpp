#pragma once

// Tells a sensor's spikes from real jumps. A surprise is a measurement less its prediction.

#include <cmath>
#include <utility>

namespace modcomb::detail {

/// Follows one output. A spike stands alone, and a jump is confirmed by the next measurement.
class SurpriseHistory {
 public:
  /// Whether to drop a surprise of this many standard deviations of the training data. At most
  /// three in turn are dropped, so that a growing oscillation gets through.
  bool is_spike(double deviations) {
    const bool is_confirmed = confirms(deviations, last_deviations_, 10);
    far_in_turn_ = std::abs(deviations) > 10 ? far_in_turn_ + 1 : 0;
    return far_in_turn_ > 0 && far_in_turn_ <= 3 && !is_confirmed;
  }

  /// Whether this surprise and the last show a change that the filter's noise levels cannot
  /// explain. It is given in the standard deviations that the filter expects of it.
  bool is_jump(double deviations) { return confirms(deviations, last_expected_, 4); }

 private:
  /// Whether both lie beyond the `limit`, on one side. `last` becomes `present`.
  static bool confirms(double present, double& last, double limit) {
    const double before = std::exchange(last, present);
    return present * before > 0 && std::abs(present) > limit && std::abs(before) > limit;
  }

  double last_deviations_ = 0;
  double last_expected_ = 0;
  long far_in_turn_ = 0;
};

}  // namespace modcomb::detail
