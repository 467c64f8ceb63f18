#pragma once

#include <algorithm>
#include <modcomb/core/pointwise.hpp>
#include <modcomb/dictionaries/dictionary.hpp>
#include <utility>

namespace modcomb::detail {

/// Coefficients times features, at one sample. The coefficients are its parameters.
template <Real Scalar>
class Readout {
 public:
  Readout(Dictionary<Scalar> dictionary, Index inputs, Eigen::MatrixXd coefficients)
      : dictionary_(std::move(dictionary)),
        features_(dictionary_.pointwise(inputs)),
        coefficients_(std::move(coefficients)) {
    check_length("the dictionary's output", features_.outputs(), coefficients_.rows());
  }

  void evaluate(const double* x, double* y) {
    features_.evaluate(x, values_.data());
    for (Index output = 0; output < coefficients_.cols(); ++output) {
      y[output] = dot(values_.data(), coefficients_.col(output).data(), coefficients_.rows());
    }
  }

  void pull_back(const double* x, const double* weights, Slopes slopes) {
    const Index count = coefficients_.rows();
    by_features_.setZero();
    for (Index output = 0; output < coefficients_.cols(); ++output) {
      if (weights[output] != 0) {
        by_features_ += weights[output] * coefficients_.col(output);
        if (slopes.by_parameters != nullptr) {
          Eigen::Map<Eigen::VectorXd>(slopes.by_parameters + output * count, count) +=
              weights[output] * values_;
        }
      }
    }
    features_.pull_back(x, by_features_.data(), {slopes.by_inputs});
  }

 private:
  Dictionary<Scalar> dictionary_;  // keeps `features_` valid
  Pointwise features_;
  Eigen::MatrixXd coefficients_;
  Eigen::VectorXd values_ = Eigen::VectorXd::Zero(coefficients_.rows());
  Eigen::VectorXd by_features_ = values_;
};

}  // namespace modcomb::detail
