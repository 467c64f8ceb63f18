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
      choose_step((1 / length) * direction);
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

  /// The follower's response to white noise. A projection gives each direction of its space an
  /// independent standard normal coordinate, whatever the data.
  SampleVector random_direction() {
    const SampleVector noise = white_noise_.draw();
    const double scale = size_ / norm(noise);
    const SampleVector target = plus_multiple(state_->target() - base_->lead, scale, noise);
    return (1 / scale) * (state_->fit(other(base_->leader), target) - base_->follow);
  }

  /// `direction` has length 1.
  Response respond(const SampleVector& direction) {
    const Sweep moved = displaced(step_, direction);
    return {plus_multiple(direction, 1 / step_, moved.lead - base_->lead),
            plus_multiple(direction, -1 / step_, moved.follow - base_->follow)};
  }

 private:
  Sweep displaced(double step, const SampleVector& direction) {
    return state_->trial_sweep(base_->leader, plus_multiple(start_, step, direction));
  }

  /// The second difference f(+step) - 2 f(0) + f(-step) of both parts, relative to their size. For
  /// linear learners it is pure rounding, with 1 + 4 + 1 times the variance of one value.
  double second_difference(double step, const SampleVector& direction) {
    const Sweep ahead = displaced(step, direction);
    const Sweep behind = displaced(-step, direction);
    const double length = distance(ahead.lead + behind.lead, 2 * base_->lead) +
                          distance(ahead.follow + behind.follow, 2 * base_->follow);
    return length / (std::sqrt(6.0) * (size_ + step));
  }

  /// Measures the rounding, as in Moré and Wild, "Estimating computational noise" (2011), with a
  /// step so short that curvature is below rounding. Then takes the longest step over which the
  /// learners are linear, since the rounding of a difference falls as its step grows.
  void choose_step(const SampleVector& direction) {
    const double shortest = std::sqrt(precision_) * size_;
    precision_ = std::max(precision_, second_difference(shortest, direction));
    for (; step_ > shortest; step_ /= 8) {
      const double difference = second_difference(step_, direction);
      if (difference <= linearity_margin * precision_) {
        precision_ = std::max(precision_, difference);
        return;
      }
    }
  }

  /// A margin: one sample of rounding can be several times another.
  static constexpr double linearity_margin = 16;

  SolverState* state_;
  const Sweep* base_;
  SampleVector start_;
  double size_;
  WhiteNoise white_noise_;
  double precision_ = state_->problem().epsilon;
  double step_ = 4 * size_;  // beyond this, the rounding of the parts no longer matters
};

}  // namespace modcomb::detail
