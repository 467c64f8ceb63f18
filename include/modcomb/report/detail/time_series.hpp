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
    const auto [low, high] = std::minmax_element(y.data() + i * y.size() / stretches,
                                                 y.data() + (i + 1) * y.size() / stretches);
    kept.push_back(std::min(low, high) - y.data());
    kept.push_back(std::max(low, high) - y.data());
  }
  return {label, x(kept), y(kept), spread.size() > 0 ? Eigen::VectorXd(spread(kept)) : spread};
}

/// Between the residuals and a signal so many rows earlier, for up to 50 lags.
inline Series correlation(const std::string& label, const Eigen::VectorXd& residuals,
                          const Eigen::VectorXd& signal) {
  const Eigen::VectorXd later = residuals.array() - residuals.mean();
  const Eigen::VectorXd earlier = signal.array() - signal.mean();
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
  std::ranges::stable_sort(order, {}, [&](Index row) { return signal(row); });
  const Index bins = std::clamp<Index>(signal.size() / 20, 1, 20);
  const Eigen::VectorXd blank = Eigen::VectorXd::Zero(bins);
  Series line{label, blank, blank, blank};
  for (Index i = 0; i < bins; ++i) {
    const Columns rows(order.begin() + i * signal.size() / bins,
                       order.begin() + (i + 1) * signal.size() / bins);
    const Eigen::VectorXd own = residuals(rows);
    line.x(i) = Eigen::VectorXd(signal(rows)).mean();
    line.y(i) = own.mean();
    line.spread(i) = std::sqrt((own.array() - line.y(i)).square().mean());
  }
  return line;
}

}  // namespace modcomb::detail
