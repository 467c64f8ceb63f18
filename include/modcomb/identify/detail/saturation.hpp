#pragma once

// Tells an output that is held at a limit from one that merely rests at its extreme.

#include <algorithm>
#include <cmath>
#include <modcomb/data/finding.hpp>
#include <modcomb/data/trajectory.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The rows at which an output equals `value`.
class RowsAtValue {
 public:
  RowsAtValue(const std::vector<Trajectory>& recordings, Index output, double value) {
    for (Index row = 0; const Trajectory& recording : recordings) {
      double before = 0;  // the distance of the last measurement
      for (Index k = 0; k < recording.states.rows(); ++k, ++row) {
        const double distance = std::abs(recording.states(k, output) - value);
        if (std::isnan(distance)) {
          continue;
        }
        const double step = std::exchange(before, distance);
        if (distance > 0) {
          distances_.push_back(distance);
          continue;
        }
        last = row;
        first = count_++ == 0 ? last : first;
        if (step > 0) {
          arrivals_.push_back(step);
        }
        if (k < recording.inputs.rows()) {
          inputs_.emplace_back(recording.inputs.row(k));
        }
      }
    }
  }

  /// A saturated output is often on its limit and seldom just short of it. Unlike one that settles,
  /// it gets there at speed, and stays there although its inputs move.
  [[nodiscard]] bool show_a_limit() const {
    const Index rows = count_ + std::ssize(distances_);
    if (count_ < std::max<Index>(10, rows / 100) || 2 * count_ >= rows) {
      return false;
    }
    const auto [nearest, farthest] = std::minmax_element(distances_.begin(), distances_.end());
    // The next level of a coarse sensor is close too.
    const double close = std::max(0.02 * *farthest, 1.5 * *nearest);
    const double brisk = std::min(0.01 * *farthest, std::max(1e-3 * *farthest, 1.5 * *nearest));
    const auto at_speed =
        std::ranges::count_if(arrivals_, [&](double step) { return step > brisk; });
    return std::ranges::count_if(distances_, [&](double distance) { return distance <= close; }) <=
               count_ &&
           2 * at_speed > std::ssize(arrivals_) && inputs_move();
  }

  Index first = 0;
  Index last = 0;

 private:
  /// Whether no one setting of the inputs accounts for three quarters of these rows.
  [[nodiscard]] bool inputs_move() const {
    if (inputs_.empty() || inputs_[0].size() == 0) {
      return true;
    }
    return std::ranges::none_of(Columns{1, 2, 3}, [&](Index quarter) {
      const Eigen::VectorXd& setting = inputs_[quarter * inputs_.size() / 4];
      return 4 * std::ranges::count(inputs_, setting) > 3 * std::ssize(inputs_);
    });
  }

  Index count_ = 0;
  std::vector<double> distances_;  // of the other rows
  std::vector<double> arrivals_;   // the step into each run of such rows
  std::vector<Eigen::VectorXd> inputs_;
};

/// The limits of each output, infinite where it has none, with a finding for each that it has.
inline std::vector<Interval> find_saturation(const std::vector<Trajectory>& recordings,
                                             const Names& outputs,
                                             const std::vector<Interval>& ranges,
                                             std::vector<Finding>& findings) {
  std::vector<Interval> limits;
  for (Index i = 0; i < std::ssize(outputs); ++i) {
    const auto limit = [&](double extreme, double otherwise) {
      const RowsAtValue rows(recordings, i, extreme);
      if (!rows.show_a_limit()) {
        return otherwise;
      }
      findings.push_back({FindingKind::saturation, outputs[i], rows.first, rows.last,
                          text(outputs[i], " saturates at ", extreme, ", so the model keeps it ",
                               otherwise < 0 ? "above" : "below", " that")});
      return extreme;
    };
    limits.push_back({limit(ranges[i].lower, -infinity), limit(ranges[i].upper, infinity)});
  }
  return limits;
}

}  // namespace modcomb::detail
