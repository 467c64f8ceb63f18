#pragma once

#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/linalg/rounding.hpp>

namespace modcomb::detail {

inline double root_mean_square(const Eigen::MatrixXd& matrix, Index column) {
  return column_norm(matrix, column) / std::sqrt(static_cast<double>(matrix.rows()));
}

/// Gives each column the mean 0 and the deviation 1. A constant column becomes 0.
struct Standardiser {
  Standardiser() = default;

  explicit Standardiser(Eigen::MatrixXd samples)
      : means(samples.cols()), deviations(samples.cols()) {
    for (Index column = 0; column < samples.cols(); ++column) {
      means(column) = samples.col(column).mean();
      samples.col(column).array() -= means(column);
      const double deviation = root_mean_square(samples, column);
      const double size = std::abs(means(column));
      deviations(column) = deviation > 1e-12 * size ? deviation : (size > 0 ? size : 1);
    }
  }

  [[nodiscard]] Eigen::MatrixXd operator()(Eigen::MatrixXd samples) const {
    for (Index column = 0; column < samples.cols(); ++column) {
      samples.col(column) = (samples.col(column).array() - means(column)) / deviations(column);
    }
    return samples;
  }

  Eigen::VectorXd means;
  Eigen::VectorXd deviations;
};

}  // namespace modcomb::detail
