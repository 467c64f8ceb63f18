#pragma once

// A stretch of a recording, run freely from its start, as a sum of squared errors.

#include <algorithm>
#include <cmath>
#include <modcomb/data/missing_values.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/optimisers/squares_problem.hpp>
#include <modcomb/systems/stepper.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

struct Segment {
  /// The rows that it predicts, and the one from which it runs.
  [[nodiscard]] Index rows() const { return steps + 1; }

  const Trajectory* recording = nullptr;
  Index newest = 0;  ///< the row from which it runs
  Index steps = 0;
  Eigen::VectorXd start = {};  ///< as `window_at` gives it
};

/// Cuts a recording into segments of about `horizon` steps, which start from these `states`.
inline void add_segments(const Layout& layout, const Trajectory& recording,
                         const Eigen::MatrixXd& states, Index horizon,
                         std::vector<Segment>& segments) {
  const Index first = layout.history() - 1;
  const Index steps = states.rows() - 1 - first;
  const Index count = steps > 0 ? std::max<Index>(1, (steps + horizon / 2) / horizon) : 0;
  for (Index i = 0; i < count; ++i) {
    const Index newest = first + i * steps / count;
    segments.push_back({&recording, newest, first + (i + 1) * steps / count - newest,
                        window_at(layout, states, newest)});
  }
}

inline Eigen::VectorXd within_bounds(const Eigen::VectorXd& values, const ParameterBounds& bounds) {
  return values.cwiseMax(bounds.lower).cwiseMin(bounds.upper);
}

/// The weighted errors of segments, instant by instant and within that output by output. A value
/// that was not measured has the error 0. Where the start is an unknown, the errors at its own
/// instants count too.
class SegmentErrors {
 public:
  /// `system` must outlive it.
  SegmentErrors(const SystemDescription& system, Eigen::VectorXd weights, bool estimates_start)
      : layout_(&system.layout),
        stepper_(system),
        weights_(std::move(weights)),
        estimates_start_(estimates_start) {}

  [[nodiscard]] Index unknowns_of_start() const { return estimates_start_ ? stepper_.window() : 0; }

  /// The values that the errors compare with, a row for each instant.
  [[nodiscard]] MatrixView measurements(const Segment& segment) const {
    return segment.recording->states.block(segment.newest + 1 - given_instants(), 0,
                                           segment.steps + given_instants(), weights_.size());
  }

  /// Infinite if the run diverges.
  double cost(const Segment& segment) {
    begin(segment, {});
    double sum = 0;
    for (Index i = count(segment); i > 0 && sum < infinity; --i) {
      const double error = next(segment);
      sum += error * error;
    }
    return sum < infinity ? sum : infinity;
  }

  /// Takes a row for each error into `triangle`: the derivatives of the prediction by the start,
  /// if that is unknown, and by the `parameters`, then the error.
  void add_rows(const Segment& segment, Index parameters, Triangle& triangle) {
    begin(segment, {.start = estimates_start_, .parameters = parameters});
    triangle.add(0, count(segment),
                 [&](Index /*first*/, BlockView block) { write_next_rows(segment, block); });
    // A faint damping keeps a state that the measurements hardly show from leaping.
    triangle.add(0, unknowns_of_start(), [&](Index first, BlockView block) {
      block.setZero();
      for (Index row = 0; row < block.rows(); ++row) {
        const double size = peaks_((first + row) % peaks_.size());
        block(row, first + row) = 1e-4 / (size > 1e-100 ? size : 1);
      }
    });
  }

  /// The same rows as a matrix, without the damping.
  Eigen::MatrixXd rows_of(const Segment& segment, Index parameters) {
    begin(segment, {.start = estimates_start_, .parameters = parameters});
    Eigen::MatrixXd rows(count(segment), unknowns_of_start() + parameters + 1);
    BlockView whole = corner_of(rows, rows.rows(), rows.cols());
    write_next_rows(segment, whole);
    return rows;
  }

  [[nodiscard]] ParameterBounds bounds_of_start() const {
    ParameterBounds bounds{Eigen::VectorXd::Constant(unknowns_of_start(), -infinity),
                           Eigen::VectorXd::Constant(unknowns_of_start(), infinity)};
    for (Index i = 0; !layout_->limits.empty() && i < unknowns_of_start(); ++i) {
      bounds.lower(i) = layout_->limits[i % std::ssize(layout_->limits)].lower;
      bounds.upper(i) = layout_->limits[i % std::ssize(layout_->limits)].upper;
    }
    return bounds;
  }

