#pragma once

// The cost of all the stages after a plan. There, a gentle linear law brings the plant to its
// steady-state target. On a plant that settles by itself it nearly holds the controls at that
// target, which any bounds allow (Rawlings and Muske, 1993). It also stabilises a plant that
// integrates or is unstable, where held controls would have an infinite cost.

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/plan_problem.hpp>
#include <modcomb/control/detail/riccati.hpp>
#include <modcomb/control/detail/stage.hpp>
#include <modcomb/control/detail/weights.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The law is the linear-quadratic regulator in which each control costs as much as the largest
/// error that it could cause within three horizons. After construction it allocates nothing.
class Tail {
 public:
  /// With a `move_weight` above 0, `r_change` is that many times the `scales`.
  Tail(const ControlSizes& sizes, Index horizon, const WeightRoots& roots, std::vector<Tap> taps,
       double move_weight)
      : a(Eigen::MatrixXd::Zero(sizes.lifted, sizes.lifted)),
        b(Eigen::MatrixXd::Zero(sizes.lifted, sizes.controls)),
        change_root(roots.r_change),
        scales(Eigen::VectorXd::Zero(sizes.controls)),
        taps_(std::move(taps)),
        move_weight_(move_weight),
        q_root_(roots.q),
        given_r_(weight_of_root(roots.r) + weight_of_root(roots.r_change)),
        riccati_(sizes.lifted, sizes.controls),
        peaks_(Eigen::MatrixXd::Zero(sizes.states, sizes.controls)),
        impulses_(sizes.states, sizes.lifted + std::clamp<Index>(3 * horizon, 30, 300)),
        weighted_(Eigen::VectorXd::Zero(q_root_.cols())) {
    set_block(q_, 0, 0, weight_of_root(roots.q));
    if (move_weight > 0) {
      change_root = Eigen::MatrixXd::Zero(sizes.controls, sizes.controls);
    }
  }

  /// Designs the law for this linearisation, unless the last one was nearly the same. Returns
  /// whether it did.
  bool follow(const AffineStep& step) {
    new_b_.setZero();
    for (Index j = 0; const Tap& tap : taps_) {
      new_b_.col(tap.control) += step.b.col(j++);
    }
    if (exists && is_near(step.a, a) && is_near(new_b_, b)) {
      return false;
    }
    a = step.a;
    b = new_b_;
    grows = false;
    r_ = given_r_;
    for (Index control = 0; control < b.cols(); ++control) {
      measure_response(control);
      r_(control, control) += (1 + move_weight_) * scales(control);
      if (move_weight_ > 0) {
        change_root(control, control) = std::sqrt(move_weight_ * scales(control));
      }
    }
    exists = riccati_.solve(a, b, q_, r_);
    root.setZero();
    if (exists) {
      semidefinite_root(riccati_.later_cost, rest_, root);
    }
    return true;
  }

  /// K, for the law c = target controls - K (z - target z).
  [[nodiscard]] const Eigen::MatrixXd& gain() const { return riccati_.gain; }

  /// The square of how far the controls move an output, when each causes a weighted error of 1.
  [[nodiscard]] double squared_reach(Index output) const {
    return (peaks_.row(output).transpose().array() / scales.array()).mean();
  }

  /// The weight that puts an error in this output on the scale of the cost.
  [[nodiscard]] double error_weight(Index output) const {
    return std::isnormal(squared_reach(output)) ? 1 / squared_reach(output) : 1;
  }

  /// Whether the plant runs away from `z` under the law, once that is cut to the limits on the
  /// controls. `controls` are those that led to `z`. Both are overwritten.
  bool runs_away(Eigen::VectorXd& z, Eigen::VectorXd& controls, const SteadyState& target,
                 const PlanLimits& limits) {
    z -= target.z;
    const double first = cost_from(z);
    for (Index k = 0; k < 10 * impulses_.cols(); ++k) {
      set_product(gain(), z, feedback_);
      for (Index i = 0; i < controls.size(); ++i) {
        const Interval range = limits.reach(i, controls(i));
        controls(i) = std::clamp(target.controls(i) - feedback_(i), range.lower, range.upper);
      }
      feedback_ = controls - target.controls;
      set_product(a, z, next_);
      add_product(1, b, feedback_, next_);
      z.swap(next_);
      if (const double cost = cost_from(z); cost <= first / 4 || cost > 1e6 * first) {
        return cost > first;
      }
    }
    return false;
  }

