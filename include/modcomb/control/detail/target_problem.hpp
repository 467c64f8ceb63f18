#pragma once

// Finds the steady state of least cost within the limits (Rawlings, Mayne and Diehl, Model
// Predictive Control, section 1.5).
//
// The steady states of a plant that integrates are no function of its controls. Those of the plant
// under the tail's law, c = v - K z, are a function of v, so v is the unknown. All is relative to
// the point at which the model was linearised.

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/tail.hpp>
#include <modcomb/numerics/optimisers/nearest_point.hpp>
#include <utility>

namespace modcomb::detail {

/// Call `follow` for each new law, `linearise_at` for each step, and then either of the two `find`
/// methods. After construction it allocates nothing.
class TargetProblem {
 public:
  TargetProblem(const ControlSizes& sizes, const WeightRoots& roots, Columns limited)
      : target{Eigen::VectorXd::Zero(sizes.lifted), Eigen::VectorXd::Zero(sizes.controls)},
        limited_(std::move(limited)),
        q_(weight_of_root(roots.q)),
        r_(weight_of_root(roots.r)),
        inverse_(Eigen::MatrixXd::Zero(sizes.lifted, sizes.lifted)),
        z_slopes_(Eigen::MatrixXd::Zero(sizes.lifted, sizes.controls)),
        nearest_(sizes.controls, 0, sizes.controls + std::ssize(limited_)),
        factor_(sizes.controls),
        output_slopes_(Eigen::MatrixXd::Zero(sizes.states, sizes.controls)),
        error_(Eigen::VectorXd::Zero(sizes.states)) {}

  /// Finds how the steady z and controls depend on v: by Z = (I - A + B K)^-1 B and U = I - K Z.
  void follow(const Tail& tail) {
    loop_ = -tail.a;
    loop_.diagonal().array() += 1 + leak;
    add_product(1, tail.b, tail.gain(), loop_);
    inverse_.setIdentity();
    divide_in_place(inverse_, loop_);
    set_product(inverse_, tail.b, z_slopes_);
    control_slopes_.setIdentity();
    add_product(-1, tail.gain(), z_slopes_, control_slopes_);
    output_slopes_ = z_slopes_.topRows(q_.rows());
    choose_inertia(tail);
    choose_weights(tail);
    is_factorised_ = false;
  }

  /// The model was linearised at `z` and `controls`, from where it steps to `next`. The plant is
  /// now at `present`.
  void linearise_at(const Tail& tail, const Eigen::VectorXd& z, const Eigen::VectorXd& controls,
                    const Eigen::VectorXd& next, const Eigen::VectorXd& present) {
    by_z_ = next - z + leak * (present - z);
    set_product(inverse_, by_z_, base_.z);
    base_.controls = controls;
    add_product(-1, tail.gain(), base_.z, base_.controls);
    base_.z += z;
  }

  /// Sets `target`. Returns whether a limit on the outputs keeps it from the `reference`; its
  /// outputs should then take the place of that reference.
  bool find_target(const Tail& tail, const double* reference, const Eigen::VectorXd& resting,
                   const PlanLimits& limits) {
    if (!std::exchange(is_factorised_, true)) {
      factorise(tail, 1);
    }
    set_limits(limits, true);
    solve(reference, &resting);
    bool is_limited = false;
    for (Index i = r_.rows(); i < std::ssize(weights_); ++i) {
      is_limited = is_limited || nearest_.side(i) != 0;
    }
    if (is_limited) {
      // The limits are soft, but each solve from the last solution meets four more digits of them.
      for (int round = 0; round < 3; ++round) {
        by_z_ = target.z;
        solve(by_z_.data(), nullptr);
      }
      target.costate.setZero();
    } else {
      find_costate(tail, reference, resting, limits);
    }
    return is_limited;
  }

