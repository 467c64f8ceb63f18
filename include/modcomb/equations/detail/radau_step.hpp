#pragma once

// One step of Radau IIA on the tapes of some equations (Hairer and Wanner, Solving Ordinary
// Differential Equations II, 1996, section IV.8). With W as in stage_matrix.hpp, it solves
// W z / h = f(x + z) for the three stages z by Newton's method. As the lanes evaluate all stages at
// once, a step costs no more tapes than an explicit one, so it serves whether the system is stiff
// or not.

#include <algorithm>
#include <cmath>
#include <modcomb/equations/detail/workspace.hpp>
#include <vector>

namespace modcomb::detail::symbolic {

class RadauStep {
 public:
  explicit RadauStep(Index count)
      : states(count),
        allowed_errors(count),
        z_(count),
        last_z_(count),
        update_(count),
        first_rates_(count),
        weights_(count) {}

  /// Begins a run from `states`.
  void restart(const Accuracy& accuracy) {
    tolerance_ = accuracy.tolerance;
    least_share_ = std::min(1e-2, 100 * tolerance_);
    lowest_ = highest_ = states;
    spans_.setZero(states.size());
    spans_.head(accuracy.spans.size()) = accuracy.spans;
    borrows_ = (spans_.array() == 0 && states.array() == 0).cast<double>();
    rounding_.setZero(states.size());
    forget();
    allow_errors();
  }

  /// Drops what the last step says about the next.
  void forget() {
    last_length_ = 0;
    contraction_ = 1;
  }

  /// Solves the stage equations. Returns false if Newton's method does not converge.
  MODCOMB_DETAIL_INLINE bool solve(Workspace& work, double length) {
    const CompiledEquations& equations = *work.equations;
    const bool is_linear = equations.jacobian_varies < Varies::with_state;
    extrapolate(length, is_linear);
    equations.tapes.per_step.run(work.values.data());
    // An old contraction counts for less with each step that has not measured it.
    contraction_ = equations.has_comparisons ? infinity : 2 * contraction_ + 1e-4;
    double before = infinity;
    for (int iteration = 0; iteration < 7; ++iteration) {
      const double size = iterate(work, length, iteration == 0 || equations.has_comparisons);
      is_defined = !std::isnan(size);
      if (iteration > 0) {
        contraction_ = size < before ? size / (before - size) : infinity;
      }
      if (size < 1e-8 || (is_linear && is_defined && !equations.has_comparisons) ||
          contraction_ * size < 0.03) {
        return true;
      }
      if (!(size < 0.9 * before)) {
        return false;
      }
      before = size;
    }
    return false;
  }

  /// After `solve`: the square of the estimated error over the allowed one. The estimate is the
  /// distance to an embedded method of order 3, without the fast modes that the step has damped.
  MODCOMB_DETAIL_INLINE double squared_excess(const Workspace& work, double length) {
    constexpr double r = Radau::root6;
    const Lanes difference = Lanes::of(-13 - 7 * r, -13 + 7 * r, -1, 0) * (1 / (3 * length));
    // Along this real eigenvector of W, the stage matrix acts as the filter (lambda / h - J).
    const Lanes mode = Lanes::of(0.09443876248897524, 0.2502131229653333, 1, 0);
    for (Index i = 0; i < states.size(); ++i) {
      const Lanes terms = difference * z_[i];
      update_[i] = mode * (first_rates_[i] + terms[0] + terms[1] + terms[2]);
    }
    work.matrix().solve(update_.data());
    double sum = 0;
    for (Index i = 0; i < states.size(); ++i) {
      const double excess = update_[i][2] * weights_[i];
      sum += excess * excess;
    }
    return sum;
  }

  /// Moves `states` to the end of the step, and writes its stages.
  MODCOMB_DETAIL_INLINE void accept(double length, Lanes* stages) {
    for (Index i = 0; i < states.size(); ++i) {
      stages[i] = Lanes::filled(states(i)) + z_[i];
      states(i) += z_[i][2];
      lowest_(i) = std::min(lowest_(i), states(i));
      highest_(i) = std::max(highest_(i), states(i));
      spans_(i) = std::max(spans_(i), highest_(i) - lowest_(i));
    }
    z_.swap(last_z_);
    last_length_ = length;
    allow_errors();
  }

  /// After a step that has failed. A rate may be the difference of equal terms, and no step can
  /// bring its error below their rounding. Their size is that of the Jacobian times the states.
  void allow_for_rounding(const Workspace& work, double length) {
    rounding_.setZero();
    std::ranges::fill(weights_, 1 / length);
    for (const auto& [row, column, node] : work.equations->of_rates.by_states) {
      const double slope = std::isfinite(work.values[node][3]) ? std::abs(work.values[node][3]) : 0;
      rounding_(row) += 1e-14 * slope * std::abs(states(column));
      weights_[row] += row == column ? slope : 0;  // a state that decays forgets it
    }
    rounding_.array() /= Eigen::ArrayXd::Map(weights_.data(), states.size());
    allow_errors();
  }

