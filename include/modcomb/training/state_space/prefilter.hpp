#pragma once

// A filter for the errors of a run, which takes a drifting disturbance out of them (Ljung, System
// Identification, 1999, section 7.2). With the errors' partial autocorrelations r and s, it gives
//
//     e[k] - r (1 - s) e[k-1] - s e[k-2].

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <vector>

namespace modcomb::detail {

struct Prefilter {
  /// The filter that whitens the columns of `errors` best, by Burg's method.
  static Prefilter whitening(const std::vector<const Eigen::MatrixXd*>& errors, bool has_second) {
    const auto correlation = [&](Index lag, double lower) {
      double products = 0;
      double squares = 1e-300;
      for (const Eigen::MatrixXd* const run : errors) {
        for (Index i = 0; i < run->cols(); ++i) {
          for (Index k = lag; k < run->rows(); ++k) {
            const double forward = (*run)(k, i) - lower * (*run)(k - 1, i);
            const double backward = (*run)(k - lag, i) - lower * (*run)(k - 1, i);
            if (!std::isnan(forward + backward)) {
              products += 2 * forward * backward;
              squares += forward * forward + backward * backward;
            }
          }
        }
      }
      return std::clamp(products / squares, -0.995, has_second ? 0.9999 : 0.995);
    };
    const double r = correlation(1, 0);
    return {r, has_second ? correlation(2, r) : 0};
  }

  /// The weights of e[k], e[k-1] and e[k-2], where k counts the measured rows in turn. The first
  /// two lack predecessors, and get the weights that give them the others' variance.
  [[nodiscard]] std::array<double, 3> taps(Index k) const {
    if (k >= 2) {
      return {1, -r * (1 - s), -s};
    }
    const double scale = std::sqrt((1 - s * s) * (k == 0 ? 1 - r * r : 1));
    return {scale, k == 0 ? 0 : -r * scale, 0};
  }

  [[nodiscard]] bool is_on() const { return r != 0 || s != 0; }

  double r = 0;
  double s = 0;
};

}  // namespace modcomb::detail
