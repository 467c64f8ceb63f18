#pragma once

// The largest pole of the linear part A of a state-space model, and how it depends on A.

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <complex>
#include <modcomb/learners/detail/shallow_weights.hpp>

namespace modcomb::detail {

/// A', as the readout holds it.
inline Eigen::MatrixXd transition_of(const ShallowWeights& weights, Index order) {
  return block_of(weights.readout, 1, 0, order, order);
}

template <class = void>
double spectral_radius(const Eigen::MatrixXd& matrix) {
  if (!is_finite(matrix)) {
    return infinity;
  }
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(matrix, false);
  return solver.info() == Eigen::Success ? solver.eigenvalues().cwiseAbs().maxCoeff() : infinity;
}

/// The derivative of the radius by each entry. An eigenvalue with the right and left eigenvectors v
/// and w, where w'v = 1, moves by w' dA v. It is not finite where the largest one is defective.
template <class = void>
Eigen::MatrixXd radius_gradient(const Eigen::MatrixXd& matrix) {
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(matrix);
  Index largest = 0;
  const double radius = solver.eigenvalues().cwiseAbs().maxCoeff(&largest);
  const std::complex<double> outwards = std::conj(solver.eigenvalues()(largest)) / radius;
  const Eigen::MatrixXcd right = solver.eigenvectors();
  const Eigen::MatrixXcd identity = Eigen::MatrixXcd::Identity(matrix.rows(), matrix.rows());
  const Eigen::MatrixXcd left = right.partialPivLu().solve(identity);
  Eigen::MatrixXd gradient(matrix.rows(), matrix.cols());
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      gradient(i, j) = (outwards * left(largest, i) * right(j, largest)).real();
    }
  }
  return gradient;
}

/// Shrinks A until its radius is at most `most`.
template <class = void>
void stabilise(ShallowWeights& weights, Index order, double most) {
  const Eigen::MatrixXd transition = transition_of(weights, order);
  if (const double radius = spectral_radius(transition); radius > most) {
    set_block(weights.readout, 1, 0, times(most / radius, transition));
  }
}

}  // namespace modcomb::detail
