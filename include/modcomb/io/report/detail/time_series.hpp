#pragma once

// Lines for the charts of a report: long recordings made drawable, and what residuals show.

#include <algorithm>
#include <cmath>
#include <modcomb/io/report/series.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <string>

namespace modcomb::detail {

inline Eigen::VectorXd entries_at(const Eigen::VectorXd& values, const Columns& rows) {
  Eigen::VectorXd taken(std::ssize(rows));
  for (Index i = 0; i < taken.size(); ++i) {
    taken(i) = values(rows[i]);
  }
  return taken;
}

inline double mean_entry(const Eigen::VectorXd& values) {
  return sum_of(values.data(), values.size()) / static_cast<double>(values.size());
}

/// A long line keeps the least and the largest value of each of 600 stretches.
inline Series thinned(const std::string& label, const Eigen::VectorXd& x, const Eigen::VectorXd& y,
                      const Eigen::VectorXd& spread = {}) {
  constexpr Index stretches = 600;
  if (y.size() <= 2 * stretches) {
    return {label, vector_of(x.data(), y.size()), y, spread};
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
  return {label, entries_at(x, kept), entries_at(y, kept),
          spread.size() > 0 ? entries_at(spread, kept) : spread};
}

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

/// The values less their mean, with 0 for NaN.
inline Eigen::VectorXd centred(const Eigen::VectorXd& values) {
  const Columns known = known_rows(values);
  const double mean = mean_entry(entries_at(values, known));
  Eigen::VectorXd result = zero_vector(values.size());
  for (const Index row : known) {
    result(row) = values(row) - mean;
  }
  return result;
}

/// Between the residuals and a signal so many rows earlier, for up to 50 lags.
inline Series correlation(const std::string& label, const Eigen::VectorXd& residuals,
                          const Eigen::VectorXd& signal) {
  const Eigen::VectorXd later = centred(residuals);
  const Eigen::VectorXd earlier = centred(signal);
  const Index lags = std::min<Index>(50, later.size() / 2);
  const double norms = norm_of(earlier) * norm_of(later);
  Series line{label, Eigen::VectorXd(lags), Eigen::VectorXd(lags)};
  for (Index lag = 0; lag < lags; ++lag) {
    line.x(lag) = static_cast<double>(lag);
    line.y(lag) = dot(earlier.data(), later.data() + lag, later.size() - lag) / norms;
  }
  return line;
}

/// The mean and the deviation of the residuals, in each of up to 20 equally full bins of a signal.
inline Series binned(const std::string& label, const Eigen::VectorXd& residuals,
                     const Eigen::VectorXd& signal) {
  Columns order = known_rows(residuals);
  const Index count = std::ssize(order);
  std::ranges::stable_sort(order, {}, [&](Index row) { return signal(row); });
  const Index bins = std::clamp<Index>(count / 20, std::min<Index>(count, 1), 20);
  const Eigen::VectorXd blank = zero_vector(bins);
  Series line{label, blank, blank, blank};
  for (Index i = 0; i < bins; ++i) {
    const Columns rows(order.begin() + i * count / bins, order.begin() + (i + 1) * count / bins);
    const Eigen::VectorXd own = entries_at(residuals, rows);
    line.x(i) = mean_entry(entries_at(signal, rows));
    line.y(i) = mean_entry(own);
    line.spread(i) = norm_of(centred(own)) / std::sqrt(static_cast<double>(own.size()));
  }
  return line;
}

}  // namespace modcomb::detail
