#pragma once

// Tells from the cost of its plans that a loop is diverging, whatever the cause. That cost falls
// in a stable loop. A new reference or a load raises it once, and divergence again and again.

#include <algorithm>
#include <cmath>
#include <modcomb/core/matrix.hpp>

namespace modcomb::detail {

class DivergenceMonitor {
 public:
  /// `patience` is the number of steps in which the loop answers a surprise.
  explicit DivergenceMonitor(Index patience = 0) : patience_(patience) {}

  /// Takes in the `cost` of a step's errors and its plan, of which the task and the noise explain
  /// up to `explained`. Returns whether the loop is diverging.
  bool observe(double cost, double explained) {
    explained_ = std::max(explained_, steps_++ == 0 ? cost : explained);
    if (cost > 4 * std::max(level_, explained_)) {
      // One jump counts once, however large it is. From there on, each doubling of the errors does.
      first_rise_ = rises_ == 0 ? steps_ : first_rise_;
      rises_ += rises_ == 0 ? 1 : std::log2(cost / level_) / 2;
      level_ = cost;
    }
    if (cost > 1.1 * peak_) {
      peak_ = cost;
      last_peak_ = steps_;
    }
    calm_steps_ = cost < peak_ / 100 ? calm_steps_ + 1 : 0;
    if (calm_steps_ > patience_) {
      level_ = peak_ /= 100;
      rises_ = 0;
      calm_steps_ = 0;
    }
    // A slow divergence sets new peaks seldom, so the wait for one grows with the time it took.
    return rises_ >= rises_to_diverge &&
           steps_ - last_peak_ <= patience_ + last_peak_ - first_rise_;
  }

 private:
  static constexpr double rises_to_diverge = 5;

  Index patience_;
  double explained_ = 0;
  double level_ = 0;  // the cost at the last rise
  double peak_ = 0;
  double rises_ = 0;
  Index calm_steps_ = 0;  // in turn, with errors under a tenth of those at the peak
  Index steps_ = 0;
  Index first_rise_ = 0;  // this and the next are step numbers
  Index last_peak_ = 0;
};

}  // namespace modcomb::detail
