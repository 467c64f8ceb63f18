#pragma once

// Lines for the charts of a report: long recordings made drawable, and what residuals show.
// NaN stands for a value that was not measured, and counts in no line and no statistic.

#include <algorithm>
#include <cmath>
#include <modcomb/data/missing_values.hpp>
#include <modcomb/io/report/series.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The positions of all values but NaN.
inline Columns known_rows(const Eigen::VectorXd& values) {
  Columns rows;
  for (Index i = 0; i < values.size(); ++i) {
    if (!std::isnan(values(i))) {
      rows.push_back(i);
    }
  }
  return rows;
}

inline Eigen::VectorXd entries_at(const Eigen::VectorXd& values, const Columns& rows) {
  return values(rows);
}

/// The first and last row of each run of NaN that takes at least twice the usual time from one
/// value to the next, and twice the times beside it. So a signal that is measured in every tenth
/// row, throughout or for a while, has no gaps.
inline std::vector<std::pair<Index, Index>> gaps_in(const Eigen::VectorXd& values) {
  Columns known = known_rows(values);
  known.insert(known.begin(), -1);
  known.push_back(values.size());
  const auto spacing_before = [&](std::size_t i) {
    return i > 1 && i + 1 < known.size() ? known[i] - known[i - 1] : 1;
  };
  Columns spacings;
  for (std::size_t i = 2; i + 1 < known.size(); ++i) {
    spacings.push_back(spacing_before(i));
  }
  std::sort(spacings.begin(), spacings.end());
  const Index usual = spacings.empty() ? 1 : spacings[(spacings.size() - 1) / 2];
  std::vector<std::pair<Index, Index>> gaps;
  for (std::size_t i = 1; i < known.size(); ++i) {
    const Index beside = std::max({usual, spacing_before(i - 1), spacing_before(i + 1)});
    if (known[i] - known[i - 1] >= 2 * beside) {
      gaps.emplace_back(known[i - 1] + 1, known[i] - 1);
    }
  }
  return gaps;
}

/// A line with more points than this is thinned.
inline constexpr Index most_drawn_points = 1200;

/// Keeps, from each of several equal groups of `rows`, those of the least and the largest value.
inline Columns extreme_rows(const Eigen::VectorXd& values, const Columns& rows) {
  constexpr Index groups = most_drawn_points / 2;
  Columns kept;
  for (Index i = 0; i < groups; ++i) {
    const auto [low, high] =
        std::minmax_element(rows.begin() + i * std::ssize(rows) / groups,
                            rows.begin() + (i + 1) * std::ssize(rows) / groups,
                            [&](Index one, Index other) { return values(one) < values(other); });
    kept.insert(kept.end(), {*low, *high});
  }
  return kept;
}

/// A line through the known values of `y`, which breaks at their gaps. `x` may be longer than `y`.
inline Series line_through(const std::string& label, const Eigen::VectorXd& x,
                           const Eigen::VectorXd& y, const Eigen::VectorXd& spread = {}) {
  Columns rows = known_rows(y);
  const bool is_thinned = std::ssize(rows) > most_drawn_points;
  if (is_thinned) {
    rows = extreme_rows(y, rows);
  }
  // A chart lifts its pen at NaN. A gap that is narrower than a pixel would only fray the line.
  const Index narrowest = is_thinned ? y.size() / most_drawn_points : 0;
  for (const auto& [first, last] : gaps_in(y)) {
    if (last - first >= narrowest) {
      rows.push_back(first);
    }
  }
  std::sort(rows.begin(), rows.end());
  return {label, entries_at(x, rows), entries_at(y, rows),
          spread.size() > 0 ? entries_at(spread, rows) : spread};
}

/// The values less the mean of the known ones.
inline Eigen::VectorXd centred(const Eigen::VectorXd& values) {
  const Eigen::VectorXd known = measured_values(values);
  return values.array() - known.sum() / static_cast<double>(known.size());
}

/// The correlation of the residuals with a signal so many rows earlier, for up to 50 lags. It is
/// taken over the pairs that are known, and a lag with fewer than three of those is left out.
inline Series correlation(const std::string& label, const Eigen::VectorXd& residuals,
                          const Eigen::VectorXd& signal) {
  const Eigen::VectorXd later = centred(residuals);
  const Eigen::VectorXd earlier = centred(signal);
  const Index lags = std::min<Index>(50, later.size() / 2);
  Eigen::VectorXd x(lags);
  Eigen::VectorXd y(lags);
  for (Index lag = 0; lag < lags; ++lag) {
    Index pairs = 0;
    double products = 0;
    double earlier_squares = 0;
    double later_squares = 0;
    for (Index k = lag; k < later.size(); ++k) {
      if (const double product = earlier(k - lag) * later(k); !std::isnan(product)) {
        ++pairs;
        products += product;
        earlier_squares += earlier(k - lag) * earlier(k - lag);
        later_squares += later(k) * later(k);
      }
    }
    x(lag) = static_cast<double>(lag);
    y(lag) = pairs < 3 ? std::nan("") : products / std::sqrt(earlier_squares * later_squares);
  }
  return line_through(label, x, y);
}

/// The mean and the deviation of the residuals, in each of up to 20 equally full bins of a signal.
inline Series binned(const std::string& label, const Eigen::VectorXd& residuals,
                     const Eigen::VectorXd& signal) {
  Columns order = known_rows(residuals);
  std::erase_if(order, [&](Index row) { return std::isnan(signal(row)); });
  const Index count = std::ssize(order);
  std::ranges::stable_sort(order, {}, [&](Index row) { return signal(row); });
  const Index bins = std::clamp<Index>(count / 20, std::min<Index>(count, 1), 20);
  const Eigen::VectorXd blank = Eigen::VectorXd::Zero(bins);
  Series line{label, blank, blank, blank};
  for (Index i = 0; i < bins; ++i) {
    const Columns rows(order.begin() + i * count / bins, order.begin() + (i + 1) * count / bins);
    const Eigen::VectorXd own = entries_at(residuals, rows);
    line.x(i) = entries_at(signal, rows).mean();
    line.y(i) = own.mean();
    line.spread(i) = centred(own).norm() / std::sqrt(static_cast<double>(own.size()));
  }
  return line;
}

}  // namespace modcomb::detail
