#pragma once

// Shifts and scales columns, so that their units play no part.

#include <algorithm>
#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>

namespace modcomb::detail {

inline double root_mean_square(const Eigen::MatrixXd& matrix, Index column) {
  return column_norm(matrix, column) / std::sqrt(static_cast<double>(matrix.rows()));
}

/// Gives each column the mean 0 and the deviation 1. A constant column becomes 0. NaN stands
/// for a value that was not measured, and counts in neither.
struct Standardiser {
  Standardiser() = default;

  explicit Standardiser(Eigen::MatrixXd samples)
      : means(samples.cols()), deviations(samples.cols()) {
    for (Index column = 0; column < samples.cols(); ++column) {
      double* const entries = column_data(samples, column);
      const Index count = std::remove_if(entries, entries + samples.rows(),
                                         [](double entry) { return std::isnan(entry); }) -
                          entries;
      means(column) = count > 0 ? Eigen::Map<Eigen::VectorXd>(entries, count).mean() : 0;
      set_shifted(-means(column), entries, entries, count);
      std::fill(entries + count, entries + samples.rows(), 0.0);
      const double deviation = column_norm(samples, column) / std::sqrt(static_cast<double>(count));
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
