#pragma once

// Conjugate gradients on P_A (I - P_B) a = P_A (I - P_B) y, which is what remains of the joint
// least-squares problem once B's part is eliminated. This file calls the learners for all outputs
// at once, and checks the result with a real sweep; cg_recurrence.hpp has the method and its
// source.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/anderson.hpp>
#include <modcomb/combine/detail/cg_recurrence.hpp>
#include <modcomb/combine/detail/random_probe.hpp>
#include <modcomb/combine/detail/solver_state.hpp>
#include <modcomb/combine/detail/verification.hpp>
#include <optional>
#include <vector>

namespace modcomb::detail {

/// Conjugate gradients for two exact projections, one fit of each a step. It solves for the part
/// with the smaller space: in the larger one, rounding keeps reviving the directions at right
/// angles to the other, and each revival costs a step.
class ConjugateGradients {
 public:
  explicit ConjugateGradients(SolverState& state) : state_(&state) {
    if (const auto& spaces = state.problem().spaces) {
      solved_ = spaces->smaller;
    } else {
      solved_ = probe_.emplace(state).smaller();
    }
  }

  void solve() {
    state_->summary().method = Method::conjugate_gradients;
    Sweep closing = descend(start());
    if (probe_) {
      state_->summary().split = probe_->split(solved_, columns_, state_->problem().epsilon);
    }
    if (!limit_ && promise_is_broken(closing)) {
      fall_back_to_anderson(closing);
      return;
    }
    // Iterative refinement: solve again for what rounding has left of the misfit.
    for (int round = 0; round < 2 && !limit_ && can_improve(closing); ++round) {
      const SampleVector misfit = state_->target() - closing.sum;
      const SampleVector outside = misfit - state_->fit(other(solved_), misfit);
      begin(outside, state_->fit(solved_, outside), misfit);
      closing = descend(closing.follow);
    }
    finish(closing);
  }

 private:
  /// The first sweep, which gives the leader the intersection. Returns the solved part so far.
  SampleVector start() {
    const SampleVector& y = state_->target();
    const Sweep first = state_->sweep(state_->zero());
    const bool leads = solved_ == first.leader;
    if (leads) {
      begin(y - first.sum, state_->fit(solved_, y - first.sum), y);
    } else {
      begin(y - first.lead, first.follow, y);
    }
    limit_ = state_->record(first.sum, first.sum, recurrence_estimate());
    return leads ? first.lead : state_->zero();
  }

  void begin(const SampleVector& misfit, const SampleVector& gradient, const SampleVector& sizes) {
    const Problem& problem = state_->problem();
    const CgSettings settings{
        // Half of the tolerance is left for the closing sweep.
        state_->options().tolerance / (2 * std::sqrt(static_cast<double>(misfit.cols()))),
        problem.epsilon, problem.spaces ? std::optional(problem.spaces->sine) : std::nullopt,
        state_->options().history_limit_bytes / bytes_of(misfit)};
    columns_.clear();
    for (Index output = 0; output < misfit.cols(); ++output) {
      columns_.emplace_back(misfit.column(output), gradient.column(output),
                            length_over(problem.ranks, column_norm(sizes.matrix(), output)),
                            settings);
    }
  }

  /// Steps until every output is done, then fits both learners to the result.
  Sweep descend(const SampleVector& part) {
    while (!limit_ && !done()) {
      const SampleVector misfit =
          gather([](const CgRecurrence& column) { return column.misfit(); });
      SampleVector outside = gather([](const CgRecurrence& column) { return column.direction(); });
      outside.add(-1, state_->fit(other(solved_), outside));
      for (Index output = 0; output < outside.cols(); ++output) {
        columns_[output].step(outside.column(output));
      }
      if (done()) {
        break;
      }
      const SampleVector projected = state_->fit(
          solved_, gather([](const CgRecurrence& column) { return column.next_target(); }));
      for (Index output = 0; output < outside.cols(); ++output) {
        columns_[output].update_direction(projected.column(output));
        if (const auto measured = columns_[output].measured_sine()) {
          measured_sine_ = std::min(measured_sine_.value_or(1), *measured);
        }
      }
      const SampleVector left = gather([](const CgRecurrence& column) { return column.misfit(); });
      limit_ = state_->record(state_->target() - left, misfit - left, recurrence_estimate());
    }
    const SampleVector correction =
        gather([](const CgRecurrence& column) { return column.correction(); });
    return state_->sweep(other(solved_), part + correction);
  }

