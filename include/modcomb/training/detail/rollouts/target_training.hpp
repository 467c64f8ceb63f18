#pragma once

// All of `fit_rollouts` that does not depend on the type of the model.

#include <algorithm>
#include <functional>
#include <modcomb/training/detail/refinement.hpp>
#include <modcomb/training/detail/rollouts/direction_search.hpp>
#include <modcomb/training/detail/rollouts/rollout_data.hpp>
#include <modcomb/training/detail/standard_errors.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

/// The parameters of the leaves that are opened.
struct OpenParameters {
  Eigen::VectorXd values;
  ParameterBounds bounds;
  Names names;
  std::function<void(const Eigen::VectorXd&)> set;
};

class TargetTraining {
 public:
  /// `options` are checked, and `calls` must outlive it.
  TargetTraining(LearnerCalls& calls, const LearnedSystem& learned, const SystemDescription& system,
                 OpenParameters open, const std::vector<Trajectory>& training,
                 const std::vector<Trajectory>& validation, RefineOptions options)
      : calls_(&calls),
        system_(system),
        stepping_(stepping_of(system, learned, options.weights)),
        options_(std::move(options)),
        open_(std::move(open)),
        validation_(system, learned, validation, *options_.given, options_.validation_horizon),
        data_(system, learned, training) {}

  RefineSummary run() {
    renew_substeps();
    summary_.error_before = summary_.error_after = validate();
    summary_.parameters = free_parameters(open_.bounds);
    summary_.stop_reason = StopReason::converged;
    first_parameters_ = best_parameters_ = open_.values;
    try {
      train();
    } catch (const NonFiniteValues& error) {
      summary_.stop_reason = StopReason::non_finite;
      summary_.warnings.emplace_back(error.what());
      restore_after_fault();
    } catch (const std::exception& error) {
      restore_after_fault();
      if (!summary_.warnings.empty()) {
        std::throw_with_nested(
            LearnerError(text(error.what(), "; then ", summary_.warnings.back())));
      }
      throw;
    } catch (...) {
      restore_after_fault();
      throw;
    }
    summary_.fits = calls_->fits;
    summary_.predictions = calls_->predictions;
    return summary_;
  }

 private:
  /// One iteration, as a `DampedProblem`.
  struct Step {
    bool linearise() {
      const double cost = cost_of(training->runs_);
      if (cost == 0) {
        return false;
      }
      ++training->calls_->iteration;
      search.emplace(training->stepping_, training->calls_->leaves, training->boxes_,
                     training->runs_, training->open_.bounds);
      training->find_directions(*search, tolerance);
      return search->cost_left() < (1 - 0.1 * tolerance) * cost;
    }

    [[nodiscard]] double try_step(double damping) const {
      return training->can_afford(2)
                 ? training->take(search->step_from(training->open_.values, damping), horizon)
                 : 0;
    }

    TargetTraining* training;
    Index horizon;
    double tolerance;
    std::optional<DirectionSearch> search = {};
  };

  void train() {
    const Eigen::MatrixXd values = calls_->predict(data_.samples.x);
    if (!stepping_.gives_outputs) {
      // A step that takes no time has no rate to compare with.
      residual_ = data_.samples.y.array().isFinite().select(data_.samples.y - values, 0);
    }
    const Eigen::VectorXd sizes = spreads_of(values);
    for (const Leaf& leaf : calls_->leaves) {
      if (!leaf.function) {
        best_.push_back(boxes_.emplace_back(*calls_, leaf, data_.samples.x, sizes).state());
      }
    }
    check_at_least(text("options.max_fits, for ", boxes_.size(), " parts that are not opened,"),
                   options_.max_fits, 5 * std::ssize(boxes_));
    for (BlackBox& box : boxes_) {
      box.take_over();
    }
    open_.values = within_bounds(open_.values, open_.bounds);
    open_.set(open_.values);
    for (Index left = std::ssize(options_.horizons); const Index horizon : options_.horizons) {
      // A horizon may spend half of the fits that are left, and the last one all.
      const Index spare = options_.max_fits - calls_->fits - reserved_fits();
      fit_limit_ = calls_->fits + (--left > 0 ? spare / 2 : spare);
      train_on(horizon, left > 0 ? std::max(options_.tolerance, 0.01) : options_.tolerance);
    }
    restore_best();
    estimate_parameters();
  }

  /// For putting the best model back, and for the standard errors.
  [[nodiscard]] Index reserved_fits() const {
    const Index restoring = std::ranges::count_if(boxes_, &BlackBox::restores_by_fit);
    return 2 * restoring + (can_afford_estimates() ? estimating_fits() : 0);
  }
  [[nodiscard]] Index named_parameters() const { return count_named(open_.names); }

  [[nodiscard]] Index estimating_fits() const {
    return named_parameters() > 0 ? (named_parameters() + 3) * std::ssize(boxes_) : 0;
  }
  [[nodiscard]] bool can_afford_estimates() const {
    return 3 * estimating_fits() <= options_.max_fits;
  }