  /// Moves the segment's start to where it explains the measurements best, and returns the cost
  /// there. A `prior` [R, r] adds |r - R start|^2 to that cost.
  double estimate_start(Segment& segment, int max_iterations, const Eigen::MatrixXd& prior = {}) {
    const auto linearise = [&](const Eigen::VectorXd& at) {
      segment.start = at;
      Triangle triangle(at.size() + 1);
      add_rows(segment, 0, triangle);
      const Eigen::MatrixXd rows = prior_at(prior, at);
      triangle.add(0, rows.rows(), [&](Index first, BlockView block) {
        copy_rows(rows, first, rows.cols(), block);
      });
      return from_triangle(triangle.matrix());
    };
    const auto cost_at = [&](const Eigen::VectorXd& at, double /*damping*/) {
      segment.start = at;
      return cost(segment) +
             (prior.size() > 0 ? prior_at(prior, at).col(at.size()).squaredNorm() : 0);
    };
    const ParameterBounds bounds = bounds_of_start();
    Eigen::VectorXd start = within_bounds(segment.start, bounds);
    const Minimum reached = minimise_squares({linearise, cost_at}, bounds, max_iterations, 1e-6,
                                             cost_at(start, 0), start);
    segment.start = start;
    return reached.cost;
  }

 private:
  [[nodiscard]] Index given_instants() const { return estimates_start_ ? layout_->delays : 0; }

  [[nodiscard]] Index count(const Segment& segment) const {
    return (segment.steps + given_instants()) * weights_.size();
  }

  void write_next_rows(const Segment& segment, BlockView& block) {
    const Index unknowns = block.cols() - 1;
    for (Index row = 0; row < block.rows(); ++row) {
      block(row, unknowns) = next(segment);
      const double* const sensitivities = stepper_.output_sensitivities(output_).data();
      for (Index i = 0; i < unknowns; ++i) {
        block(row, i) = is_measured_ ? weights_(output_) * sensitivities[i] : 0;
      }
      for (Index i = 0; estimates_start_ && output_ == 0 && i < peaks_.size(); ++i) {
        peaks_(i) = std::max(peaks_(i), std::abs(stepper_.state(i)));
      }
    }
  }

  /// [R, r - R start].
  static Eigen::MatrixXd prior_at(Eigen::MatrixXd prior, const Eigen::VectorXd& start) {
    for (Index i = 0; prior.size() > 0 && i < start.size(); ++i) {
      prior.col(start.size()) -= start(i) * prior.col(i);
    }
    return prior;
  }

  void begin(const Segment& segment, const Tracked& tracked) {
    stepper_.track(tracked);
    stepper_.start(segment.start);
    peaks_.setZero(std::ssize(layout_->states));
    instant_ = -given_instants();
    output_ = weights_.size() - 1;
    has_diverged_ = false;
  }

  /// The next error. `instant_` counts from the segment's newest row, and the given ones up to 0.
  double next(const Segment& segment) {
    const Trajectory& recording = *segment.recording;
    if (++output_ == weights_.size()) {
      output_ = 0;
      const Index k = segment.newest + instant_++;
      has_diverged_ =
          has_diverged_ ||
          (instant_ > 0 && !stepper_.step(recording.inputs, k, duration_after(recording.times, k)));
      stepper_.observe(recording.inputs, k + 1, std::max<Index>(-instant_, 0));
    }
    const double measured = recording.states(segment.newest + instant_, output_);
    is_measured_ = !std::isnan(measured);
    if (has_diverged_) {
      return infinity;
    }
    return is_measured_ ? weights_(output_) * (measured - stepper_.output(output_)) : 0;
  }

  const Layout* layout_;
  Stepper stepper_;
  Eigen::VectorXd weights_;
  bool estimates_start_;

  // Where the present run stands.
  Index instant_ = 0;
  Index output_ = 0;
  bool is_measured_ = true;
  bool has_diverged_ = false;
  Eigen::VectorXd peaks_;  // the largest magnitude of each state
};

}  // namespace modcomb::detail
