#pragma once

// What a caller can tell `repair_recordings`.

#include <algorithm>
#include <array>
#include <modcomb/data/measured_data.hpp>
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
  /// to it, and its angles are unwrapped onto the same turn. Its fillers, its repairs and any
  /// resampling that was asked for apply again, unless the members above give others.
  LogFormat training_format = {};
  /// For equations: the rows keep their own times, and equal ones are replicates. Nothing is
  /// resampled, no recording is cut at a gap, and an input is filled in wherever it has no value.
  bool keeps_times = false;
  Names interpolated = {};  ///< the inputs that are then filled in by a line, and not held

  [[nodiscard]] bool allows(FindingKind kind) const {
    return std::ranges::count(turned_off, kind) == 0;
  }
};

namespace detail {

inline constexpr std::array repair_kinds{FindingKind::outliers, FindingKind::frozen,
                                         FindingKind::gaps, FindingKind::wrapped,
                                         FindingKind::resampled};

/// Takes what the options leave open from their training, and records the result in `format`.
inline RepairOptions as_in_training(RepairOptions options, LogFormat& format) {
  const LogFormat& trained = options.training_format;
  if (options.time_step == 0 && trained.logged_step > 0) {
    options.time_step = trained.time_step;
  }
  format.fillers = options.fillers = options.fillers.empty() ? trained.fillers : options.fillers;
  const bool has_own_repairs = !options.turned_off.empty();
  format.turned_off.clear();
  for (const FindingKind kind : repair_kinds) {
    if (!has_own_repairs && std::ranges::count(trained.turned_off, to_string(kind)) > 0) {
      options.turned_off.push_back(kind);
    }
    if (!options.allows(kind)) {
      format.turned_off.emplace_back(to_string(kind));
    }
  }
  return options;
}

}  // namespace detail
}  // namespace modcomb
