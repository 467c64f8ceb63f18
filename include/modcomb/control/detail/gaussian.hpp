#pragma once

// The two steps of a Kalman filter, on a mean and its covariance P (Simon, Optimal State
// Estimation, 2006, chapters 5 and 6).

#include <algorithm>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>

namespace modcomb::detail {

/// After construction it allocates nothing.
class Gaussian {
 public:
  explicit Gaussian(Index size)
      : mean(Eigen::VectorXd::Zero(size)),
        covariance(Eigen::MatrixXd::Zero(size, size)),
        gain_(size) {}

  /// The variance of slopes' x.
  [[nodiscard]] double variance_of(const double* slopes) const {
    double sum = 0;
    for (Index i = 0; i < mean.size(); ++i) {
      sum += slopes[i] == 0 ? 0 : slopes[i] * dot(column_data(covariance, i), slopes, mean.size());
    }
    return sum;
  }

  /// Takes in one measurement of slopes' x, with this `variance`, that lies `surprise` above what
  /// the mean gives. P becomes (I - k c') P (I - k c')' + variance k k', which is Joseph's form: an
  /// error in the gain k cannot make it indefinite.
  void condition(const double* slopes, double surprise, double variance) {
    const Index size = mean.size();
    for (Index i = 0; i < size; ++i) {
      spread_[i] = dot(column_data(covariance, i), slopes, size);
    }
    set_scaled(1 / (dot(slopes, spread_.data(), size) + variance), spread_.data(), gain_.data(),
               size);
    add_scaled(surprise, gain_.data(), mean.data(), size);
    for (Index i = 0; i < size; ++i) {
      add_scaled(-gain_[i], spread_.data(), column_data(covariance, i), size);
    }
    for (Index i = 0; i < size; ++i) {
      double* const column = column_data(covariance, i);
      add_scaled(variance * gain_[i] - dot(slopes, column, size), gain_.data(), column, size);
    }
    symmetrise();
  }

  /// P becomes A P A', where A is the `jacobian`. Its zeros cost nothing, which
  /// counts where most states are delayed copies.
  void transform(const Eigen::MatrixXd& jacobian) {
    for (int side = 0; side < 2; ++side) {
      const Index size = mean.size();
      product_.setZero();
      for (Index j = 0; j < size; ++j) {
        for (Index i = 0; i < size; ++i) {
          if (jacobian(i, j) != 0) {
            add_scaled(jacobian(i, j), column_data(covariance, j), column_data(product_, i), size);
          }
        }
      }
      for (Index i = 0; i < size; ++i) {
        set_row(covariance, i, column_data(product_, i));
      }
    }
    symmetrise();
  }

  [[nodiscard]] bool is_finite() const {
    return all_finite(mean.data(), mean.size()) && all_finite(covariance.data(), covariance.size());
  }

  Eigen::VectorXd mean;
  Eigen::MatrixXd covariance;

 private:
  void symmetrise() {
    for (Index j = 0; j < mean.size(); ++j) {
      for (Index i = 0; i < j; ++i) {
        covariance(i, j) = covariance(j, i) = (covariance(i, j) + covariance(j, i)) / 2;
      }
    }
  }

  Buffer gain_;
  Buffer spread_ = gain_;  // P c
  Eigen::MatrixXd product_ = covariance;
};

}  // namespace modcomb::detail