  /// Sets `target` to the steady state that comes closest to these `outputs`, whatever that costs.
  void find_holding(const Tail& tail, const double* outputs, const PlanLimits& limits) {
    factorise(tail, 0);
    is_factorised_ = false;
    set_limits(limits, false);
    // Each solve starts from the last, which overcomes the inertia.
    for (int round = 0; round < 3; ++round) {
      solve(outputs, nullptr, 0);
    }
  }

  /// Of several equally good targets, the next one is the nearest to this.
  SteadyState target;

 private:
  /// A state that neither settles nor answers to the controls, such as the constant of a lifted
  /// model, has no one steady value. This tiny pull keeps it at its present one.
  static constexpr double leak = 1e-9;

  /// A change of the target's controls has a small cost. Where the outputs can hardly be moved
  /// apart from each other, noise would otherwise throw the controls about. With each output scaled
  /// to a steady gain of 1, a direction whose gain is below the root of this share is followed
  /// slowly.
  static constexpr double inertia_share = 3e-3;

  /// The inertia is in terms of the lightest output, which the units of the others must not hold
  /// back.
  void choose_inertia(const Tail& tail) {
    double lightest = infinity;
    inertia_.setZero();
    for (Index i = 0; i < q_.rows(); ++i) {
      v_ = output_slopes_.row(i).cwiseAbs2();
      const double squared_gain = v_.cwiseQuotient(tail.scales).sum();
      if (std::isnormal(q_(i, i) * squared_gain)) {
        lightest = std::min(lightest, q_(i, i) * squared_gain);
        inertia_ += v_ / squared_gain;
      }
    }
    inertia_ *= std::isfinite(lightest) ? inertia_share * lightest : 0;
    inertia_ += 1e-8 * tail.scales;
  }

  /// The bounds and the limits are soft, as no steady state may keep them. A bound is stiff to the
  /// degree that its control sets the steady state. The control of an integrator only balances its
  /// load, and no target would help if that lay beyond the bound.
  void choose_weights(const Tail& tail) {
    for (Index i = 0; i < r_.rows(); ++i) {
      const double effect = std::clamp(std::abs(control_slopes_(i, i)), 1e-4, 1.0);
      weights_[i] = 1e7 * std::pow(effect, 4) * tail.scales(i);
    }
    for (Index next = r_.rows(); const Index output : limited_) {
      weights_[next++] = 1e4 * tail.error_weight(output);
    }
  }

  /// Factorises the cost's Hessian as L L', and writes the constraints as functions of w = L' v.
  /// `r` counts with the factor `r_share`.
  void factorise(const Tail& tail, double r_share) {
    const Index controls = r_.rows();
    hessian_ = r_share * r_;
    hessian_.diagonal() += inertia_;
    set_product(hessian_, control_slopes_, by_controls_);
    set_transposed_product(control_slopes_, by_controls_, hessian_);
    set_product(q_, output_slopes_, weighted_slopes_);
    set_transposed_product(output_slopes_, weighted_slopes_, by_controls_);
    hessian_ += by_controls_;
    hessian_.diagonal() += 1e-12 * tail.scales;
    factor_.compute(hessian_);
    for (Index i = 0; i < std::ssize(weights_); ++i) {
      v_ = i < controls ? control_slopes_.row(i) : z_slopes_.row(limited_[i - controls]);
      factor_.matrixL().solveInPlace(v_);
      std::copy_n(v_.data(), controls, column_data(nearest_.normals, i));
      nearest_.constraints[i] = {.softness = 1 / std::sqrt(weights_[i]), .length = controls};
    }
    nearest_.take_new_normals();
  }

  void set_limits(const PlanLimits& limits, bool limits_outputs) {
    const auto set = [&](Index constraint, Interval range, double value) {
      nearest_.constraints[constraint].lower = range.lower - value;
      nearest_.constraints[constraint].upper = range.upper - value;
    };
    for (Index i = 0; i < r_.rows(); ++i) {
      set(i, {limits.lower(i), limits.upper(i)}, base_.controls(i));
    }
    for (Index i = 0; i < std::ssize(limited_); ++i) {
      set(r_.rows() + i, limits_outputs ? limits.outputs[i] : Interval{-infinity, infinity},
          base_.z(limited_[i]));
    }
  }

