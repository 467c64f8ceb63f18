#pragma once

// Approaches a new reference no faster than the limits on the outputs allow (Garone, Di Cairano and
// Kolmanovsky, "Reference and command governors for systems with constraints", 2017).
//
// After its plan, the controls jump to their target. With a long inverse response, that jump alone
// can break a limit that a slow approach would keep. So each step takes only the share of the way
// at which the old plan keeps the limits as well as it did.

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/plan_problem.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// References have a column for each stage. After construction it allocates nothing.
class ReferenceGovernor {
 public:
  ReferenceGovernor(Index outputs, const PlanSizes& sizes)
      : origin(Eigen::VectorXd::Constant(outputs, NAN)),
        limited_(sizes.limited),
        wanted_(Eigen::MatrixXd::Constant(outputs, sizes.stages, NAN)),
        probe_(sizes),
        at_origin_(sizes.outputs()),
        ranges_(sizes.limited.size()) {}

  void reset() {
    origin.setConstant(NAN);
    is_holding_back_ = true;
  }

  /// Takes the reference of a step that starts from `z`. Returns whether there is a way to go.
  bool start(const Eigen::MatrixXd& reference, const Eigen::VectorXd& z) {
    const bool has_moved = reference.rightCols(1) != wanted_.rightCols(1);
    wanted_ = reference;
    if (origin.hasNaN()) {
      origin = z.head(origin.size());
    }
    return std::exchange(is_holding_back_, false) || has_moved;
  }

  /// Sets `reference` to this share of the way from the `origin`.
  void set_share(double share, Eigen::MatrixXd& reference) const {
    for (Index stage = 0; stage < reference.cols(); ++stage) {
      reference.col(stage) = share * wanted_.col(stage) + (1 - share) * origin;
    }
  }

  /// The share of the way that may be taken now. `write(share, tangent)` writes the tangent of the
  /// old plan on its way to that share.
  template <class Write>
  double find_share(const Write& write, const PlanLimits& limits) {
    write(0, probe_);
    at_origin_ = probe_.outputs;
    const Index rows = probe_.predicted;
    write(1, probe_);
    choose_ranges(limits);
    // The outputs are linear in the share, unless a bound is in the way or the model is not linear.
    double share = 1;
    for (int round = 0; round < 8 && share > 0; ++round) {
      const double kept = share_within_ranges(std::min(rows, probe_.predicted));
      if (kept > 1 - 1e-6) {
        break;
      }
      write(share *= kept, probe_);
    }
    return share;
  }

  /// Ends a step that has taken this `share`, and has steered to this `target`.
  void finish(double share, const SteadyState& target) {
    is_holding_back_ = share < 1;
    if (is_holding_back_) {
      origin += share * (wanted_.rightCols(1) - origin);
    } else {
      origin = target.z.head(origin.size());
    }
  }

  Eigen::VectorXd origin;  ///< the outputs that the last step steered to

 private:
  /// A plant with an inverse response cannot leave a limit without passing it. So it may pass one
  /// on which it rests, by this share of what a single jump would do.
  static constexpr double leeway = 0.01;

  void choose_ranges(const PlanLimits& limits) {
    const Index count = std::ssize(limited_);
    for (Index i = 0; i < count; ++i) {
      const Interval range = limits.outputs[i];
      double most = 0;
      for (Index row = i; row < probe_.predicted; row += count) {
        most = std::max(most, std::abs(excess_over(range, probe_.outputs[row])));
      }
      const double rest = std::clamp(origin(limited_[i]), range.lower, range.upper);
      ranges_[i] = {std::min(range.lower, rest - leeway * most),
                    std::max(range.upper, rest + leeway * most)};
    }
  }

  /// How far the outputs can move from those at the origin towards the probe's, before one leaves
  /// its range or gets further from it.
  [[nodiscard]] double share_within_ranges(Index rows) const {
    double share = 1;
    for (Index row = 0; row < rows; ++row) {
      const Interval range = ranges_[row % std::ssize(ranges_)];
      const double from = at_origin_[row];
      const double to = probe_.outputs[row];
      const double end = std::clamp(to, std::min(range.lower, from), std::max(range.upper, from));
      if (std::abs(to - end) > 1e-8 * std::abs(to)) {
        share = std::min(share, (end - from) / (to - from));
      }
    }
    return share;
  }

  Columns limited_;
  Eigen::MatrixXd wanted_;
  bool is_holding_back_ = true;

  // Workspace.
  Tangent probe_;
  Buffer at_origin_;
  std::vector<Interval> ranges_;
};

}  // namespace modcomb::detail
