#pragma once

#include <algorithm>
#include <cmath>
#include <modcomb/combine/detail/anderson.hpp>
#include <modcomb/combine/detail/krylov_column.hpp>
#include <modcomb/combine/detail/probe.hpp>
#include <modcomb/combine/detail/run.hpp>
#include <optional>
#include <vector>

namespace modcomb::detail {

/// Conjugate gradients for two exact projections, one fit of each a step. It solves for the part
/// with the smaller space: in the larger one, rounding keeps reviving the directions at right
/// angles to the other, and each revival costs a step.
class ConjugateGradients {
 public:
  explicit ConjugateGradients(Run& run) : run_(&run) {
    if (const auto& spaces = run.problem().spaces) {
      solved_ = spaces->smaller;
    } else {
      solved_ = probe_.emplace(run).smaller();
    }
  }

  void solve() {
    run_->summary().method = Method::conjugate_gradients;
    Sweep closing = descend(start());
    if (probe_) {
      run_->summary().split = probe_->split(solved_, columns_, run_->problem().epsilon);
    }
    if (!limit_ && promise_is_broken(closing)) {
      return hand_over(closing);
    }
    for (int round = 0; round < 2 && !limit_ && can_improve(closing); ++round) {
      const Values misfit = run_->target() - closing.sum;
      const Values outside = misfit - run_->fit(other(solved_), misfit);
      begin(outside, run_->fit(solved_, outside), misfit);
      closing = descend(closing.follow);
    }
    conclude(closing);
  }

 private:
  /// The first sweep, which gives the leader the intersection. Returns the solved part so far.
  Values start() {
    const Values& y = run_->target();
    const Sweep first = run_->sweep(run_->zero());
    const bool leads = solved_ == first.leader;
    if (leads) {
      begin(y - first.sum, run_->fit(solved_, y - first.sum), y);
    } else {
      begin(y - first.lead, first.follow, y);
    }
    limit_ = run_->record(first.sum, first.sum, recurrence_estimate());
    return leads ? first.lead : run_->zero();
  }

  void begin(const Values& misfit, const Values& gradient, const Values& sizes) {
    const Problem& problem = run_->problem();
    const KrylovSettings settings{
        // Half of the tolerance is left for the closing sweep.
        run_->options().tolerance / (2 * std::sqrt(static_cast<double>(misfit.cols()))),
        problem.epsilon, problem.spaces ? std::optional(problem.spaces->sine) : std::nullopt,
        run_->options().history_limit_bytes / bytes_of(misfit)};
    columns_.clear();
    for (Index output = 0; output < misfit.cols(); ++output) {
      columns_.emplace_back(misfit.col(output), gradient.col(output),
                            length_over_ranks(column_norm(sizes, output)), settings);
    }
  }

  /// Steps until every output is done, then fits both learners to the result.
  Sweep descend(const Values& part) {
    while (!limit_ && !done()) {
      const Values misfit = gather([](const KrylovColumn& column) { return column.misfit(); });
      Values escape = gather([](const KrylovColumn& column) { return column.direction(); });
      escape -= run_->fit(other(solved_), escape);
      for (Index output = 0; output < escape.cols(); ++output) {
        columns_[output].step(escape.col(output));
      }
      if (done()) {
        break;
      }
      const Values projected = run_->fit(
          solved_, gather([](const KrylovColumn& column) { return column.next_target(); }));
      for (Index output = 0; output < escape.cols(); ++output) {
        columns_[output].turn(projected.col(output));
        if (const auto measured = columns_[output].measured_sine()) {
          measured_sine_ = std::min(measured_sine_.value_or(1), *measured);
        }
      }
      const Values left = gather([](const KrylovColumn& column) { return column.misfit(); });
      limit_ = run_->record(run_->target() - left, misfit - left, recurrence_estimate());
    }
    const Values correction =
        gather([](const KrylovColumn& column) { return column.correction(); });
    return run_->sweep(other(solved_), part + correction);
  }