  void renew_substeps() {
    if (stepping_.needs_substeps()) {
      choose_substeps(stepping_, *calls_, data_.cut(1));
    }
  }

  double validate() {
    std::vector<SegmentRun> runs = validation_.begin(stepping_, system_);
    run_in_lockstep(stepping_, *calls_, runs);
    return error_of(runs);
  }

  /// Runs of the validation that are no longer than these share their calls.
  std::vector<SegmentRun> run(std::vector<Segment> segments,
                              std::optional<double>* validation_error = nullptr) {
    std::vector<SegmentRun> runs;
    runs.reserve(segments.size());
    for (Segment& segment : segments) {
      runs.emplace_back(stepping_, std::move(segment),
                        *options_.estimate_starts ? SegmentRun::Purpose::training_with_start
                                                  : SegmentRun::Purpose::training);
    }
    const Index count = std::ssize(runs);
    if (validation_error != nullptr && validation_.longest() <= 2 * runs[0].segment.steps &&
        !estimates_states(system_)) {
      std::ranges::move(validation_.begin(stepping_, system_), std::back_inserter(runs));
    }
    run_in_lockstep(stepping_, *calls_, runs);
    if (std::ssize(runs) > count) {
      *validation_error = error_of(
          {std::make_move_iterator(runs.begin() + count), std::make_move_iterator(runs.end())});
      runs.erase(runs.begin() + count, runs.end());
    }
    return runs;
  }

  /// A segment that blows up would drown the others, and teach nothing.
  void cut(Index horizon) {
    data_.keep_states(runs_);
    if (!summary_.history.empty()) {
      renew_substeps();
    }
    runs_ = run(data_.cut(horizon));
    std::erase_if(runs_, [](const SegmentRun& one) {
      return !(one.cost < 100 * static_cast<double>(one.errors.size()));
    });
  }

  void train_on(Index horizon, double tolerance) {
    summary_.stop_reason = StopReason::iteration_limit;
    if (!can_afford(3)) {
      return;
    }
    cut(horizon);
    if (!std::ranges::all_of(boxes_, &BlackBox::is_linear)) {
      const Eigen::MatrixXd samples = data_.samples_along(runs_, stepping_);
      for (BlackBox& box : boxes_) {
        box.follow(samples);
      }
    }
    for (BlackBox& box : boxes_) {
      box.is_exhausted = false;
    }
    LevenbergMarquardt method({.first = 1e-2,
                               .least = 1e-8,
                               .most = 100,
                               .least_after_failure = 1e-4,
                               .raise = 5,
                               .lower = 5,
                               .patience = 2},
                              tolerance);
    for (int i = 0; i < options_.max_iterations && can_afford(3); ++i) {
      Step step{this, horizon, tolerance};
      const bool has_moved = method.step(step);
      if (!has_moved) {
        undo_trials();
      }
      if (method.has_converged()) {
        summary_.stop_reason =
            has_moved || can_afford(2) ? StopReason::converged : StopReason::iteration_limit;
        return;
      }
    }
  }

  /// So many fits of each box.
  [[nodiscard]] bool can_afford(Index fits) const {
    return calls_->fits + fits * std::ssize(boxes_) <= fit_limit_;
  }

  /// Asks for further directions while they add a tenth to the gain that the step promises.
  void find_directions(DirectionSearch& search, double tolerance) {
    const double cost = cost_of(runs_);
    for (int round = 0, idle = 0; round < 10 && idle < 2 && can_afford(3); ++round) {
      const double before = search.cost_left();
      for (std::size_t i = 0; i < boxes_.size(); ++i) {
        if (!boxes_[i].is_exhausted && (boxes_[i].is_linear() || round < 3)) {
          search.probe(i, search.gradient(data_));
        }
      }
      idle = before - search.cost_left() > std::max(0.1 * (cost - before), 0.1 * tolerance * cost)
                 ? 0
                 : idle + 1;
    }
  }

  /// A `DampedProblem::try_step`.
  double take(DirectionSearch::Step trial, Index horizon) {
    open_.set(trial.parameters);
    std::vector<BlackBox::State> states;
    states.reserve(boxes_.size());
    for (std::size_t i = 0; i < boxes_.size(); ++i) {
      states.push_back(boxes_[i].try_mix(trial.amounts[i]));
    }
    std::optional<double> validation_error;
    std::vector<SegmentRun> runs = run(std::move(trial.segments), &validation_error);
    const double gain = (cost_of(runs_) - cost_of(runs)) / cost_of(runs_);
    if (!(gain > 0)) {
      return 0;
    }
    runs_ = std::move(runs);
    open_.values = trial.parameters;
    for (std::size_t i = 0; i < boxes_.size(); ++i) {
      boxes_[i].accept(std::move(states[i]));
    }
    note({horizon, error_of(runs_), validation_error ? *validation_error : validate()});
    return gain;
  }

  void undo_trials() {
    open_.set(open_.values);
    for (BlackBox& box : boxes_) {
      box.restore(box.state());
    }
  }

