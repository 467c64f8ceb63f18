#pragma once

// The standard errors of parameters that were fitted to free runs, whose residuals are correlated.
//
// To first order, an estimate is off by the sum of psi[t] e[t], where psi is its row of the
// pseudo-inverse of the Jacobian, and e the noise. An autoregression that is fitted to the
// residuals gives the variance of that sum.

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/training/detail/autoregression.hpp>
#include <modcomb/training/refine_options.hpp>
#include <string_view>
#include <vector>

namespace modcomb::detail {

/// A segment's errors to first order, without what its unknown start can explain.
struct LinearisedSegment {
  /// [derivatives, errors], instant by instant, and within that output by output.
  Eigen::MatrixXd rows;
  Eigen::VectorXd squared_norms;    ///< of the derivatives, before the start took its share
  Eigen::ArrayX<bool> is_measured;  ///< for each row; the others are zero
  Index unknowns_of_start = 0;
};

struct LinearisedErrors {
  Index segments = 0;
  std::function<LinearisedSegment(Index)> of_segment;
  Index outputs = 1;
  Index nodes = 1;  ///< of a grid, whose noise is taken to be independent from node to node
};

/// The derivatives of all segments, compressed.
struct CompressedJacobian {
  explicit CompressedJacobian(const LinearisedErrors& all) {
    const Index count = all.of_segment(0).squared_norms.size();
    Triangle whole(count);
    norms.setZero(count);
    for (Index i = 0; i < all.segments; ++i) {
      const LinearisedSegment segment = all.of_segment(i);
      whole.add(0, segment.rows.rows(),
                [&](Index first, BlockView to) { copy_rows(segment.rows, first, count, to); });
      norms += segment.squared_norms;
      rows += segment.rows.rows();
      measured += segment.is_measured.count();
      unknowns += segment.unknowns_of_start;
    }
    unknowns += (norms.array() > 0).count();
    norms = (norms.array() > 0).select(norms.cwiseSqrt(), infinity);
    Eigen::MatrixXd stacked(2 * count, count);
    stacked << whole.matrix() * norms.cwiseInverse().asDiagonal(),
        1e-8 * Eigen::MatrixXd::Identity(count, count);
    Triangle ridged(count);
    ridged.add(0, 2 * count,
               [&](Index first, BlockView to) { copy_rows(stacked, first, count, to); });
    triangle = ridged.matrix();
  }

  /// Column i of the inverse of R' R.
  [[nodiscard]] Eigen::VectorXd inverse_gram_column(Index i) const {
    const auto r = triangle.triangularView<Eigen::Upper>();
    return r.solve(r.transpose().solve(Eigen::VectorXd::Unit(triangle.cols(), i)));
  }

  Eigen::MatrixXd triangle;  ///< R of the derivatives over their `norms`, with a faint ridge
  Eigen::VectorXd norms;     ///< infinite for a column of zeros
  Index rows = 0;
  Index measured = 0;
  Index unknowns = 0;
};

/// Linear combinations of the columns of all rows, as series with a row for each output. The nodes
/// of a grid follow each other in time.
struct ErrorSeries {
  ErrorSeries(const LinearisedErrors& all, Index rows, const std::vector<Eigen::VectorXd>& weights)
      : series(weights.size(), Eigen::MatrixXd(all.outputs, rows / all.outputs)) {
    const Index width = all.outputs * all.nodes;
    std::vector<Columns> instants(all.outputs);
    for (Index i = 0, row = 0; i < all.segments; ++i) {
      const LinearisedSegment segment = all.of_segment(i);
      for (Index k = 0; k < segment.rows.rows(); ++k, ++row) {
        const Index output = row % width / all.nodes;
        const Index instant = row % all.nodes * (rows / width) + row / width;
        for (std::size_t j = 0; j < weights.size(); ++j) {
          series[j](output, instant) = segment.rows.row(k).head(weights[j].size()).dot(weights[j]);
        }
        if (segment.is_measured(k)) {
          instants[output].push_back(instant);
        }
      }
    }
    for (Index output = 0; output < all.outputs; ++output) {
      if (!instants[output].empty()) {
        std::ranges::sort(instants[output]);
        outputs_at[instants[output]].push_back(output);
      }
    }
  }