  // These describe the linearisation that the law was designed for.

  Eigen::MatrixXd a;
  Eigen::MatrixXd b;            ///< a column for each control, summed over its taps
  Eigen::MatrixXd root = a;     ///< of the weight on z - target z
  Eigen::MatrixXd change_root;  ///< of `r_change`
  /// For each control, the largest weighted squared error in its step response.
  Eigen::VectorXd scales;
  bool exists = false;  ///< false if no law has a finite cost
  bool grows = false;   ///< whether the response to a pulse does

 private:
  static bool is_near(const Eigen::MatrixXd& given, const Eigen::MatrixXd& known) {
    const double rounding = 1e-12 * largest_magnitude(known);
    return std::equal(
        given.data(), given.data() + given.size(), known.data(),
        [&](double x, double y) { return std::abs(x - y) <= 1e-5 * std::abs(y) + rounding; });
  }

  double cost_from(const Eigen::VectorXd& deviation) {
    set_transposed_product(root, deviation, next_);
    return next_.squaredNorm();
  }

  double weighted_square(const Eigen::VectorXd& outputs) {
    set_transposed_product(q_root_, outputs, weighted_);
    return weighted_.squaredNorm();
  }

  /// Fills `impulses_`, and returns the factor by which they grow in a step, or 1. That is measured
  /// after as many steps as there are states, which no delay inside the model can exceed.
  double find_impulses(Index control) {
    const Index half = (impulses_.cols() - a.rows()) / 2;
    double early = 0;
    double late = 0;
    state_ = b.col(control);
    for (Index k = 0; k < impulses_.cols(); ++k) {
      impulses_.col(k) = state_.head(impulses_.rows());
      double& peak = k < a.rows() + half ? early : late;
      peak = std::max(peak, weighted_square(state_));
      set_product(a, state_, next_);
      state_.swap(next_);
    }
    grows = grows || late > 1.2 * early;
    return late > early && early > 0 ? std::pow(late / early, 0.5 / static_cast<double>(half)) : 1;
  }

  /// Sets the `scales` and `peaks_` of a control, with any growth turned into decay.
  void measure_response(Index control) {
    const double growth = find_impulses(control);
    double scale = 0;
    double discount = 1;
    peaks_.col(control).setZero();
    state_.setZero();
    for (Index k = 0; k < impulses_.cols(); ++k) {
      discount /= k < a.rows() ? 1 : growth * growth;
      for (Index i = 0; i < impulses_.rows(); ++i) {
        state_(i) += discount * impulses_(i, k);
        peaks_(i, control) = std::max(peaks_(i, control), state_(i) * state_(i));
      }
      scale = std::max(scale, weighted_square(state_));
    }
    // Where a nonlinear model is flat, its controls must not become free of cost.
    if (std::isfinite(scale)) {
      largest_scales_(control) = std::max(largest_scales_(control), scale);
      scale = std::max(scale, 0.01 * largest_scales_(control));
    }
    scales(control) = std::isnormal(scale) ? scale : 1;
  }

  std::vector<Tap> taps_;
  double move_weight_;
  Eigen::MatrixXd q_root_;
  Eigen::MatrixXd q_ = a;    // the weight on all of z
  Eigen::MatrixXd given_r_;  // the user's r + r_change
  Riccati riccati_;
  Eigen::MatrixXd peaks_;  // the largest square of each output in each control's step response
  Eigen::VectorXd largest_scales_ = scales;

  // Workspace.
  Eigen::MatrixXd impulses_;  // the outputs at each step after a pulse of one control
  Eigen::VectorXd weighted_;
  Eigen::MatrixXd new_b_ = b;
  Eigen::MatrixXd r_ = given_r_;
  Eigen::MatrixXd rest_ = a;
  Eigen::VectorXd state_ = Eigen::VectorXd::Zero(a.rows());
  Eigen::VectorXd next_ = state_;
  Eigen::VectorXd feedback_ = scales;
};

}  // namespace modcomb::detail
