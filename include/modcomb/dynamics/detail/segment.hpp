#pragma once

// A stretch of a recording, run freely from its start, as a sum of squared errors.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/detail/linalg/blockwise_qr.hpp>
#include <modcomb/detail/linalg/standardiser.hpp>
#include <modcomb/detail/optimisers/levenberg_marquardt.hpp>
#include <modcomb/dynamics/detail/simulator.hpp>
#include <modcomb/dynamics/trajectory.hpp>
#include <vector>

namespace modcomb::detail {

struct Segment {
  const Trajectory* recording = nullptr;
  Index newest = 0;  ///< the row from which it runs
  Index steps = 0;
  Eigen::VectorXd start;  ///< as `window_at` gives it
};

/// The errors of segments in the measured states, which come first and have a weight each.
/// Where the start is an unknown, its own distance from the measurements counts too.
class SegmentErrors {
 public:
  SegmentErrors(const Layout& layout, SampleFunction model, Eigen::VectorXd weights,
                bool estimates_start)
      : layout_(&layout),
        simulator_(layout, std::move(model)),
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
    triangle.add(0, count(segment), [&](Index /*first*/, BlockView block) {
      for (Index row = 0; row < block.rows(); ++row) {
        block(row, block.cols() - 1) = next(segment);
        const double* const slopes = simulator_.slopes(entry_);
        for (Index i = 0; i + 1 < block.cols(); ++i) {
          block(row, i) = weights_(state_) * slopes[i];
        }
      }
    });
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

  /// Moves the segment's start to where it explains the measurements best.
  void estimate_start(Segment& segment, int max_iterations) {
    const ParameterBounds bounds = bounds_of_start();
    Eigen::VectorXd start = segment.start.cwiseMax(bounds.lower).cwiseMin(bounds.upper);
    const auto from = [&](const Eigen::VectorXd& at) -> const Segment& {
      segment.start = at;
      return segment;
    };
    const SquaresProblem problem{
        [&](const Eigen::VectorXd& at) {
          Triangle triangle(at.size() + 1);
          add_rows(from(at), 0, triangle);
          return triangle.matrix();
        },
        [&](const Eigen::VectorXd& at, double /*damping*/) { return cost(from(at)); }};
    minimise_squares(problem, bounds, max_iterations, 1e-6, cost(from(start)), start);
    segment.start = start;
  }

 private:
  [[nodiscard]] Index given_instants() const { return estimates_start_ ? layout_->delays : 0; }

  void begin(const Segment& segment, bool by_start, Index parameters) {
    simulator_.track(by_start, parameters);
    simulator_.start(segment.start);
    instant_ = -given_instants();
    state_ = weights_.size() - 1;
  }

  /// The next error. `instant_` counts from the segment's newest row, and the given ones up to 0.
  double next(const Segment& segment) {
    if (++state_ == weights_.size()) {
      state_ = 0;
      if (++instant_ > 0 &&
          !simulator_.step(segment.recording->inputs, segment.newest + instant_ - 1)) {
        return infinity;
      }
    }
    entry_ = state_ - std::min<Index>(instant_, 0) * std::ssize(layout_->states);
    return weights_(state_) * (segment.recording->states(segment.newest + instant_, state_) -
                               simulator_.state(entry_));
  }

  const Layout* layout_;
  Simulator simulator_;
  Eigen::VectorXd weights_;
  bool estimates_start_;
  Index instant_ = 0;
  Index state_ = 0;
  Index entry_ = 0;  // of the simulator's window, for the last error
};

/// One over the deviation of each measured state or field, so that units play no part.
inline Eigen::VectorXd state_weights(const std::vector<Trajectory>& recordings,
                                     const Layout& layout) {
  const Index nodes = layout.stencil.nodes();
  Index rows = 0;
  for (const Trajectory& recording : recordings) {
    rows += recording.states.rows() * nodes;
  }
  Eigen::MatrixXd all(rows, measured_states(layout));
  for (const Trajectory& recording : recordings) {
    const Index count = recording.states.rows() * nodes;
    rows -= count;
    all.middleRows(rows, count) =
        Eigen::Map<const Eigen::MatrixXd>(recording.states.data(), count, all.cols());
  }
  return Standardiser(std::move(all)).deviations.cwiseInverse();
}

/// All states of a recording. Hidden ones that it lacks start at their usual values, and then
/// follow the model while the others follow the measurements.
inline Eigen::MatrixXd with_hidden_states(const Layout& layout, SampleFunction model,
                                          const Trajectory& recording) {
  const Index measured = recording.states.cols();
  Eigen::MatrixXd states(recording.states.rows(), std::ssize(layout.states));
  states.leftCols(measured) = recording.states;
  for (Index i = measured; i < states.cols(); ++i) {
    states.col(i).setConstant(layout.hidden[i - measured]);
  }
  Simulator simulator(layout, std::move(model));
  for (Index k = layout.history() - 1; measured < states.cols() && k + 1 < states.rows(); ++k) {
    simulator.start(window_at(layout, states, k));
    const bool is_finite = simulator.step(recording.inputs, k);
    for (Index i = measured; is_finite && i < states.cols(); ++i) {
      states(k + 1, i) = simulator.state(i);
    }
  }
  return states;
}

/// The run that comes closest to the recording. Where that diverges, `with_hidden_states` remains.
inline Eigen::MatrixXd estimate_states(const Layout& layout, const SampleFunction& model,
                                       const Eigen::VectorXd& weights,
                                       const Trajectory& recording) {
  Eigen::MatrixXd states = with_hidden_states(layout, model, recording);
  const Index newest = layout.history() - 1;
  const Index steps = states.rows() - 1 - newest;
  Segment segment{&recording, newest, 0, window_at(layout, states, newest)};
  SegmentErrors errors(layout, model, weights, true);
  // Growing lengths lead past the local minima of an oscillating system.
  for (Index length = 16; segment.steps < steps; length *= 4) {
    segment.steps = std::min(length, steps);
    errors.estimate_start(segment, 30);
  }
  Eigen::MatrixXd history = states.topRows(newest + 1);
  for (Index i = 0; i < segment.start.size(); ++i) {
    history(newest - i / states.cols(), i % states.cols()) = segment.start(i);
  }
  if (const Rollout run = Simulator(layout, model).run(history, steps, recording.inputs);
      run.completed()) {
    states.topRows(newest + 1) = history;
    states.bottomLeftCorner(steps, run.states.cols()) = run.states;
    if (run.hidden.cols() > 0) {
      states.bottomRightCorner(steps, run.hidden.cols()) = run.hidden;
    }
  }
  return states;
}

}  // namespace modcomb::detail
