#pragma once

// Singular values, by Jacobi's method on the triangle of a QR factorisation.

#include <Eigen/SVD>
#include <concepts>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>

namespace modcomb::detail {

/// Descending, for a matrix with at least as many rows as columns. A template, so that only its
/// users pay for compiling the SVD.
template <std::same_as<Eigen::MatrixXd> Square>
Eigen::VectorXd singular_values(const Square& tall) {
  if (tall.cols() == 0) {
    return {};
  }
  return Eigen::JacobiSVD<Square, Eigen::NoQRPreconditioner>(compress_rows(tall)).singularValues();
}

}  // namespace modcomb::detail