  void conclude(const Sweep& closing) {
    const double estimate = error_estimate(closing);
    StopReason reason = limit_.value_or(StopReason::rounding_floor);
    if (done() && estimate <= run_->options().tolerance && !promise_is_broken(closing)) {
      reason = StopReason::converged;
    }
    if (probe_ && measured_sine_) {
      run_->summary().cosine = cosine();
    }
    run_->conclude(closing, reason, estimate);
  }

  void hand_over(const Sweep& closing) {
    run_->summary().split = Split::unknown;
    run_->withdraw_promise();
    Anderson(*run_).solve(closing.leader == run_->options().first ? closing.follow : closing.lead);
  }

  /// Large parts that cancel leave errors that another descent, on the small misfit, removes.
  [[nodiscard]] bool can_improve(const Sweep& closing) const {
    const double reachable = rounding(closing) * (1 / sine() + closing.size());
    return error_estimate(closing) > std::max(run_->options().tolerance, 4 * reachable);
  }

  /// The real sweep disagrees with the recurrence, or the recurrence gave up far from the end.
  [[nodiscard]] bool promise_is_broken(const Sweep& closing) const {
    const double change = norm(closing.change);
    return change > std::sqrt(run_->problem().epsilon) * closing.size() &&
           change >
               std::min(run_->options().tolerance, 2 * length_of(&KrylovColumn::gradient_norm));
  }

  /// The learners' relative rounding, as the closing sweep shows it.
  [[nodiscard]] double rounding(const Sweep& closing) const {
    const double shown = closing.size() > 0 ? norm(closing.change) / closing.size() : 0;
    return std::max(run_->problem().epsilon, shown);
  }

  /// The lesser of two bounds: from the closing sweep alone, and from the recurrence and its drift.
  [[nodiscard]] double error_estimate(const Sweep& closing) const {
    const double change = rounding(closing) * closing.size();
    const double resolution = run_->problem().epsilon * closing.size();
    if (!done() && recurrence_estimate() == infinity) {
      return infinity;
    }
    // What is more than rounding may be a bias, which a second descent does not remove.
    const bool biased = rounding(closing) > 1e3 * run_->problem().epsilon;
    const double drift = biased ? change : rounding(closing) * length_of(&KrylovColumn::size);
    const double recurrence = (length_of(&KrylovColumn::gradient_norm) + drift) / sine() + change;
    const double caution = probe_ ? sine() * cautious(1 / sine(), run_->problem().epsilon) : 1;
    return caution * std::min(change * cosine() / sine(), recurrence) + resolution;
  }

  [[nodiscard]] double recurrence_estimate() const {
    if (probe_ && !measured_sine_ && !done()) {
      return infinity;
    }
    return std::max(length_of(&KrylovColumn::gradient_norm) / sine(), run_->problem().epsilon);
  }

  [[nodiscard]] double sine() const {
    const auto& spaces = run_->problem().spaces;
    return spaces ? spaces->sine : measured_sine_.value_or(1);
  }

  [[nodiscard]] double cosine() const { return std::sqrt((1 - sine()) * (1 + sine())); }

  [[nodiscard]] bool done() const {
    return std::all_of(columns_.begin(), columns_.end(),
                       [](const KrylovColumn& column) { return column.done(); });
  }

  /// The root of the sum of squares over the outputs.
  [[nodiscard]] double length_of(double (KrylovColumn::*measure)() const) const {
    double length = 0;
    for (const KrylovColumn& column : columns_) {
      length = std::hypot(length, (column.*measure)());
    }
    return length;
  }

  [[nodiscard]] Values gather(Values (*of)(const KrylovColumn&)) const {
    Values all(run_->target().rows(), run_->target().cols());
    for (Index output = 0; output < all.cols(); ++output) {
      all.col(output) = of(columns_[output]);
    }
    return all;
  }

  Run* run_;
  std::optional<Probe> probe_;
  Part solved_ = Part::g;
  std::vector<KrylovColumn> columns_;
  std::optional<double> measured_sine_;
  std::optional<StopReason> limit_;
};

}  // namespace modcomb::detail