  /// The variance of the sum of each series but the last, times the noise that the last one shows.
  /// Outputs that are measured at the same instants share a model of their noise, and the others
  /// are taken to be independent.
  [[nodiscard]] Eigen::VectorXd variances() const {
    Eigen::VectorXd sums = Eigen::VectorXd::Zero(std::ssize(series) - 1);
    for (const auto& [instants, outputs] : outputs_at) {
      const Autoregression noise(series.back()(outputs, instants));
      for (Index i = 0; i < sums.size(); ++i) {
        sums(i) += noise.variance_of_sum(series[i](outputs, instants));
      }
    }
    return sums;
  }

  std::vector<Eigen::MatrixXd> series;
  std::map<Columns, Columns> outputs_at;  ///< for each set of instants, the outputs measured then
};

inline Index count_named(const Names& names) {
  return std::ssize(names) - std::ranges::count(names, "");
}

struct TrainedParameters {
  Names names;
  Eigen::VectorXd values;
  Eigen::VectorXd first_values;  ///< before the training
  ParameterBounds bounds;
};

/// For each parameter that has a name and is free. The derivatives start with those by the
/// parameters.
inline std::vector<ParameterEstimate> estimates_of(const TrainedParameters& parameters,
                                                   const LinearisedErrors& all) {
  const auto& [names, values, first_values, bounds] = parameters;
  const CompressedJacobian jacobian(all);
  std::vector<ParameterEstimate> estimates;
  std::vector<Eigen::VectorXd>
      weights;   // on the columns: those that give each psi, then the errors
  Buffer sines;  // of the angle between a parameter's effect and all others
  for (Index i = 0; i < values.size(); ++i) {
    if (!names[i].empty() && bounds.lower(i) < bounds.upper(i)) {
      const Eigen::VectorXd column = jacobian.inverse_gram_column(i);
      sines.push_back(1 / std::sqrt(column(i)));
      weights.emplace_back(column.cwiseQuotient(jacobian.norms) / jacobian.norms(i));
      estimates.push_back({names[i], values(i), infinity, false, i,
                           values(i) <= bounds.lower(i) || values(i) >= bounds.upper(i)});
    }
  }
  weights.emplace_back(Eigen::VectorXd::Unit(jacobian.norms.size() + 1, jacobian.norms.size()));
  const ErrorSeries errors(all, jacobian.rows, weights);
  const Index freedom = jacobian.measured - jacobian.unknowns;
  const Eigen::VectorXd variances =
      errors.variances() * static_cast<double>(jacobian.measured) / static_cast<double>(freedom);
  for (Index i = 0; freedom > 0 && i < variances.size(); ++i) {
    ParameterEstimate& estimate = estimates[i];
    // Validation or a bound may have kept it from the optimum, which a Gauss-Newton step would
    // reach.
    const double shortfall = errors.series[i].cwiseProduct(errors.series.back()).sum();
    const double error = std::hypot(std::sqrt(variances(i)), shortfall);
    const double size =
        std::max(std::abs(estimate.value), std::abs(first_values(estimate.position)));
    // It has no effect of its own, or none that any value of its order of size would show.
    if (sines[i] > 1e-6 && (error < 1000 * size || size == 0)) {
      estimate.standard_error = error;
      // Other terms may still stand in so nearly that the data do not fix it to within a quarter.
      estimate.is_determined = sines[i] > 0.03 || 8 * error < std::abs(estimate.value);
    }
  }
  return estimates;
}

/// `cause` names the part that may hide how far it can stand in for a parameter.
inline void withhold_errors(RefineSummary& summary, std::string_view cause) {
  for (ParameterEstimate& estimate : summary.estimates) {
    estimate.standard_error = estimate.is_determined ? NAN : infinity;
  }
  summary.warnings.push_back(text("error bars cannot be trusted beside ", cause));
}

}  // namespace modcomb::detail
