#pragma once

// The covariance of the unknowns at an optimum, to first order: the inverse of J'J.

#include <algorithm>
#include <cmath>
#include <modcomb/training/detail/standard_errors.hpp>
#include <modcomb/training/estimation/likelihood.hpp>
#include <vector>

namespace modcomb::detail::estimation {

/// A faint ridge keeps the variance finite where unknowns can stand in for each other.
class Covariance {
 public:
  /// After `evaluate`. `precisions` are added to the diagonal of J'J, and an infinite one holds its
  /// unknown.
  explicit Covariance(Likelihood& likelihood, Eigen::VectorXd precisions = {}) {
    likelihood.linearise(normal_);
    const Eigen::ArrayXd effects = normal_.matrix.diagonal();
    precisions.conservativeResizeLike(Eigen::VectorXd::Zero(effects.size()));
    units_ = (effects > 1e-200).select(effects.rsqrt(), 1e100);
    factor_ = likelihood.segments().pattern;
    for (Index i = 0; i < units_.size(); ++i) {
      const bool is_held = precisions(i) == infinity;
      factor_(i, i) = is_held ? 1 : std::hypot(std::sqrt(precisions(i)) * units_(i), 1e-11);
      units_(i) = is_held ? 0 : units_(i);
    }
    for (Index s = 0; s < std::ssize(likelihood.runs()); ++s) {
      add_segment(likelihood, s);
    }
    factor_.invert_diagonal();
  }

  /// The covariance of two unknowns is the inner product of their roots.
  [[nodiscard]] Eigen::VectorXd root(Index i) const {
    return factor_.solve_lower(units_(i) * Eigen::VectorXd::Unit(units_.size(), i));
  }

  [[nodiscard]] Eigen::VectorXd column(Index i) const {
    return units_.cwiseProduct(factor_.solve_upper(root(i)));
  }

  /// The roots of the last `count` unknowns as columns, without their leading zeros.
  [[nodiscard]] Eigen::MatrixXd last_roots(Index count) const {
    Eigen::MatrixXd roots(count, count);
    for (Index i = 0; i < count; ++i) {
      roots.col(i) = root(units_.size() - count + i).tail(count);
    }
    return roots;
  }

  /// Whether an unknown with this variance does anything that the others cannot. They then leave
  /// more than 1e-8 of its effect.
  [[nodiscard]] bool has_own_effect(Index i, double variance) const {
    return variance < 1e16 * units_(i) * units_(i);
  }

  [[nodiscard]] const Skyline& information() const { return normal_.matrix; }

 private:
  void add_segment(Likelihood& likelihood, Index s) {
    const RunSegment& segment = likelihood.segments().list[s];
    const Eigen::VectorXd& gap_weights = likelihood.cuts().gap_weights;
    Columns columns;
    likelihood.segments().write_columns(segment, columns);
    Columns rising =
        consecutive(segment.next_start, segment.next_start >= 0 ? gap_weights.size() : 0);
    rising.insert(rising.end(), columns.begin(), columns.end());
    std::ranges::sort(rising);
    const auto place_of = [&](Index unknown) {
      return std::ranges::lower_bound(rising, unknown) - rising.begin();
    };
    Columns places(columns.size());
    std::ranges::transform(columns, places.begin(), place_of);
    Eigen::VectorXd row(rising.size());
    const auto take = [&](const Lanes* slopes, double factor) {
      row.setZero();
      for (std::size_t i = 0; i < columns.size(); ++i) {
        row(places[i]) = factor * numbers_of(slopes)[i] * units_(columns[i]);
      }
    };
    likelihood.visit_rows(
        s,
        [&](const Measurement& /*one*/, const Lanes* slopes, double factor, double /*residual*/) {
          take(slopes, factor);
          factor_.rotate_in(rising, row);
        },
        [&](const symbolic::Sensitivities& at_end) {
          for (Index i = 0; segment.next_start >= 0 && i < gap_weights.size(); ++i) {
            take(at_end.of_state(i), gap_weights(i));
            row(place_of(segment.next_start + i)) =
                -gap_weights(i) * units_(segment.next_start + i);
            factor_.rotate_in(rising, row);
          }
        });
  }

  NormalEquations normal_;
  Eigen::VectorXd units_;  // under which J'J has a diagonal of ones
  Skyline factor_;
};

/// After `evaluate`: for each column of the covariance, the factor by which correlated residuals
/// raise the variance of its unknown. It is 1 with under 50 measurements of each output, which
/// cannot show a correlation.
inline Eigen::VectorXd variance_inflations(Likelihood& likelihood,
                                           const std::vector<Eigen::VectorXd>& columns) {
  const std::vector<RunSegment>& segments = likelihood.segments().list;
  const Index outputs = likelihood.problem().counts.size();
  const Index count = std::ssize(columns);
  Index measured = 0;
  Index rows = 0;
  for (const RunSegment& segment : segments) {
    measured += std::ssize(segment.measurements);
    rows += outputs * (segment.last_row + 1 - segment.first_row);
  }
  if (measured < 50 * (likelihood.problem().counts.array() > 0).count() || count == 0) {
    return Eigen::VectorXd::Ones(count);
  }
  // A row holds how much each estimate moves with that residual, and then the residual.
  const auto of_segment = [&](Index s) {
    const Index size = outputs * (segments[s].last_row + 1 - segments[s].first_row);
    LinearisedSegment part{
        Eigen::MatrixXd::Zero(size, count + 1), {}, Eigen::ArrayX<bool>::Zero(size)};
    const auto add = [&](const Measurement& one, const Lanes* slopes, double factor,
                         double residual) {
      const Index row = (one.row - segments[s].first_row) * outputs + one.output;
      for (Index k = 0; k < count; ++k) {
        for (Index i = 0; const Index unknown : likelihood.columns()) {
          part.rows(row, k) += factor * numbers_of(slopes)[i++] * columns[k](unknown);
        }
      }
      part.rows(row, count) = residual;
      part.is_measured(row) = true;
    };
    likelihood.visit_rows(s, add, [](const symbolic::Sensitivities& /*at_end*/) {});
    return part;
  };
  std::vector<Eigen::VectorXd> weights;
  for (Index k = 0; k <= count; ++k) {
    weights.emplace_back(Eigen::VectorXd::Unit(k + 1, k));
  }
  const ErrorSeries errors({std::ssize(segments), of_segment, outputs}, rows, weights);
  Eigen::VectorXd factors = errors.variances();
  for (Index k = 0; k < count; ++k) {
    factors(k) = std::fmax(factors(k) / errors.series[k].squaredNorm(), 1.0);
  }
  return factors;
}

}  // namespace modcomb::detail::estimation
