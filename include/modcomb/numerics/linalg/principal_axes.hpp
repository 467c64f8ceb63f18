#pragma once

// The principal axes of a covariance or Gram matrix.

#include <Eigen/Eigenvalues>
#include <utility>

namespace modcomb::detail {

/// Eigenvectors and eigenvalues of a symmetric matrix that is not empty, the largest first. Only
/// its lower half is read.
inline std::pair<Eigen::MatrixXd, Eigen::VectorXd> principal_axes(const Eigen::MatrixXd& matrix) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix);
  return {solver.eigenvectors().rowwise().reverse(), solver.eigenvalues().reverse()};
}

}  // namespace modcomb::detail
