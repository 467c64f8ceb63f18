#pragma once

#include <functional>

#include "support/testing.hpp"

namespace modcomb::testing {

/// The Jacobian by central differences.
inline MatrixXd differences(const std::function<VectorXd(const VectorXd&)>& function,
                            const VectorXd& at, double step = 1e-6) {
  MatrixXd jacobian(function(at).size(), at.size());
  for (Index i = 0; i < at.size(); ++i) {
    const VectorXd move = step * VectorXd::Unit(at.size(), i);
    jacobian.col(i) = (function(at + move) - function(at - move)) / (2 * step);
  }
  return jacobian;
}

}  // namespace modcomb::testing