  void write_spans(Eigen::VectorXd& spans) const { spans = highest_ - lowest_; }

  Eigen::VectorXd states;
  Eigen::VectorXd allowed_errors;
  bool is_defined = true;  ///< false if the last `solve` met NaN

 private:
  /// An error is relative to its state, but an offset, as of a temperature in kelvin, hardly
  /// counts. A state that is only now leaving zero has no size of its own, and borrows from the
  /// largest.
  MODCOMB_DETAIL_INLINE void allow_errors() {
    double largest = 1e-30;
    for (Index i = 0; i < states.size(); ++i) {
      const double size = std::max(spans_(i), std::abs(states(i)));
      largest = std::max(largest, size);
    }
    for (Index i = 0; i < states.size(); ++i) {
      const double size = std::min(std::abs(states(i)), spans_(i) + 0.01 * std::abs(states(i)));
      const double span = std::max(spans_(i), borrows_(i) * 0.01 * least_share_ * largest);
      allowed_errors(i) = tolerance_ * (size + least_share_ * span) + rounding_(i) + 1e-100;
    }
  }

  /// The first guess continues the last step's collocation polynomial.
  MODCOMB_DETAIL_INLINE void extrapolate(double length, bool is_linear) {
    if (is_linear || length > 10 * last_length_) {
      for (Lanes& z : z_) {
        z = Lanes{};
      }
      return;
    }
    constexpr double a = Radau::nodes[0];
    constexpr double b = Radau::nodes[1];
    const Lanes past_end = Workspace::nodes() * (length / last_length_);
    const Lanes s = past_end + Lanes::filled(1);
    const Lanes past_a = s - Lanes::filled(a);
    const Lanes past_b = s - Lanes::filled(b);
    const Block basis{s * past_b * past_end * (1 / (a * (a - b) * (a - 1))),
                      s * past_a * past_end * (1 / (b * (b - a) * (b - 1))),
                      (s * past_a * past_b * (1 / ((1 - a) * (1 - b))) - Lanes::filled(1)) *
                          Lanes::of(1, 1, 1, 0)};
    for (Index i = 0; i < states.size(); ++i) {
      z_[i] = basis * last_z_[i];
    }
  }

  /// Takes a step of Newton's method, and returns its size over the allowed errors.
  MODCOMB_DETAIL_INLINE double iterate(Workspace& work, double length, bool renews_jacobian) {
    const CompiledEquations& equations = *work.equations;
    Lanes* const values = work.values.data();
    const Index count = states.size();
    for (Index i = 0; i < count; ++i) {
      values[equations.state_nodes[i]] = Lanes::filled(states(i)) + z_[i];
    }
    (renews_jacobian ? equations.tapes.rates_and_jacobian : equations.tapes.rates).run(values);
    if (renews_jacobian) {
      work.factorise(length);
    }
    const Block inverse_weights = Block::inverse_weights() * (1 / length);
    for (Index i = 0; i < count; ++i) {
      const Lanes& rates = values[equations.rates[i]];
      first_rates_[i] = rates[3];
      update_[i] = rates - inverse_weights * z_[i];
    }
    work.matrix().solve(update_.data());
    Lanes squares{};
    for (Index i = 0; i < count; ++i) {
      z_[i] = z_[i] + update_[i];
      weights_[i] = 1 / (allowed_errors(i) + tolerance_ * std::abs(z_[i][2]));
      const Lanes scaled = update_[i] * weights_[i];
      squares = squares.plus(scaled, scaled);
    }
    return std::sqrt((squares[0] + squares[1] + squares[2] + squares[3]) / 3);
  }

  std::vector<Lanes> z_;
  std::vector<Lanes> last_z_;
  std::vector<Lanes> update_;
  std::vector<double> first_rates_;  // at the start of the step
  std::vector<double> weights_;      // one over the errors that are allowed in this step
  Eigen::VectorXd lowest_;
  Eigen::VectorXd highest_;
  Eigen::VectorXd spans_;
  Eigen::VectorXd borrows_;  // 1 for a state that starts at zero with an unknown span, and else 0
  Eigen::VectorXd rounding_;
  double tolerance_ = 0;
  double least_share_ = 0;  // of its span, below which a state's error is no longer relative
  double last_length_ = 0;
  double contraction_ = 1;  // the error that Newton's method has left, over its last step
};

}  // namespace modcomb::detail::symbolic
