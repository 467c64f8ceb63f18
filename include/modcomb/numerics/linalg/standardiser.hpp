#pragma once

// Shifts and scales columns, so that their units play no part.

#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>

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
      double* const entries = column_data(samples, column);
      means(column) = Eigen::Map<Eigen::VectorXd>(entries, samples.rows()).mean();
      set_shifted(-means(column), entries, entries, samples.rows());
      const double deviation = root_mean_square(samples, column);
      const double size = std::abs(means(column));
      const double of_constant = size > 0 ? size : 1;
      deviations(column) = deviation > 1e-12 * size ? deviation : of_constant;
    }
  }

  [[nodiscard]] Eigen::MatrixXd operator()(Eigen::MatrixXd samples) const {
    for (Index column = 0; column < samples.cols(); ++column) {
      double* const entries = column_data(samples, column);
      set_shifted(-means(column), entries, entries, samples.rows());
      set_divided(deviations(column), entries, entries, samples.rows());
    }
    return samples;
  }

  Eigen::VectorXd means;
  Eigen::VectorXd deviations;
};

}  // namespace modcomb::detail
