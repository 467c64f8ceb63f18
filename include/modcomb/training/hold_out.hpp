#pragma once

// Splits recordings into stretches to train on and stretches to validate on.

#include <algorithm>
#include <cmath>
#include <modcomb/data/trajectory.hpp>
#include <vector>

namespace modcomb {

struct HoldOut {
  std::vector<Trajectory> training;
  std::vector<Trajectory> validation;
};

/// Lays the recordings end to end, and holds out what lies between the shares `from` and `to` of
/// their rows. Nothing is shuffled, and no row is in both parts.
inline HoldOut hold_out(const std::vector<Trajectory>& recordings, double from = 0.75,
                        double to = 1) {
  if (!(from >= 0 && from < to && to <= 1)) {
    detail::refuse("from is ", from, " and to is ", to, "; expected 0 <= from < to <= 1");
  }
  double total = 0;
  for (const Trajectory& recording : recordings) {
    total += static_cast<double>(recording.states.rows());
  }
  HoldOut parts;
  Index before = 0;
  for (const Trajectory& recording : recordings) {
    const Index rows = recording.states.rows();
    const auto row_at = [&](double share) {
      return std::clamp<Index>(std::llround(share * total) - before, 0, rows);
    };
    const auto add = [&](std::vector<Trajectory>& part, Index begin, Index end) {
      if (begin < end) {
        part.push_back(rows_of(recording, begin, end));
      }
    };
    add(parts.training, 0, row_at(from));
    add(parts.validation, row_at(from), row_at(to));
    add(parts.training, row_at(to), rows);
    before += rows;
  }
  return parts;
}

}  // namespace modcomb
