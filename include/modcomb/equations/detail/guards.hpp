#pragma once

// Takes a run through the jumps and the roots of its equations.
//
// A comparison changes along a ramp, which is only as wide as the error that the integrator allows.
// The steps are made to resolve it. So no pulse is skipped, friction can stick, and the
// sensitivities pick up the effect of a parameter on the moment of a switch.

#include <algorithm>
#include <cmath>
#include <modcomb/equations/detail/workspace.hpp>
#include <vector>

namespace modcomb::detail::symbolic {

class Guards {
 public:
  void restart(const Workspace& work) {
    widths_.assign(work.equations->guards.size(), 0);
    least_widths_.assign(widths_.size(), 1e-300);
  }

  [[nodiscard]] const std::vector<double>& widths() const { return widths_; }

  /// For a step from `states`, each of which may be off by its entry of `allowed_errors`.
  void set_widths(Workspace& work, const double* states, const double* allowed_errors) {
    const CompiledEquations& equations = *work.equations;
    work.set_states(states);
    equations.tapes.guards.run(work.values.data());
    std::ranges::fill(widths_, 0);
    for (const auto& [guard, state, node] : equations.guards_by_states) {
      widths_[guard] += 3 * std::abs(work.values[node][3]) * allowed_errors[state];
    }
    for (std::size_t i = 0; const Guard& guard : equations.guards) {
      const Lanes& value = work.values[guard.value];
      double& least = least_widths_[i];
      least = std::max({least, 1e-9 * std::abs(value[2]), 1e-9 * std::abs(value[3])});
      widths_[i] = std::max(least, widths_[i]);
      // A value that a root has once taken for 0 must stay within its width.
      least = guard.is_comparison ? least : widths_[i];
      work.values[guard.width] = Lanes::filled(widths_[i++]);
    }
  }

  /// After the rates of a step: the share of its length to take instead, or 1 if it is good. A step
  /// that touches a ramp may move by 0.3 of its width. One from further off should end just before
  /// it.
  [[nodiscard]] double share_to_take(const Workspace& work) const {
    double share = 1;
    for (std::size_t i = 0; const Guard& guard : work.equations->guards) {
      const Lanes along = work.values[guard.value] * (1 / widths_[i++]);
      const double start = std::clamp(along[3], 0.0, 1.0);
      for (int stage = 0; guard.is_comparison && stage < 3; ++stage) {
        const double moved = std::abs(along[stage] - along[3]);
        if (std::clamp(along[stage], 0.0, 1.0) != start && moved > 0.3) {
          const double wanted = std::max(std::abs(along[3] - start) - 0.1, 0.2);
          share = std::min(share, Radau::nodes[stage] * std::min(wanted / moved, 0.9999));
        }
      }
    }
    return share;
  }

 private:
  std::vector<double> widths_;
  std::vector<double> least_widths_;
};

}  // namespace modcomb::detail::symbolic
