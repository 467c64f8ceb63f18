#pragma once

// A model of coloured noise, e[t] = A1 e[t-1] + A2 e[t-2] + ... + w[t], in which w is white.
//
// A weighted sum of psi[t]' e[t] is also that of phi[t]' w[t], where phi[t] = psi[t] + A1' phi[t+1]
// + A2' phi[t+2] + ... As w is white, the variance of the sum follows (Ljung, System
// Identification, 1999, section 9.2).

#include <algorithm>
#include <cmath>
#include <modcomb/numerics/linalg/cholesky.hpp>
#include <modcomb/numerics/linalg/gram.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>

namespace modcomb::detail {

/// Series have a column for each instant.
class Autoregression {
 public:
  /// By the Yule-Walker equations, which always give a stable one. Akaike's criterion chooses the
  /// order.
  explicit Autoregression(const Eigen::MatrixXd& series) {
    const Index width = series.rows();
    const Index count = series.cols();
    const Index most = std::min({Index{32}, count / (20 * width), 256 / width});
    Gram gram((most + 1) * width);
    for (Index t = 0; t < count + most; ++t) {
      double* const lagged = gram.next();
      for (Index i = 0; i < (most + 1) * width; ++i) {
        const Index at = t - i / width;
        lagged[i] = at >= 0 && at < count ? series(i % width, at) : 0;
      }
    }
    const Eigen::MatrixXd moments = gram.matrix() / static_cast<double>(count);
    double least = infinity;
    for (Index order = 0; order <= most; order += std::max<Index>(1, order / 2)) {
      Eigen::MatrixXd past = moments.block(width, width, order * width, order * width);
      past.diagonal().array() = (1 + 1e-12) * past.diagonal().array() + 1e-300;
      const Eigen::MatrixXd links = moments.block(width, 0, order * width, width);
      const Eigen::MatrixXd weights = Cholesky(past).solve(links);
      Eigen::MatrixXd noise = moments.topLeftCorner(width, width);
      double criterion = 2 * static_cast<double>(weights.size()) / static_cast<double>(count);
      for (Index i = 0; i < noise.size(); ++i) {
        noise(i) -= dot(links.data() + i % width * links.rows(),
                        weights.data() + i / width * links.rows(), links.rows());
        criterion += i % width == i / width ? std::log(std::max(noise(i), 1e-300)) : 0;
      }
      if (criterion < least) {
        least = criterion;
        weights_ = weights;
        noise_ = noise;
      }
    }
  }

  /// The variance of the sum of the series times these factors.
  [[nodiscard]] double variance_of_sum(const Eigen::MatrixXd& factors) const {
    const Index width = factors.rows();
    const Index order = weights_.rows() / width;
    // The noise before the first instant counts too.
    Eigen::MatrixXd phi = Eigen::MatrixXd::Zero(width, order + 2 * factors.cols());
    set_block(phi, 0, order + factors.cols(), factors);
    double variance = 0;
    for (Index t = phi.cols() - 1; t >= order; --t) {
      for (Index i = 0; i < width; ++i) {
        variance += phi(i, t) * dot(column_data(noise_, i), column_data(phi, t), width);
        for (Index j = 0; j < weights_.rows(); ++j) {
          phi(j % width, t - 1 - j / width) += weights_(j, i) * phi(i, t);
        }
      }
      if (t < order + factors.cols() &&
          largest_magnitude(column_data(phi, t - order), (order + 1) * width) < 1e-100) {
        break;
      }
    }
    return variance;
  }

 private:
  Eigen::MatrixXd weights_;  // [A1, A2, ...]'
  Eigen::MatrixXd noise_;    // the covariance of w
};

}  // namespace modcomb::detail
