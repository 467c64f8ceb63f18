#pragma once

// What a caller can tell `repair_recordings`.

#include <algorithm>
#include <modcomb/recordings/measured_data.hpp>
#include <vector>

namespace modcomb {

struct RepairOptions {
  /// Repairs to do without. `outliers`, `frozen` and `wrapped` then leave the values as they are.
  /// Data that need `gaps` or `resampled` are then refused.
  std::vector<FindingKind> turned_off = {};
  /// The step to resample to; for recordings without times, the step that they have. By default it
  /// is found from the times.
  double time_step = 0;
  std::vector<double> fillers = {};  ///< values that mean "none", beside the usual ones
  /// For a test, that of the training: an even clock must have its step, an uneven one is resampled
  /// to it, and its angles are unwrapped onto the same turn.
  LogFormat training_format = {};

  [[nodiscard]] bool allows(FindingKind kind) const {
    return std::ranges::count(turned_off, kind) == 0;
  }
};

}  // namespace modcomb
