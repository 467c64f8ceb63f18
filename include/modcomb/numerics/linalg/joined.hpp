#pragma once

// Two vectors end to end, and two matrices side by side.

#include <algorithm>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>

namespace modcomb::detail {

inline Eigen::VectorXd joined(const Eigen::VectorXd& first, const Eigen::VectorXd& second) {
  Eigen::VectorXd both(first.size() + second.size());
  std::copy_n(second.data(), second.size(), std::copy_n(first.data(), first.size(), both.data()));
  return both;
}

template <Real Scalar>
Matrix<Scalar> joined_columns(const Matrix<Scalar>& left, const Matrix<Scalar>& right) {
  if (left.rows() != right.rows()) {
    refuse("two sets of columns are ", shape(left), " and ", shape(right),
           "; expected the same number of rows");
  }
  Matrix<Scalar> both(left.rows(), left.cols() + right.cols());
  std::copy_n(right.data(), right.size(), std::copy_n(left.data(), left.size(), both.data()));
  return both;
}

}  // namespace modcomb::detail
