#pragma once

// What all the iterations share: the calls of the learners, the units, and the record of the fit.

#include <algorithm>
#include <cmath>
#include <exception>
#include <modcomb/combine/detail/best_pair.hpp>
#include <modcomb/combine/detail/sweep.hpp>
#include <modcomb/combine/problem.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <new>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Whether the iteration ended because a sweep no longer changes the parts.
constexpr bool is_fixed_point(StopReason reason) {
  return reason == StopReason::converged || reason == StopReason::rounding_floor;
}

/// One fit in progress: calls the learners, and keeps the record. Every `SampleVector` that it
/// takes or gives is in units in which each output of the target has length 1.
class SolverState {
 public:
  SolverState(Problem problem, const CombinerOptions& options)
      : problem_(std::move(problem)), options_(options) {
    const Values& y = *problem_.target;
    for (Index output = 0; output < y.cols(); ++output) {
      scales_.push_back(length_over(problem_.ranks, column_norm(y, output)));
    }
    const double largest = *std::max_element(scales_.begin(), scales_.end());
    std::replace(scales_.begin(), scales_.end(), 0.0, largest > 0 ? largest : 1.0);
    target_ = to_unit(y);
  }

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const CombinerOptions& options() const { return options_; }
  [[nodiscard]] const SampleVector& target() const { return target_; }
  [[nodiscard]] FitSummary& summary() { return summary_; }
  [[nodiscard]] SampleVector zero() const { return zeros_like(target_); }

  /// The error that nested combiners admitted to in their latest fits.
  [[nodiscard]] double inexactness() const { return inexactness_g_ + inexactness_h_; }

  /// Makes all outputs one column with one scale, for learners that tie outputs together.
  void join_outputs() {
    std::fill(
        scales_.begin(), scales_.end(),
        length_over(problem_.ranks, safe_norm(problem_.target->data(), problem_.target->size())));
    std::replace(scales_.begin(), scales_.end(), 0.0, 1.0);
    joined_ = true;
    target_ = to_unit(*problem_.target);
  }

  /// A plain sweep made the change grow, which learners that minimise exactly never do.
  void note_noise() { ++signs_of_noise_; }

  /// Treats the learners as black boxes from here on, and warns of it.
  void withdraw_promise() {
    problem_.projections = false;
    summary_.warnings.emplace_back(
        "a learner promises is_orthogonal_projection but does not act like one; "
        "both were treated as black boxes");
  }

  /// Fits one learner and returns its values. Throws `NonFiniteValues`, `InvalidArgument` or
  /// `LearnerError`, with the learner and the iteration in the message.
  SampleVector fit(Part part, const SampleVector& target) {
    ++(part == Part::g ? summary_.fits_g : summary_.fits_h);
    const SampleVector in_user_units = from_unit(target);
    const Values& wanted = in_user_units.matrix();
    Fitted fitted = call(part, wanted);
    if (fitted.values.rows() != wanted.rows() || fitted.values.cols() != wanted.cols()) {
      refuse(where(part), "predict returned ", shape(fitted.values), "; expected ", shape(wanted),
             ", the shape of its target");
    }
    SampleVector values = to_unit(std::move(fitted.values));
    if (!all_finite(values)) {
      throw NonFiniteValues(where(part) + "it returned NaN or infinity");
    }
    (part == Part::g ? inexactness_g_ : inexactness_h_) =
        fitted.inexactness > 0 ? fitted.inexactness * norm(target) : 0;
    return values;
  }

  /// A sweep that is no candidate for the best pair.
  Sweep trial_sweep(Part leader, const SampleVector& start) {
    Sweep result{leader, fit(leader, target_ - start), {}, {}, {}};
    result.follow = fit(other(leader), target_ - result.lead);
    result.change = result.follow - start;
    result.sum = result.lead + result.follow;
    return result;
  }

  Sweep sweep(Part leader, const SampleVector& start) {
    Sweep result = trial_sweep(leader, start);
    if (problem_.validation_error) {
      validation_error_ = problem_.validation_error();
      best_.update(problem_, result, *validation_error_, false);
    } else if (problem_.inexact || signs_of_noise_ >= 2) {
      const bool contracting = norm(result.change) < least_change_ / 2;
      least_change_ = contracting ? norm(result.change) : least_change_;
      best_.update(problem_, result, distance(target_, result.sum), contracting);
    }
    return result;
  }

  Sweep sweep(const SampleVector& start) { return sweep(options_.first, start); }

  /// Records an iteration. Returns the reason to stop, if the user's limits give one.
  std::optional<StopReason> record(const SampleVector& sum, const SampleVector& step,
                                   double error_estimate) {
    const auto limit = append({0, distance(target_, sum), norm(step), error_estimate, 0, {}});
    if (options_.residual_tolerance > 0 &&
        rows_within(target_ - sum, options_.residual_tolerance)) {
      return StopReason::small_residual;
    }
    return rows_within(step, options_.step_tolerance) ? StopReason::small_step : limit;
  }

  /// Records an iteration whose result was thrown away.
  std::optional<StopReason> record_rejected_step() {
    Iteration unmoved = summary_.history.back();
    unmoved.step = 0;
    return append(unmoved);
  }

