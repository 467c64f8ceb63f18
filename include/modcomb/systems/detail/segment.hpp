#pragma once

// A stretch of a recording, run freely from its start, as a sum of squared errors.

#include <algorithm>
#include <cmath>
#include <modcomb/data/trajectory.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/optimisers/levenberg_marquardt.hpp>
#include <modcomb/systems/detail/simulator.hpp>
#include <utility>

namespace modcomb::detail {

struct Segment {
  const Trajectory* recording = nullptr;
  Index newest = 0;  ///< the row from which it runs
  Index steps = 0;
  Eigen::VectorXd start;  ///< as `window_at` gives it
};

inline Eigen::VectorXd within_bounds(Eigen::VectorXd values, const ParameterBounds& bounds) {
  for (Index i = 0; i < values.size(); ++i) {
    values(i) = std::min(std::max(values(i), bounds.lower(i)), bounds.upper(i));
  }
  return values;
}

/// The errors of segments in the outputs, which have a weight each. Where the start is an unknown,
/// the errors at its own instants count too.
class SegmentErrors {
 public:
  /// `system` must outlive it.
  SegmentErrors(const SystemDescription& system, Eigen::VectorXd weights, bool estimates_start)
      : layout_(&system.layout),
        simulator_(system),
        weights_(std::move(weights)),
        estimates_start_(estimates_start) {}

  [[nodiscard]] Index unknowns_of_start() const {
    return estimates_start_ ? simulator_.window() : 0;
  }

  [[nodiscard]] Index count(const Segment& segment) const {
    return (segment.steps + given_instants()) * weights_.size();
  }

  /// Infinite if the run diverges.
  double cost(const Segment& segment) {
    begin(segment, false, 0);
    double sum = 0;
    for (Index i = 0; i < count(segment) && sum < infinity; ++i) {
      const double error = next(segment);
      sum += error * error;
    }
    if (std::isnan(sum)) {
      return infinity;
    }
    return sum;
  }

  /// Takes a row for each error into `triangle`: the derivatives of the prediction by the start,
  /// if that is unknown, and by the `parameters`, then the error.
  void add_rows(const Segment& segment, Index parameters, Triangle& triangle) {
    begin(segment, estimates_start_, parameters);
    triangle.add(0, count(segment),
                 [&](Index /*first*/, BlockView block) { write_next_rows(segment, block); });
  }

  /// The same rows as a matrix.
  Eigen::MatrixXd rows_of(const Segment& segment, Index parameters) {
    begin(segment, estimates_start_, parameters);
    Eigen::MatrixXd rows(count(segment), unknowns_of_start() + parameters + 1);
    BlockView whole = corner_of(rows, rows.rows(), rows.cols());
    write_next_rows(segment, whole);
    return rows;
  }

  [[nodiscard]] ParameterBounds bounds_of_start() const {
    ParameterBounds bounds{filled_vector(unknowns_of_start(), -infinity),
                           filled_vector(unknowns_of_start(), infinity)};
    for (Index i = 0; !layout_->limits.empty() && i < unknowns_of_start(); ++i) {
      bounds.lower(i) = layout_->limits[i % std::ssize(layout_->limits)].lower;
      bounds.upper(i) = layout_->limits[i % std::ssize(layout_->limits)].upper;
    }
    return bounds;
  }

  /// Moves the segment's start to where it explains the measurements best, and returns the cost
  /// there. A `prior` [R, r] adds |r - R start|^2 to that cost.
  double estimate_start(Segment& segment, int max_iterations, const Eigen::MatrixXd& prior = {}) {
    const ParameterBounds bounds = bounds_of_start();
    Eigen::VectorXd start = within_bounds(segment.start, bounds);
    const auto from = [&](const Eigen::VectorXd& at) -> const Segment& {
      segment.start = at;
      return segment;
    };
    const SquaresProblem problem{[&](const Eigen::VectorXd& at) {
                                   Triangle triangle(at.size() + 1);
                                   add_rows(from(at), 0, triangle);
                                   const Eigen::MatrixXd rows = prior_at(prior, at);
                                   triangle.add(0, rows.rows(), [&](Index first, BlockView block) {
                                     copy_rows(rows, first, rows.cols(), block);
                                   });
                                   return triangle.matrix();
                                 },
                                 [&](const Eigen::VectorXd& at, double /*damping*/) {
                                   const Eigen::MatrixXd rows = prior_at(prior, at);
                                   const double* const residuals =
                                       rows.data() + at.size() * rows.rows();
                                   return cost(from(at)) + dot(residuals, residuals, rows.rows());
                                 }};
    const double reached =
        minimise_squares(problem, bounds, max_iterations, 1e-6, problem.cost(start, 0), start);
    segment.start = start;
    return reached;
  }

 private:
  void write_next_rows(const Segment& segment, BlockView& block) {
    for (Index row = 0; row < block.rows(); ++row) {
      block(row, block.cols() - 1) = next(segment);
      const double* const slopes = simulator_.output_slopes(output_);
      for (Index i = 0; i + 1 < block.cols(); ++i) {
        block(row, i) = weights_(output_) * slopes[i];
      }
    }
  }

  /// [R, r - R start].
  static Eigen::MatrixXd prior_at(Eigen::MatrixXd prior, const Eigen::VectorXd& start) {
    for (Index i = 0; prior.size() > 0 && i < start.size(); ++i) {
      add_scaled(-start(i), column_data(prior, i), column_data(prior, start.size()), prior.rows());
    }
    return prior;
  }

  [[nodiscard]] Index given_instants() const { return estimates_start_ ? layout_->delays : 0; }

  void begin(const Segment& segment, bool by_start, Index parameters) {
    simulator_.track(by_start, parameters);
    simulator_.start(segment.start);
    instant_ = -given_instants();
    output_ = weights_.size() - 1;
  }

  /// The next error. `instant_` counts from the segment's newest row, and the given ones up to 0.
  double next(const Segment& segment) {
    const Trajectory& recording = *segment.recording;
    if (++output_ == weights_.size()) {
      output_ = 0;
      ++instant_;
      if (instant_ > 0 && !simulator_.step(recording.inputs, segment.newest + instant_ - 1)) {
        return infinity;
      }
      simulator_.observe(recording.inputs, segment.newest + instant_,
                         std::max<Index>(-instant_, 0));
    }
    return weights_(output_) *
           (recording.states(segment.newest + instant_, output_) - simulator_.output(output_));
  }

  const Layout* layout_;
  Simulator simulator_;
  Eigen::VectorXd weights_;
  bool estimates_start_;
  Index instant_ = 0;
  Index output_ = 0;
};

}  // namespace modcomb::detail
