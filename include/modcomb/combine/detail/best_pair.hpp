#pragma once

// Early stopping: the best pair of parts so far, and how long it has gone unbeaten.

#include <algorithm>
#include <modcomb/combine/detail/sweep.hpp>
#include <modcomb/combine/problem.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>

namespace modcomb::detail {

/// Remembers the best sweep of learners that do not improve with every one.
class BestPair {
 public:
  struct Checkpoint {
    Sweep sweep;
    Restore restore_g;  ///< empty for a learner that cannot be copied
    Restore restore_h;
  };

  /// The learners must hold `sweep`. `contracting` says that the change is falling, which is
  /// progress even if the error does not show it.
  void update(const Problem& problem, const Sweep& sweep, double error, bool contracting) {
    constexpr double real_progress = 0.999;  // the 0.1% of `CombinerOptions::patience`
    if (contracting || error < real_progress * error_at_last_progress_) {
      error_at_last_progress_ = std::min(error_at_last_progress_, error);
      sweeps_without_progress_ = 0;
    } else {
      ++sweeps_without_progress_;
    }
    const bool is_best = error <= error_ * (1 + rounding_level(problem.epsilon));
    if (is_best) {
      error_ = error;
      best_.sweep = sweep;
      best_.restore_g = problem.checkpoint(Part::g);
      best_.restore_h = problem.checkpoint(Part::h);
    }
    has_best_ = has_best_ || is_best;
    best_is_latest_ = is_best;
  }

  [[nodiscard]] int sweeps_without_progress() const { return sweeps_without_progress_; }

  /// Null if there is none, or the learners hold it already.
  [[nodiscard]] const Checkpoint* earlier() const {
    return has_best_ && !best_is_latest_ ? &best_ : nullptr;
  }

 private:
  Checkpoint best_;
  double error_ = infinity;
  double error_at_last_progress_ = infinity;
  int sweeps_without_progress_ = 0;
  bool has_best_ = false;
  bool best_is_latest_ = false;
};

}  // namespace modcomb::detail