  void finish(const Sweep& closing) {
    double estimate = error_estimate(closing);
    if (!limit_ || done()) {
      estimate = Verification(*state_).error(closing, estimate);
    }
    StopReason reason = limit_.value_or(StopReason::rounding_floor);
    if (done() && estimate <= state_->options().tolerance && !promise_is_broken(closing)) {
      reason = StopReason::converged;
    }
    if (probe_ && measured_sine_) {
      state_->summary().cosine = cosine();
    }
    state_->finish(closing, reason, estimate);
  }

  void fall_back_to_anderson(const Sweep& closing) {
    state_->summary().split = Split::unknown;
    state_->withdraw_promise();
    Anderson(*state_).solve(closing.leader == state_->options().first ? closing.follow
                                                                      : closing.lead);
  }

  /// Large parts that cancel leave errors that another descent, on the small misfit, removes.
  [[nodiscard]] bool can_improve(const Sweep& closing) const {
    const double reachable = rounding(closing) * (1 / sine() + closing.size());
    return error_estimate(closing) >
           std::max(state_->options().tolerance, roundings_per_sweep * reachable);
  }

  /// The real sweep disagrees with the recurrence, or the recurrence gave up far from the end. Far
  /// means that half the digits are lost, a margin that no rounding of a sound learner reaches.
  [[nodiscard]] bool promise_is_broken(const Sweep& closing) const {
    const double change = norm(closing.change);
    return change > std::sqrt(state_->problem().epsilon) * closing.size() &&
           change >
               std::min(state_->options().tolerance, 2 * length_of(&CgRecurrence::gradient_norm));
  }

  /// The learners' relative rounding, as the closing sweep shows it.
  [[nodiscard]] double rounding(const Sweep& closing) const {
    const double shown = closing.size() > 0 ? norm(closing.change) / closing.size() : 0;
    return std::max(state_->problem().epsilon, shown);
  }

  /// The lesser of two bounds: from the closing sweep alone, and from the recurrence and its drift.
  [[nodiscard]] double error_estimate(const Sweep& closing) const {
    const double change = rounding(closing) * closing.size();
    const double resolution = state_->problem().epsilon * closing.size();
    if (!done() && recurrence_estimate() == infinity) {
      return infinity;
    }
    // What is more than rounding may be a bias, which a second descent does not remove.
    const bool biased = rounding(closing) > learner_rounding_margin * state_->problem().epsilon;
    const double drift = biased ? change : rounding(closing) * length_of(&CgRecurrence::size);
    const double recurrence = (length_of(&CgRecurrence::gradient_norm) + drift) / sine() + change;
    const double inflation =
        probe_ ? sine() * inflate_near_rounding(1 / sine(), state_->problem().epsilon) : 1;
    return inflation * std::min(change * cosine() / sine(), recurrence) + resolution;
  }

  [[nodiscard]] double recurrence_estimate() const {
    if (probe_ && !measured_sine_ && !done()) {
      return infinity;
    }
    return std::max(length_of(&CgRecurrence::gradient_norm) / sine(), state_->problem().epsilon);
  }

  [[nodiscard]] double sine() const {
    const auto& spaces = state_->problem().spaces;
    return spaces ? spaces->sine : measured_sine_.value_or(1);
  }

  [[nodiscard]] double cosine() const { return std::sqrt((1 - sine()) * (1 + sine())); }

  [[nodiscard]] bool done() const {
    return std::all_of(columns_.begin(), columns_.end(),
                       [](const CgRecurrence& column) { return column.done(); });
  }

  /// The root of the sum of squares over the outputs.
  [[nodiscard]] double length_of(double (CgRecurrence::*measure)() const) const {
    double length = 0;
    for (const CgRecurrence& column : columns_) {
      length = std::hypot(length, (column.*measure)());
    }
    return length;
  }

  [[nodiscard]] SampleVector gather(SampleVector (*of)(const CgRecurrence&)) const {
    SampleVector all(state_->target().rows(), state_->target().cols(), state_->problem().ranks);
    for (Index output = 0; output < all.cols(); ++output) {
      all.set_column(output, of(columns_[output]));
    }
    return all;
  }

  SolverState* state_;
  std::optional<RandomProbe> probe_;
  Part solved_ = Part::g;
  std::vector<CgRecurrence> columns_;
  std::optional<double> measured_sine_;
  std::optional<StopReason> limit_;
};

}  // namespace modcomb::detail