  /// Ends the record with `last`, the pair that the learners now hold, or goes back to a better
  /// one.
  void finish(Sweep last, StopReason reason, double error_estimate) {
    const bool at_fixed_point = is_fixed_point(reason);
    const BestPair::Checkpoint* better = best_.earlier();
    if (at_fixed_point && !problem_.inexact && !problem_.validation_error) {
      better = nullptr;  // what looked like noise was not
    }
    if (better != nullptr) {
      last = restore_pair(*better);
    }
    // Where inexact learners come to rest says nothing of their optimum.
    if (better != nullptr || problem_.inexact) {
      error_estimate = infinity;
      reason = at_fixed_point || reason == StopReason::plateau ? best_pair_reason() : reason;
    }
    if (problem_.validation_error) {
      summary_.validation_error = problem_.validation_error();
    }
    summary_.stop_reason = reason;
    summary_.error_estimate = error_estimate;
    summary_.residual = distance(target_, last.sum);
    if (const double size = last.size(); size > 0) {
      summary_.share_g = norm(last.leader == Part::g ? last.lead : last.follow) / size;
      summary_.share_h = 1 - summary_.share_g;
    }
  }

  /// Puts the learners back to `kept`. A learner without a checkpoint is fitted to its target of
  /// that sweep again.
  Sweep restore_pair(const BestPair::Checkpoint& kept) {
    Sweep pair = kept.sweep;
    const auto restore = [&](Part part, SampleVector& values, const SampleVector& target) {
      if (const Restore& action = part == Part::g ? kept.restore_g : kept.restore_h) {
        action();
      } else {
        values = fit(part, target);
      }
    };
    restore(pair.leader, pair.lead, target_ - pair.start());
    restore(other(pair.leader), pair.follow, target_ - pair.lead);
    pair.sum = pair.lead + pair.follow;
    return pair;
  }

 private:
  std::optional<StopReason> append(Iteration iteration) {
    iteration.number = ++summary_.iterations;
    iteration.progress = progress(iteration.error_estimate);
    iteration.validation_error = validation_error_;
    summary_.history.push_back(iteration);
    if (problem_.observer_stops(iteration)) {
      return StopReason::observer;
    }
    if (iteration.number >= options_.max_iterations) {
      return StopReason::iteration_limit;
    }
    if (best_.sweeps_without_progress() >= options_.patience) {
      return best_pair_reason();
    }
    return std::nullopt;
  }

  [[nodiscard]] StopReason best_pair_reason() const {
    return problem_.validation_error ? StopReason::validation : StopReason::plateau;
  }

  [[nodiscard]] std::string where(Part part) const {
    return text("learner ", name(part), ", iteration ", summary_.iterations + 1, " (its fit ",
                part == Part::g ? summary_.fits_g : summary_.fits_h, "): ");
  }

  [[nodiscard]] Fitted call(Part part, const Values& target) const {
    return naming_faults([&] { return where(part); },
                         [&] { return (part == Part::g ? problem_.g : problem_.h)(target); });
  }

  [[nodiscard]] SampleVector to_unit(Values in_user_units) const {
    SampleVector values(std::move(in_user_units), problem_.ranks);
    for (Index output = 0; output < values.cols(); ++output) {
      values.divide_column(output, scales_[output]);
    }
    if (joined_) {
      values.reshape(values.size(), 1);
    }
    return values;
  }

  [[nodiscard]] SampleVector from_unit(SampleVector values) const {
    values.reshape(problem_.target->rows(), problem_.target->cols());
    for (Index output = 0; output < values.cols(); ++output) {
      values.scale_column(output, scales_[output]);
    }
    return values;
  }

  /// The paper's criteria: the mean length of a row, in the user's units.
  [[nodiscard]] bool rows_within(const SampleVector& values, double limit) const {
    if (limit == 0) {
      return false;
    }
    const SampleVector rows = from_unit(values);
    double total = 0;
    for (Index row = 0; row < rows.rows(); ++row) {
      double squares = 0;
      for (Index output = 0; output < rows.cols(); ++output) {
        squares += rows.data(output)[row] * rows.data(output)[row];
      }
      total += std::sqrt(squares);
    }
    return sum_over(problem_.ranks, total) <
           limit * sum_over(problem_.ranks, static_cast<double>(rows.rows()));
  }

  /// The greater of two fractions: of the iterations allowed, and of the digits asked for.
  [[nodiscard]] double progress(double error_estimate) const {
    const double goal = std::clamp(options_.tolerance, problem_.epsilon, 0.5);
    const double digits = std::log(error_estimate) / std::log(goal);
    const double spent = static_cast<double>(summary_.iterations) / options_.max_iterations;
    return std::min(1.0, std::max(spent, digits));
  }

  Problem problem_;
  CombinerOptions options_;
  std::vector<double> scales_;
  bool joined_ = false;
  SampleVector target_;
  double inexactness_g_ = 0;
  double inexactness_h_ = 0;
  BestPair best_;
  int signs_of_noise_ = 0;
  double least_change_ = infinity;
  std::optional<double> validation_error_;
  FitSummary summary_;
};

}  // namespace modcomb::detail
