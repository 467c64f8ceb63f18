#pragma once

// The largest pole of the linear part A of a state-space model, and how it depends on A.

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <modcomb/learners/shallow_weights.hpp>

namespace modcomb::detail {

/// A', as the readout holds it.
inline Eigen::MatrixXd transition_of(const ShallowWeights& weights, Index order) {
  return weights.readout.block(1, 0, order, order);
}

/// The largest magnitude of an eigenvalue. It is infinite if the matrix is not finite.
inline double spectral_radius(const Eigen::MatrixXd& matrix) {
  if (matrix.size() == 0) {
    return 0;
  }
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(matrix, false);
  return matrix.allFinite() && solver.info() == Eigen::Success
             ? solver.eigenvalues().cwiseAbs().maxCoeff()
             : infinity;
}

/// The derivative of the radius by each entry. An eigenvalue with the right and left eigenvectors v
/// and w moves by w' dA v / w'v. That is huge or not finite where the largest one is defective.
inline Eigen::MatrixXd radius_gradient(const Eigen::MatrixXd& matrix) {
  const Eigen::EigenSolver<Eigen::MatrixXd> of_columns(matrix);
  const Eigen::EigenSolver<Eigen::MatrixXd> of_rows(Eigen::MatrixXd(matrix.transpose()));
  if (of_columns.info() != Eigen::Success || of_rows.info() != Eigen::Success) {
    return Eigen::MatrixXd::Constant(matrix.rows(), matrix.cols(), infinity);
  }
  Index largest = 0;
  of_columns.eigenvalues().cwiseAbs().maxCoeff(&largest);
  const std::complex<double> value = of_columns.eigenvalues()(largest);
  Index same = 0;
  (of_rows.eigenvalues().array() - value).abs().minCoeff(&same);
  const Eigen::VectorXcd right = of_columns.eigenvectors().col(largest);
  const Eigen::VectorXcd left = of_rows.eigenvectors().col(same);
  const std::complex<double> outwards =
      std::conj(value) / std::abs(value) / left.cwiseProduct(right).sum();
  return (outwards * left.lazyProduct(right.transpose())).real();
}

/// Shrinks A until its radius is at most `most`.
inline void stabilise(ShallowWeights& weights, Index order, double most) {
  const Eigen::MatrixXd transition = transition_of(weights, order);
  if (const double radius = spectral_radius(transition); radius > most) {
    set_block(weights.readout, 1, 0, most / radius * transition);
  }
}

}  // namespace modcomb::detail