  /// Without `resting`, the controls are drawn to the last target's.
  void solve(const double* reference, const Eigen::VectorXd* resting, double r_share = 1) {
    for (Index i = 0; i < error_.size(); ++i) {
      error_(i) = reference[i] - base_.z(i);
    }
    set_transposed_product(weighted_slopes_, error_, v_);
    control_error_ = target.controls - base_.controls;
    control_pull_ = inertia_.cwiseProduct(control_error_);
    if (resting != nullptr) {
      control_error_ = *resting - base_.controls;
    }
    add_product(r_share, r_, control_error_, control_pull_);
    set_transposed_product(control_slopes_, control_pull_, control_error_);
    v_ += control_error_;
    factor_.matrixL().solveInPlace(v_);
    std::copy_n(v_.data(), v_.size(), nearest_.centre.begin());
    nearest_.solve(static_cast<int>(10 * weights_.size()));
    std::copy_n(nearest_.point().begin(), v_.size(), v_.data());
    factor_.matrixU().solveInPlace(v_);
    target.z = base_.z;
    target.controls = base_.controls;
    add_product(1, z_slopes_, v_, target.z);
    add_product(1, control_slopes_, v_, target.controls);
  }

  /// If the target misses the reference, the tail's cost has a slope there. Without that slope, a
  /// plan would gain by leaving the target. With g the slope of one stage's cost by z and h that by
  /// the controls, with the price of their bounds, it is (I - A + B K)^-T (g - K' h) - g.
  void find_costate(const Tail& tail, const double* reference, const Eigen::VectorXd& resting,
                    const PlanLimits& limits) {
    control_error_ = target.controls - resting;
    set_product(r_, control_error_, control_pull_);
    for (Index i = 0; i < r_.rows(); ++i) {
      control_pull_(i) +=
          weights_[i] * excess_over({limits.lower(i), limits.upper(i)}, target.controls(i));
    }
    set_transposed_product(tail.gain(), control_pull_, by_z_);
    by_z_ = -by_z_;
    for (Index i = 0; i < error_.size(); ++i) {
      error_(i) = target.z(i) - reference[i];
    }
    set_product(q_, error_, weighted_error_);
    by_z_.head(error_.size()) += weighted_error_;
    set_transposed_product(inverse_, by_z_, target.costate);
    target.costate.head(error_.size()) -= weighted_error_;
  }

  Columns limited_;
  Eigen::MatrixXd q_;
  Eigen::MatrixXd r_;
  Eigen::MatrixXd inverse_;              // of I - A + B K
  Eigen::MatrixXd z_slopes_;             // Z
  Eigen::MatrixXd control_slopes_ = r_;  // U
  SteadyState base_ = target;            // at v = 0
  NearestPoint nearest_;                 // its constraints are the bounds, and then the limits
  Buffer weights_ = Buffer(nearest_.constraints.size());
  Eigen::LLT<Eigen::MatrixXd> factor_;
  bool is_factorised_ = false;
  Eigen::VectorXd inertia_ = target.controls;         // the weight on a change of each control
  Eigen::MatrixXd output_slopes_;                     // the first rows of Z
  Eigen::MatrixXd weighted_slopes_ = output_slopes_;  // q times those

  // Workspace.
  Eigen::MatrixXd loop_ = inverse_;
  Eigen::MatrixXd hessian_ = r_;
  Eigen::MatrixXd by_controls_ = r_;
  Eigen::VectorXd error_;
  Eigen::VectorXd weighted_error_ = error_;
  Eigen::VectorXd by_z_ = target.z;
  Eigen::VectorXd v_ = target.controls;
  Eigen::VectorXd control_error_ = v_;
  Eigen::VectorXd control_pull_ = v_;
};

}  // namespace modcomb::detail
