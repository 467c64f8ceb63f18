#pragma once

// Finite differences of a sweep around a fixed point, and the rounding that limits them.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/error_model.hpp>
#include <modcomb/combine/detail/solver_state.hpp>
#include <modcomb/combine/detail/sweep.hpp>
#include <modcomb/combine/detail/white_noise.hpp>

namespace modcomb::detail {

/// How a sweep responds when its start is displaced. For projections, with the leader's P and the
/// follower's Q, a displacement v in the follower's space gives M v = (I - P) v and A v = Q M v.
/// Along a principal angle a, their lengths are sin a and sin^2 a.
class LinearisedSweep {
 public:
  struct Response {
    SampleVector outside;     ///< M v: what the leader cannot make up for
    SampleVector correction;  ///< A v: what the sweep takes back
  };

  /// Fits the learners many times, so they no longer hold `base`. Both must outlive this object.
  LinearisedSweep(SolverState& state, const Sweep& base)
      : state_(&state),
        base_(&base),
        start_(base.start()),
        size_(std::max(base.size(), 1.0)),
        white_noise_(base.sum) {
    const SampleVector direction = random_direction();
    if (const double length = norm(direction); length > 0) {
      measure_noise((1 / length) * direction);
    }
  }

  /// What rounding is relative to: the size of the parts, or of the target if that is more.
  [[nodiscard]] double size() const { return size_; }

  /// The rounding in the values of a sweep, as measured, and at least one unit.
  [[nodiscard]] double noise() const { return precision_ * size_; }

  /// The same, relative to the values.
  [[nodiscard]] double precision() const { return precision_; }

  /// The rounding in the response to a displacement of length 1.
  [[nodiscard]] double response_noise() const { return precision_ * (1 + size_ / step_); }

  /// The most that a response may be off, by rounding or since it differs between the two sides. It
  /// is about 1 for a learner that just touches a bound.
  [[nodiscard]] double response_error() const {
    return std::max(response_error_, response_noise());
  }

  /// The follower's response to white noise. A projection gives each direction of its space an
  /// independent standard normal coordinate, whatever the data.
  SampleVector random_direction() {
    const SampleVector noise = white_noise_.draw();
    const double scale = size_ / norm(noise);
    const SampleVector target = state_->target() - base_->lead;
    const Part follower = other(base_->leader);
    // A central difference, since a learner that rests on a bound responds to one side only.
    const SampleVector ahead = state_->fit(follower, plus_multiple(target, scale, noise));
    return (0.5 / scale) * (ahead - state_->fit(follower, plus_multiple(target, -scale, noise)));
  }

  /// `direction` has length 1. The rounding of a difference falls as its step grows, so this takes
  /// the longest step over which the learners have been linear, in this and all earlier directions.
  Response respond(const SampleVector& direction) {
    Sweep moved = displaced(step_, direction);
    double difference = second_difference(moved, step_, direction);
    while (step_ > shortest_step() && difference > linearity_margin * precision_) {
      step_ /= 8;
      moved = displaced(step_, direction);
      difference = second_difference(moved, step_, direction);
    }
    response_error_ = std::max(response_error_, difference * size_of_terms(step_) / step_);
    return {plus_multiple(direction, 1 / step_, moved.lead - base_->lead),
            plus_multiple(direction, -1 / step_, moved.follow - base_->follow)};
  }

 private:
  Sweep displaced(double step, const SampleVector& direction) {
    return state_->trial_sweep(base_->leader, plus_multiple(start_, step, direction));
  }

  /// The second difference f(step) - 3 f(0) + 2 f(-step / 2) of both parts. For linear learners it
  /// is pure rounding, and is returned relative to the three terms. Equal steps would miss a
  /// learner that saturates alike on both sides.
  double second_difference(const Sweep& ahead, double step, const SampleVector& direction) {
    const Sweep behind = displaced(-step / 2, direction);
    const double length =
        distance(plus_multiple(ahead.lead, 2, behind.lead), 3 * base_->lead) +
        distance(plus_multiple(ahead.follow, 2, behind.follow), 3 * base_->follow);
    return length / size_of_terms(step);
  }

  [[nodiscard]] double size_of_terms(double step) const {
    return std::hypot(std::hypot(size_ + step, 3 * size_), 2 * size_ + step);
  }

  /// Over this step, the curvature of a smooth learner is below rounding.
  [[nodiscard]] double shortest_step() const {
    return std::sqrt(state_->problem().epsilon) * size_;
  }

  /// Measures the rounding from differences, as in Moré and Wild, "Estimating computational noise"
  /// (2011). The long step gives a second sample, if the learners are linear over it.
  void measure_noise(const SampleVector& direction) {
    const auto sample = [&](double step) {
      return second_difference(displaced(step, direction), step, direction);
    };
    precision_ = std::max(precision_, sample(shortest_step()));
    if (const double second = sample(step_); second <= linearity_margin * precision_) {
      precision_ = std::max(precision_, second);
    }
  }

  /// A margin: one sample of rounding can be several times another.
  static constexpr double linearity_margin = 16;

  SolverState* state_;
  const Sweep* base_;
  SampleVector start_;
  double size_;
  WhiteNoise white_noise_;
  double response_error_ = 0;
  double precision_ = state_->problem().epsilon;
  double step_ = 4 * size_;  // beyond this, the rounding of the parts no longer matters
};

}  // namespace modcomb::detail
