#pragma once

// A lifted model holds only while its z is near the lift of some state, and a long run leaves
// those. Its extra features have modes of their own, which may grow or be out of the controls'
// reach. So whatever looks beyond the horizon uses the model that lifts its state anew at each
// step.

#include <cmath>
#include <modcomb/systems/control_model.hpp>

namespace modcomb::detail {

/// L, the derivative of the lift by the states. After construction it allocates nothing.
class LiftTangent {
 public:
  explicit LiftTangent(const ControlSizes& sizes)
      : slopes_(Eigen::MatrixXd::Zero(sizes.lifted, sizes.states)),
        states_(sizes.states),
        above_(sizes.lifted) {}

  /// Replaces A by [A L, 0], and keeps the step's value at `z`. L is taken at the first entries of
  /// `present`. An inexact L moves no steady state, so it is renewed only once it is 10% off, which
  /// spares most designs of the tail.
  template <class Predictor>
  void confine(Predictor& predictor, const Eigen::VectorXd& present, const Eigen::VectorXd& z,
               AffineStep& step) {
    if (!predictor.lifts()) {
      return;
    }
    differentiate(predictor, present);
    if (!((fresh_ - slopes_).norm() <= 0.1 * fresh_.norm())) {
      slopes_ = fresh_;
    }
    fresh_ = step.a.lazyProduct(slopes_);
    step.d += step.a.lazyProduct(z) - fresh_.lazyProduct(z.head(states_.size()));
    step.a.setZero();
    step.a.leftCols(states_.size()) = fresh_;
  }

 private:
  /// Sets `fresh_` by central differences.
  template <class Predictor>
  void differentiate(Predictor& predictor, const Eigen::VectorXd& present) {
    states_ = present.head(states_.size());
    for (Index i = 0; i < states_.size(); ++i) {
      const double width = 1e-5 * (std::abs(present(i)) + 1e-3 * states_.norm()) + 1e-9;
      states_(i) = present(i) + width;
      predictor.lift(states_, above_);
      states_(i) = present(i) - width;
      predictor.lift(states_, below_);
      states_(i) = present(i);
      fresh_.col(i) = (above_ - below_) / (2 * width);
    }
  }

  Eigen::MatrixXd slopes_;
  Eigen::MatrixXd fresh_ = slopes_;
  Eigen::VectorXd states_;
  Eigen::VectorXd above_;
  Eigen::VectorXd below_ = above_;
};

}  // namespace modcomb::detail
