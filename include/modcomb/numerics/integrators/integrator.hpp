#pragma once

// Integrates a differential equation over an interval: in fixed steps, or under error control with
// a choice between an explicit and a stiff method at every step.

#include <algorithm>
#include <cmath>
#include <limits>
#include <modcomb/numerics/integrators/radau.hpp>
#include <modcomb/numerics/integrators/runge_kutta.hpp>

namespace modcomb::detail {

/// It remembers the length of its steps and its method from one interval to the next. Times count
/// from the start of each interval. After `resize`, it allocates nothing.
class Integrator {
 public:
  /// With `is_stiff`, fixed steps are those of Radau IIA, and error control begins with that
  /// method.
  Integrator(Index states, double tolerance, bool is_stiff)
      : norm_(states), tolerance_(tolerance), begins_stiff_(is_stiff) {}

  void resize(const RowMatrix& x) {
    values_.resize(x.rows(), 1);
    trial_.resize(x.rows(), 1);
    explicit_.resize(x.rows(), x.cols());
    implicit_.resize(x.rows(), x.cols());
  }

  /// Forgets the run so far.
  void restart() {
    norm_.forget();
    length_ = std::numeric_limits<double>::infinity();
    is_stiff_ = begins_stiff_;
    votes_to_switch_ = 0;
  }

  /// Advances `x` in so many equal `steps`, and returns whether it could.
  template <Ode F>
  bool advance_fixed(F& ode, double duration, Index steps, RowMatrix& x) {
    const double length = duration / static_cast<double>(steps);
    for (Index step = 0; step < steps; ++step) {
      const double time = static_cast<double>(step) * length;
      if (is_stiff_) {
        norm_.remember(x.col(0));
      }
      if (!(is_stiff_ ? implicit_.step(ode, time, length, x, norm_, {1e-11, 1e-5, 30, true})
                      : explicit_.step(ode, classical_runge_kutta, time, length, x))) {
        return false;
      }
      x.swap(end());
    }
    return true;
  }

  /// Advances `x` with the estimated error of each step within the tolerance, and returns whether
  /// it could. The next length is 0.9 (tolerance / error)^(1 / order) times the last.
  template <Ode F>
  bool advance(F& ode, double duration, RowMatrix& x) {
    Roughness roughness;
    double time = 0;
    for (int tries = 0; time < duration; ++tries) {
      const double pieces = std::max(1.0, std::ceil((duration - time) / length_));
      const double length = (duration - time) / pieces;
      if (tries == most_steps || length < 1e-15 * std::max(time, 1e-50 * duration)) {
        return false;
      }
      norm_.remember(x.col(0));
      const double excess = try_step(ode, time, length, x, tolerance_ * roughness.slack());
      const double factor =
          std::isnan(excess)
              ? 0.2
              : std::clamp(0.9 * std::pow(excess, is_stiff_ ? -0.25 : -0.2), 0.2, 10.0);
      const bool is_accepted = excess <= 1;
      // A step that the interval's end has cut short says nothing against a longer one.
      length_ =
          factor < 1 ? factor * length : std::max(factor * length, std::min(length_, duration));
      // An interval's first length is only a guess, which may be many decades too long.
      const bool is_guess = time == 0 && length > 1e-18 * duration;
      roughness.observe(is_accepted, !is_guess && !std::isnan(excess));
      if (is_accepted) {
        const bool would_switch = other_method_is_quicker(length, duration);
        x.swap(end());
        vote(would_switch);
        time = pieces == 1 ? duration : time + length;
      }
    }
    return true;
  }

 private:
  static constexpr int most_steps = 100'000;  // in one interval

  /// On smooth rates, the shorter step after a rejected one nearly always passes. Across a jump, as
  /// of dry friction, it fails again, and where the state chatters about the jump no length meets
  /// the tolerance. So once such failures pile up, each one doubles the tolerance.
  class Roughness {
   public:
    void observe(bool is_accepted, bool is_telling) {
      if (is_accepted) {
        failures_ = std::max(failures_ - 0.05, 0.0);
      } else if (has_failed_ && is_telling) {
        ++failures_;
      }
      has_failed_ = !is_accepted;
    }

    [[nodiscard]] double slack() const { return failures_ > 10 ? std::exp2(failures_ - 10) : 1; }

   private:
    double failures_ = 0;
    bool has_failed_ = false;
  };

  [[nodiscard]] RowMatrix& end() { return is_stiff_ ? implicit_.end : explicit_.end; }

  /// Returns the step's estimated error over the tolerance, or NaN if the step has failed.
  template <Ode F>
  double try_step(F& ode, double time, double length, const RowMatrix& x, double tolerance) {
    return is_stiff_ ? try_implicit(ode, time, length, x, tolerance)
                     : try_explicit(ode, time, length, x, tolerance);
  }

  /// A step that is too long visits absurd states, so only one that passes is differentiated.
  template <Ode F>
  double try_explicit(F& ode, double time, double length, const RowMatrix& x, double tolerance) {
    values_ = x.col(0);
    if (!trial_.step(ode, dormand_prince, time, length, values_)) {
      return std::numeric_limits<double>::quiet_NaN();
    }
    const double excess = trial_.error(ode, time, length, norm_) / tolerance;
    if (x.cols() == 1) {
      explicit_.end = trial_.end;
    } else if (excess <= 1) {
      explicit_.step(ode, dormand_prince, time, length, x);
    }
    return excess;
  }

  template <Ode F>
  double try_implicit(F& ode, double time, double length, const RowMatrix& x, double tolerance) {
    // Radau's estimate is that of a method two orders lower, so it may be this much larger.
    const double allowed = std::max(tolerance, 0.1 * std::pow(tolerance, 2.0 / 3));
    if (!implicit_.step(ode, time, length, x, norm_, {0.1 * tolerance, 0.1 * allowed, 8, false})) {
      vote(true);  // at a jump in the rates, the stage equations have no solution
      return std::numeric_limits<double>::quiet_NaN();
    }
    return implicit_.error(ode, time, length, x, norm_) / allowed;
  }

  /// The explicit method is stable only while length * rate stays below 3.3. The stiff one costs
  /// several times as much for a step, so it pays only where many explicit ones fill an interval.
  [[nodiscard]] bool other_method_is_quicker(double length, double duration) {
    return is_stiff_ ? length * implicit_.fastest_rate() < 0.5
                     : 8 * length < duration && length * trial_.fastest_rate(norm_) > 1;
  }

  void vote(bool would_switch) {
    votes_to_switch_ = std::max(votes_to_switch_ + (would_switch ? 1 : -1), 0);
    if (votes_to_switch_ >= patience) {
      is_stiff_ = !is_stiff_;
      votes_to_switch_ = 0;
    }
  }

  static constexpr int patience = 10;  // the votes that it takes to switch

  RowMatrix values_;  // x without its sensitivities
  RungeKutta trial_;  // for those
  RungeKutta explicit_;
  Radau implicit_;
  ErrorNorm norm_;
  double tolerance_;
  bool begins_stiff_;
  bool is_stiff_ = begins_stiff_;
  int votes_to_switch_ = 0;
  double length_ = std::numeric_limits<double>::infinity();  // of the next step
};

}  // namespace modcomb::detail
