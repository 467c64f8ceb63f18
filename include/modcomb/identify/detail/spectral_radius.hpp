#pragma once

// The largest pole of the linear part A of a state-space model, and how it depends on A.

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <modcomb/detail/linalg/eigenvalues.hpp>
#include <modcomb/detail/linalg/resolvent.hpp>
#include <modcomb/learners/detail/shallow_weights.hpp>

namespace modcomb::detail {

/// A', as the readout holds it.
inline Eigen::MatrixXd transition_of(const ShallowWeights& weights, Index order) {
  return block_of(weights.readout, 1, 0, order, order);
}

/// NaN if there is none to be found.
template <class = void>
std::complex<double> largest_eigenvalue(const Eigen::MatrixXd& matrix) {
  std::complex<double> largest = 0;
  for (const std::complex<double> value : eigenvalues_of(matrix)) {
    largest = std::abs(value) <= std::abs(largest) ? largest : value;
  }
  return largest;
}

template <class = void>
double spectral_radius(const Eigen::MatrixXd& matrix) {
  const double radius = std::abs(largest_eigenvalue(matrix));
  return std::isnan(radius) ? infinity : radius;
}

/// By inverse iteration, from a start that no symmetry makes orthogonal to it.
template <class = void>
ComplexVector eigenvector_of(const Eigen::MatrixXd& matrix, std::complex<double> eigenvalue) {
  const double rounding = std::numeric_limits<double>::epsilon() * largest_magnitude(matrix);
  ComplexVector vector(matrix.rows());
  for (Index i = 0; i < matrix.rows(); ++i) {
    vector[i] = 1 / std::sqrt(static_cast<double>(i + 2));
  }
  for (int round = 0; round < 2; ++round) {
    vector = resolvent_times(matrix, eigenvalue, std::move(vector), rounding);
    double largest = 0;
    for (const std::complex<double> entry : vector) {
      largest = std::max(largest, std::abs(entry));
    }
    for (std::complex<double>& entry : vector) {
      entry /= largest;
    }
  }
  return vector;
}

/// The derivative of the radius by each entry. An eigenvalue with the right and left eigenvectors v
/// and w moves by w' dA v / w'v. That is huge or not finite where the largest one is defective.
template <class = void>
Eigen::MatrixXd radius_gradient(const Eigen::MatrixXd& matrix) {
  const std::complex<double> largest = largest_eigenvalue(matrix);
  const ComplexVector right = eigenvector_of(matrix, largest);
  const ComplexVector left = eigenvector_of(transpose_of(matrix), largest);
  std::complex<double> overlap = 0;
  for (Index i = 0; i < matrix.rows(); ++i) {
    overlap += left[i] * right[i];
  }
  const std::complex<double> outwards = std::conj(largest) / std::abs(largest) / overlap;
  Eigen::MatrixXd gradient(matrix.rows(), matrix.cols());
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      gradient(i, j) = (outwards * left[i] * right[j]).real();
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
