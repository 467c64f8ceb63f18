#pragma once

// Lines for the charts of a report: long recordings made drawable, and what residuals show.

#include <algorithm>
#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <modcomb/report/series.hpp>
#include <numeric>
#include <string>

namespace modcomb::detail {

/// A long line keeps the least and the largest value of each of 600 stretches.
inline Series thinned(const std::string& label, const Eigen::VectorXd& x, const Eigen::VectorXd& y,
                      const Eigen::VectorXd& spread = {}) {
  constexpr Index stretches = 600;
  if (y.size() <= 2 * stretches) {
    return {label, x.head(y.size()), y, spread};
  }
  Columns kept;
  for (Index i = 0; i < stretches; ++i) {
    Index low = i * y.size() / stretches;
    Index high = low;
    for (Index k = low; k < (i + 1) * y.size() / stretches; ++k) {
      low = y(k) < y(low) || std::isnan(y(low)) ? k : low;
      high = y(k) >= y(high) || std::isnan(y(high)) ? k : high;
    }
    kept.push_back(std::min(low, high));
    kept.push_back(std::max(low, high));
  }
  return {label, x(kept), y(kept), spread.size() > 0 ? Eigen::VectorXd(spread(kept)) : spread};
}

/// The values less their mean, with 0 for NaN.
inline Eigen::VectorXd centred(const Eigen::VectorXd& values) {
  const auto is_missing = values.array().isNaN();
  const double mean =
      is_missing.select(0, values.array()).sum() / static_cast<double>((!is_missing).count());
  return is_missing.select(0, values.array() - mean);
}

/// Between the residuals and a signal so many rows earlier, for up to 50 lags.
inline Series correlation(const std::string& label, const Eigen::VectorXd& residuals,
                          const Eigen::VectorXd& signal) {
  const Eigen::VectorXd later = centred(residuals);
  const Eigen::VectorXd earlier = centred(signal);
  const Index lags = std::min<Index>(50, later.size() / 2);
  Series line{label, Eigen::VectorXd(lags), Eigen::VectorXd(lags)};
  for (Index lag = 0; lag < lags; ++lag) {
    line.x(lag) = static_cast<double>(lag);
    line.y(lag) = earlier.head(earlier.size() - lag).dot(later.tail(later.size() - lag)) /
                  (earlier.norm() * later.norm());
  }
  return line;
}

/// The mean and the deviation of the residuals, in each of up to 20 equally full bins of a signal.
inline Series binned(const std::string& label, const Eigen::VectorXd& residuals,
                     const Eigen::VectorXd& signal) {
  Columns order(signal.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](Index row) { return std::isnan(residuals(row)); });
  const Index count = std::ssize(order);
  std::ranges::stable_sort(order, {}, [&](Index row) { return signal(row); });
  const Index bins = std::clamp<Index>(count / 20, std::min<Index>(count, 1), 20);
  const Eigen::VectorXd blank = Eigen::VectorXd::Zero(bins);
  Series line{label, blank, blank, blank};
  for (Index i = 0; i < bins; ++i) {
    const Columns rows(order.begin() + i * count / bins, order.begin() + (i + 1) * count / bins);
    const Eigen::VectorXd own = residuals(rows);
    line.x(i) = Eigen::VectorXd(signal(rows)).mean();
    line.y(i) = own.mean();
    line.spread(i) = std::sqrt((own.array() - line.y(i)).square().mean());
  }
  return line;
}

}  // namespace modcomb::detail
