#pragma once

// Tells from its cost that a loop is diverging, whatever the cause. That cost falls in a stable
// loop. A new reference or a load raises it once, and a divergence again and again.

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/arguments.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>

namespace modcomb::detail {

/// After construction it allocates nothing.
class DivergenceMonitor {
 public:
  /// Each output has a weight in the cost, and a sensor noise. `patience` is the number of steps in
  /// which the loop answers a surprise.
  DivergenceMonitor(Eigen::VectorXd weights, Eigen::VectorXd noise, Index patience)
      : weights_(std::move(weights)), noise_(std::move(noise)), patience_(patience) {}

  void reset() { history_ = {}; }

  /// Takes in a step, and returns whether the loop is diverging. `z` starts with the outputs as the
  /// controller took them, and `reference` has a column for each stage.
  bool observe(const Eigen::VectorXd& measurement, const Eigen::VectorXd& z,
               const Eigen::MatrixXd& reference, double plan_cost) {
    // An overloaded or silent sensor does not show that a divergence has ended.
    if ((measurement.array().abs() >= overload).any() || measurement.array().isNaN().all()) {
      return is_diverging();
    }
    const auto wanted = reference.col(reference.cols() - 1);
    if (history_.steps == 0) {
      first_reference_ = wanted;
    }
    // Errors as large as the noise, or as the reference has moved, are no sign of divergence.
    double cost = std::abs(plan_cost);
    double explained = 0;
    for (Index i = 0; i < weights_.size(); ++i) {
      const double moved = std::abs(wanted(i) - first_reference_(i));
      explained += weights_(i) * std::pow(moved + 3 * noise_(i) + 1e-9 * std::abs(wanted(i)), 2);
      cost += weights_(i) * std::pow(z(i) - reference(i, 0), 2);
    }
    history_.explained = std::max({history_.explained, explained, history_.steps == 0 ? cost : 0});
    count_doublings(cost);
    return is_diverging();
  }

 private:
  struct History {
    Index steps = 0;
    double explained = 0;  ///< the cost up to which nothing counts
    double doublings = 0;  ///< of the errors, since they were last calm
    double level = 0;      ///< the cost at the last doubling
    double peak = 0;
    Index first_doubling = 0;  ///< this and the next are step numbers
    Index last_peak = 0;
    Index calm_steps = 0;  ///< in turn, with errors under a tenth of those at the peak
  };

  void count_doublings(double cost) {
    History& past = history_;
    ++past.steps;
    if (cost > 4 * std::max(past.level, past.explained)) {
      // The first jump counts once, however large it is.
      past.first_doubling = past.doublings == 0 ? past.steps : past.first_doubling;
      past.doublings +=
          past.doublings == 0 ? 1 : std::log2(cost / std::max(past.level, past.explained)) / 2;
      past.level = cost;
    }
    if (cost > 1.1 * past.peak) {
      past.peak = cost;
      past.last_peak = past.steps;
    }
    past.calm_steps = cost < past.peak / 100 ? past.calm_steps + 1 : 0;
    if (past.calm_steps > patience_) {
      past.level = past.peak /= 100;
      past.doublings = 0;
      past.calm_steps = 0;
    }
  }

  /// A slow divergence sets new peaks seldom, so the wait for one grows with the time it has taken.
  [[nodiscard]] bool is_diverging() const {
    const Index wait = patience_ + history_.last_peak - history_.first_doubling;
    return history_.doublings >= 5 && history_.steps - history_.last_peak <= wait;
  }

  Eigen::VectorXd weights_;
  Eigen::VectorXd noise_;
  Index patience_;
  Eigen::VectorXd first_reference_ = noise_;
  History history_;
};

}  // namespace modcomb::detail
