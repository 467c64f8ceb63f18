#pragma once

// The linear-quadratic regulator of z+ = A z + B u, for the cost z'Q z + u'R u at every step. Its
// least cost from z is z'P z, where P solves the discrete algebraic Riccati equation
//
//     P = Q + A'P (I + G P)^-1 A,  with G = B R^-1 B'.

#include <modcomb/control/detail/small_matrices.hpp>

namespace modcomb::detail {

/// Each round doubles the number of steps that P covers (Anderson, "Second-order convergent
/// algorithms for the steady-state Riccati equation", 1978). After construction it allocates
/// nothing.
class Riccati {
 public:
  Riccati(Index states, Index inputs)
      : later_cost(Eigen::MatrixXd::Zero(states, states)),
        gain(Eigen::MatrixXd::Zero(inputs, states)),
        by_input_(Eigen::MatrixXd::Zero(states, inputs)),
        input_weight_(Eigen::MatrixXd::Zero(inputs, inputs)) {}

  /// `r` is positive definite. Returns whether the solution is finite.
  bool solve(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b, const Eigen::MatrixXd& q,
             const Eigen::MatrixXd& r) {
    by_input_ = b;
    input_weight_ = r;
    divide_in_place(by_input_, input_weight_);
    gain = b.transpose();
    set_product(by_input_, gain, reach_);
    transition_ = a;
    cost_ = q;
    later_cost.setZero();
    // No input shows in the cost later than after as many steps as there are states.
    bool has_converged = false;
    for (Index steps = 1; steps < most_steps && (steps <= a.rows() || !has_converged); steps *= 2) {
      double_steps();
      cost_ = q + later_cost;
      has_converged = is_growth_negligible(b);
    }

    // The gain is (R + B'P B)^-1 B'P A.
    set_product(cost_, b, weighted_);
    set_transposed_product(b, weighted_, input_weight_);
    input_weight_ += r;
    set_transposed_product(a, weighted_, by_input_);
    divide_in_place(by_input_, input_weight_);
    gain = by_input_.transpose();
    return all_finite(gain.data(), gain.size()) && all_finite(cost_.data(), cost_.size());
  }

  Eigen::MatrixXd later_cost;  ///< P - Q, which leaves out the cost of the present z
  Eigen::MatrixXd gain;        ///< K, for the law u = -K z

 private:
  static constexpr Index most_steps = 1 << 24;

  /// It judges the last growth of P only at the states that each input leads to. Others may add
  /// cost for ever, as the constant of a lifted model does.
  bool is_growth_negligible(const Eigen::MatrixXd& b) {
    set_product(growth_, b, by_input_);
    set_product(cost_, b, weighted_);
    for (Index i = 0; i < b.cols(); ++i) {
      if (b.col(i).dot(by_input_.col(i)) > 1e-7 * std::abs(b.col(i).dot(weighted_.col(i)))) {
        return false;
      }
    }
    return true;
  }

  /// With W = (I + G P)^-1, P becomes P + A'P W A, G becomes G + A W G A', and A becomes A W A.
  void double_steps() {
    set_product(reach_, cost_, product_);
    product_.diagonal().array() += 1;
    inverse_.setIdentity();
    divide_in_place(inverse_, product_);
    set_product(inverse_, transition_, closed_);

    set_product(cost_, closed_, product_);
    set_transposed_product(transition_, product_, growth_);
    later_cost += (growth_ + growth_.transpose()) / 2;

    set_product(inverse_, reach_, product_);
    set_product(transition_, product_, inverse_);
    product_ = transition_.transpose();
    add_product(1, inverse_, product_, reach_);
    set_product(transition_, closed_, product_);
    transition_.swap(product_);
  }

  Eigen::MatrixXd transition_ = later_cost;  // this and the next two are A, G and P
  Eigen::MatrixXd reach_ = later_cost;
  Eigen::MatrixXd cost_ = later_cost;

  // Workspace.
  Eigen::MatrixXd inverse_ = later_cost;
  Eigen::MatrixXd closed_ = later_cost;
  Eigen::MatrixXd product_ = later_cost;
  Eigen::MatrixXd growth_ = later_cost;
  Eigen::MatrixXd by_input_;
  Eigen::MatrixXd weighted_ = by_input_;
  Eigen::MatrixXd input_weight_;
};

}  // namespace modcomb::detail
