#pragma once

#include <algorithm>
#include <modcomb/combine/detail/problem.hpp>
#include <modcomb/detail/linalg/rounding.hpp>
#include <optional>

namespace modcomb::detail {

/// Remembers the best sweep of learners that do not improve with every one.
class BestPair {
 public:
  struct Kept {
    Sweep sweep;
    Restore restore_g;
    Restore restore_h;
  };

  /// The learners must hold `sweep`. `settling` is progress even if the error does not show it.
  void weigh(const Problem& problem, const Sweep& sweep, double error, bool settling) {
    constexpr double real_progress = 0.999;
    if (settling || error < real_progress * milestone_) {
      milestone_ = std::min(milestone_, error);
      idle_ = 0;
    } else {
      ++idle_;
    }
    is_latest_ = error <= error_ * (1 + rounding_level(problem.epsilon));
    if (is_latest_) {
      error_ = error;
      kept_ = Kept{sweep, problem.checkpoint(Part::g), problem.checkpoint(Part::h)};
    }
  }

  /// Sweeps since the last real progress.
  [[nodiscard]] int idle() const { return idle_; }

  /// Null if there is none, or the learners hold it already.
  [[nodiscard]] const Kept* earlier() const { return kept_ && !is_latest_ ? &*kept_ : nullptr; }

 private:
  std::optional<Kept> kept_;
  double error_ = infinity;
  double milestone_ = infinity;
  int idle_ = 0;
  bool is_latest_ = false;
};

}  // namespace modcomb::detail
