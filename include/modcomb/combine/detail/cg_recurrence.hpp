#pragma once

// The recurrence of conjugate gradients: Hestenes and Stiefel, "Methods of conjugate gradients for
// solving linear systems" (1952). Its coefficients are the factors L D L' of the Lanczos matrix,
// whose eigenvalues, the Ritz values, approach the squared sines of the principal angles. See
// Saad, "Iterative Methods for Sparse Linear Systems" (2003), section 6.7.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <modcomb/combine/detail/error_model.hpp>
#include <modcomb/combine/detail/sample_vector.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb::detail {

struct CgSettings {
  double tolerance = 0;
  double epsilon = 0;
  std::optional<double> known_sine;
  std::size_t depth = 0;  ///< gradients kept for reorthogonalisation
};

/// Conjugate gradients for one output, on P_A (I - P_B) a = P_A (I - P_B) y, where A is the
/// learner whose part is solved for and B the other. The caller does the projections.
class CgRecurrence {
 public:
  /// `misfit` is the target minus both parts, B having fitted last; `gradient` is P_A misfit.
  CgRecurrence(SampleVector misfit, SampleVector gradient, double target_size,
               const CgSettings& settings)
      : settings_(settings),
        target_size_(target_size),
        misfit_(std::move(misfit)),
        gradient_(std::move(gradient)),
        direction_(gradient_),
        correction_(zeros_like(gradient_)),
        next_target_(correction_) {
    check_done();
  }

  [[nodiscard]] bool done() const { return done_; }
  [[nodiscard]] const SampleVector& misfit() const { return misfit_; }
  [[nodiscard]] const SampleVector& correction() const { return correction_; }
  [[nodiscard]] double gradient_norm() const { return norm(gradient_); }

  /// What the rounding errors of the recurrence are relative to.
  [[nodiscard]] double size() const { return target_size_ + norm(correction_); }

  /// The sine of the smallest angle met so far.
  [[nodiscard]] std::optional<double> measured_sine() const { return measured_sine_; }

  /// The next direction has length 1, so that it cannot underflow in the learner. It is zero once
  /// done.
  [[nodiscard]] SampleVector direction() const {
    return (done_ ? 0 : 1 / norm(direction_)) * direction_;
  }

  /// Moves along `direction()`, of which `outside` is the part outside B.
  void step(const SampleVector& outside) {
    if (done_) {
      return;
    }
    const double length = norm(direction_);
    const double slope = squared_norm(gradient_) / length;
    // The two slopes agree unless the gradient is rounding, which would lead into the
    // intersection; and a direction that all but lies in B is in the intersection already. The
    // threshold is a margin, between rounding (epsilon) and the angle whose square is rounding.
    const double shared = std::pow(settings_.epsilon, 2.0 / 3);
    if (std::abs(dot(misfit_, outside) - slope) > 0.5 * slope || norm(outside) < shared) {
      done_ = true;
      return;
    }
    const double step_length = slope / squared_norm(outside);
    correction_.add(step_length / length, direction_);
    misfit_.add(-step_length, outside);
    next_target_ = (1 / norm(gradient_)) * gradient_;
    next_target_.add(-step_length / norm(gradient_), outside);
    lanczos_.push_back({length / step_length, 0});
  }

  /// Its projection on A is the next gradient. The old gradient goes through the projection too,
  /// or its rounding would pile up outside A.
  [[nodiscard]] SampleVector next_target() const { return (done_ ? 0 : 1) * next_target_; }

  /// Finishes the step, given P_A next_target().
  void update_direction(const SampleVector& projected) {
    if (done_) {
      return;
    }
    const double before = norm(gradient_);
    if (history_.size() < settings_.depth) {
      history_.push_back((1 / before) * gradient_);
    }
    gradient_ = before * projected;
    remove_explored(gradient_);
    lanczos_.back().beta = squared_norm(gradient_) / (before * before);
    direction_ = plus_multiple(gradient_, lanczos_.back().beta, direction_);
    measured_sine_ = std::sqrt(smallest_ritz_value());
    check_done();
  }

  /// Takes out of `vector` the directions that the gradients have spanned.
  void remove_explored(SampleVector& vector) const { orthogonalise(vector, history_, 1); }

 private:
  struct Coefficients {
    double inverse_alpha;
    double beta;
  };

  /// The error of the sum is at most |gradient| / sine. A measured sine may be too large, so
  /// without bases the gradient must also be small enough for the `worst_amplification`.
  void check_done() {
    const double gradient = norm(gradient_);
    const double sine = settings_.known_sine.value_or(measured_sine_.value_or(1));
    const double unexplained =
        settings_.known_sine ? 0 : gradient - rounding_level(settings_.epsilon) * size();
    done_ =
        gradient <= roundings_per_sweep * settings_.epsilon * size() ||
        gradient / sine + worst_amplification * std::max(0.0, unexplained) <= settings_.tolerance;
  }

  /// Bisects on the signs of the pivots of the Lanczos matrix L D L' minus a shift, computed from
  /// its factors (the stationary qd transform), which keeps the digits of a tiny eigenvalue. See
  /// Dhillon and Parlett, Linear Algebra Appl. 387 (2004). Halving the logarithm of the range 56
  /// times leaves a relative width of 1e-15.
  [[nodiscard]] double smallest_ritz_value() const {
    const auto any_below = [this](double shift) {
      double offset = -shift;
      for (const Coefficients& entry : lanczos_) {
        const double pivot = entry.inverse_alpha + offset;
        if (pivot <= 0) {
          return true;
        }
        offset = offset * entry.beta * entry.inverse_alpha / pivot - shift;
      }
      return false;
    };
    double lower = 1e-40;
    double upper = 1;
    for (int halving = 0; halving < 56; ++halving) {
      const double middle = std::sqrt(lower * upper);
      (any_below(middle) ? upper : lower) = middle;
    }
    return upper;
  }

  CgSettings settings_;
  double target_size_;
  SampleVector misfit_;
  SampleVector gradient_;
  SampleVector direction_;
  SampleVector correction_;
  SampleVector next_target_;
  std::vector<SampleVector> history_;
  std::vector<Coefficients> lanczos_;
  std::optional<double> measured_sine_;
  bool done_ = false;
};

}  // namespace modcomb::detail
