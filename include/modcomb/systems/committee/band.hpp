#pragma once

// The prediction band of a committee.

#include <algorithm>
#include <cmath>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/core/matrix.hpp>
#include <vector>

namespace modcomb::detail {

/// Half the width of the band is factor * sqrt(error^2 + spread^2), where `error` is that on
/// held-out data and `spread` the members' disagreement. The factor makes it hold 90% of those
/// data.
struct Band {
  [[nodiscard]] double half_width(Index output, Index step, double spread) const {
    const double later = std::max(1.0, static_cast<double>(step) / checked_steps);
    return factors(output) * std::hypot(errors(output) * std::pow(later, growth), spread);
  }

  template <class Archive>
  void archive(Archive& file) {
    file("errors", errors, Numbers::not_negative);
    file("factors", factors, Numbers::not_negative);
    file("checked_steps", checked_steps, Numbers::positive);
    file("growth", growth, Numbers::not_negative);
    file.member("growth").require(growth <= 1, "a power of at most 1");
    file.require(errors.size() == factors.size(), "a factor for each error");
  }

  Eigen::VectorXd errors = {};
  Eigen::VectorXd factors = {};
  /// Beyond so many steps, the error of an integrating plant grows with this power of time.
  double checked_steps = 1;
  double growth = 0;
};

/// The band of free runs of up to `steps` steps. Both matrices have a row for each predicted
/// instant and a column for each output. An error of NaN stands for a value that was not measured.
inline Band calibrated_band(const Eigen::MatrixXd& errors, const Eigen::MatrixXd& spreads,
                            Index steps) {
  Band band{Eigen::VectorXd::Zero(errors.cols()), Eigen::VectorXd::Ones(errors.cols()),
            static_cast<double>(steps)};
  for (Index output = 0; output < errors.cols(); ++output) {
    const Eigen::ArrayXd error = errors.col(output);
    const auto count = static_cast<double>(error.isFinite().count());
    band.errors(output) =
        std::sqrt(error.isFinite().select(error.square(), 0).sum() / std::max(count, 1.0));
    std::vector<double> ratios;
    for (Index row = 0; row < error.size() && band.errors(output) > 0; ++row) {
      if (std::isfinite(error(row))) {
        ratios.push_back(std::abs(error(row)) /
                         std::hypot(band.errors(output), spreads(row, output)));
      }
    }
    if (!ratios.empty()) {
      std::sort(ratios.begin(), ratios.end());
      band.factors(output) = ratios[ratios.size() * 9 / 10];
    }
  }
  return band;
}

}  // namespace modcomb::detail