  void note(const RefineStep& step) {
    summary_.history.push_back(step);
    if (step.validation_error < summary_.error_after) {
      summary_.error_after = step.validation_error;
      summary_.best_horizon = step.horizon;
      best_parameters_ = open_.values;
      std::ranges::transform(boxes_, best_.begin(), &BlackBox::state);
    }
    if (options_.on_step) {
      options_.on_step(step);
    }
  }

  void restore_best() {
    open_.set(open_.values = best_parameters_);
    bool is_exact = true;
    for (std::size_t i = 0; i < best_.size(); ++i) {
      if (!boxes_[i].restore(best_[i], residual_)) {
        is_exact = false;
        summary_.warnings.push_back(
            calls_->where(boxes_[i].leaf()) +
            "it cannot be copied, and fitting it again did not bring its best model back");
      }
    }
    if (!is_exact) {
      summary_.error_after = validate();
    }
  }

  /// A learner that has failed once may fail again, and the first fault is the one to report.
  void restore_after_fault() {
    try {
      restore_best();
    } catch (const std::exception& error) {
      summary_.error_after = infinity;
      summary_.warnings.push_back(text("the best model could not be brought back: ", error.what()));
    }
  }

  /// Each box is first asked to imitate each named parameter, which shows how far it overlaps them.
  void estimate_parameters() {
    if (!can_afford_estimates()) {
      summary_.warnings.push_back(
          text("error bars need options.max_fits of at least ", 3 * estimating_fits()));
    }
    if (named_parameters() == 0 || !summary_.warnings.empty()) {
      return;
    }
    for (std::size_t i = 0; i < boxes_.size(); ++i) {
      boxes_[i].accept(best_[i]);
      if (!summary_.improved()) {
        boxes_[i].take_over();
      }
    }
    cut(summary_.improved() ? summary_.best_horizon : options_.horizons.back());
    if (runs_.empty()) {
      return;
    }
    DirectionSearch search(stepping_, calls_->leaves, boxes_, runs_, open_.bounds);
    std::vector<OpenLeaf> open = open_leaves_at(calls_->leaves, data_.samples.x);
    for (Index i = 0; i < open_.values.size(); ++i) {
      for (std::size_t box = 0; !open_.names[i].empty() && box < boxes_.size(); ++box) {
        search.probe(box, slopes_by(i, open));
      }
    }
    restore_best();
    const std::vector<std::pair<Index, Index>> rows = search.runs().segment_rows();
    const Index count = std::ssize(search.effects());
    const Index unknowns = search.runs().unknowns_of_start();
    const auto segment = [&](Index i) {
      const auto [first, length] = rows[i];
      LinearisedSegment own{Eigen::MatrixXd(length, count + 1), Eigen::VectorXd(count),
                            Eigen::ArrayX<bool>(length), unknowns};
      own.rows.col(count) = search.errors().rest.segment(first, length);
      for (Index j = 0; j < count; ++j) {
        const Effect& effect = search.effects()[j];
        own.rows.col(j) = effect.rest.segment(first, length);
        own.squared_norms(j) = own.rows.col(j).squaredNorm() +
                               effect.by_starts.segment(i * unknowns, unknowns).squaredNorm();
      }
      std::ranges::transform(runs_[i].errors, own.is_measured.data(),
                             &SegmentRun::Error::is_measured);
      return own;
    };
    summary_.estimates =
        estimates_of({open_.names, open_.values, first_parameters_, open_.bounds},
                     {std::ssize(rows), segment, stepping_.weights.size(), stepping_.nodes()});
    if (!std::ranges::all_of(boxes_, &BlackBox::is_linear)) {
      withhold_errors(summary_, "a black box whose fit is not linear in its target, as with trees");
    }
  }

  /// The derivatives of the learner's values at the samples, by one parameter.
  Eigen::MatrixXd slopes_by(Index parameter, std::vector<OpenLeaf>& open) const {
    Eigen::MatrixXd slopes(data_.samples.x.rows(), stepping_.learner_outputs());
    Buffer all(open_.values.size());
    for (Index i = 0; i < slopes.size(); ++i) {
      all[parameter] = 0;
      for (OpenLeaf& leaf : open) {
        leaf.add_derivatives(i / slopes.cols(), i % slopes.cols(), 0, nullptr, all.data());
      }
      slopes(i / slopes.cols(), i % slopes.cols()) = all[parameter];
    }
    return slopes;
  }

  LearnerCalls* calls_;
  SystemDescription system_;
  Stepping stepping_;
  RefineOptions options_;
  OpenParameters open_;
  ScoredRuns validation_;
  TrainingData data_;
  Eigen::MatrixXd residual_;  // of the one-step samples, as the model came
  std::vector<BlackBox> boxes_;
  std::vector<SegmentRun> runs_;
  Index fit_limit_ = 0;
  Eigen::VectorXd first_parameters_;
  Eigen::VectorXd best_parameters_;
  std::vector<BlackBox::State> best_;
  RefineSummary summary_;
};

}  // namespace modcomb::detail::rollouts
