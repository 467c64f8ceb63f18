#pragma once

// Joint training by gradient descent, a baseline of the reaction-diffusion example.

#include <cmath>
#include <modcomb/modcomb.hpp>
#include <utility>

namespace example {

/// The paper's intrusive baseline: all coefficients trained together by gradient descent. It is
/// given scaled features, exact gradients and the best length for every step.
class GradientDescent {
 public:
  GradientDescent(modcomb::Dictionary<> dictionary, int steps)
      : dictionary_(std::move(dictionary)), steps_(steps) {}

  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    Eigen::MatrixXd features = dictionary_(x);
    const Eigen::VectorXd scales = features.colwise().norm().cwiseInverse();
    features.array().rowwise() *= scales.transpose().array();
    const Eigen::MatrixXd gram = features.transpose().lazyProduct(features);
    Eigen::VectorXd downhill = features.transpose().lazyProduct(y.col(0));
    coefficients_.setZero(features.cols());
    for (int step = 0; step < steps_ && downhill.norm() > 0; ++step) {
      const Eigen::VectorXd curvature = gram.lazyProduct(downhill);
      const double length = downhill.squaredNorm() / downhill.dot(curvature);
      coefficients_ += length * downhill.cwiseProduct(scales);
      downhill -= length * curvature;
    }
  }

  [[nodiscard]] Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const {
    return dictionary_(x).lazyProduct(coefficients_);
  }

 private:
  modcomb::Dictionary<> dictionary_;
  int steps_;
  Eigen::VectorXd coefficients_;
};

}  // namespace example
