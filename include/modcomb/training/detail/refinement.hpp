#pragma once

// All of `refine` that does not depend on the type of the model.

#include <algorithm>
#include <modcomb/training/detail/free_run_score.hpp>
#include <modcomb/training/detail/shooting.hpp>
#include <modcomb/training/refine_options.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The options with their defaults filled in. `names` are those of the system's parameters.
inline RefineOptions checked(RefineOptions options, const SystemDescription& system,
                             const Names& names, const std::vector<Trajectory>& training) {
  const Layout layout = recording_layout(system);
  const bool is_physical = system.layout.target == Target::rate || count_named(names) > 0;
  options.estimate_starts =
      options.estimate_starts.value_or(is_physical && layout.stencil.nodes() == 1) ||
      estimates_states(system) || has_missing_values(training);
  check_at_least("options.max_iterations", options.max_iterations, 1);
  check_at_least("options.validation_horizon", options.validation_horizon, 0);
  check_not_negative("options.tolerance", options.tolerance);
  if (options.weights.size() == 0) {
    options.weights = state_weights(training, layout);
  }
  check_length("options.weights", options.weights.size(), measured_states(layout));
  for (Index i = 0; i < options.weights.size(); ++i) {
    check_not_negative("an entry of options.weights", options.weights(i));
  }
  check_positive("the sum of options.weights",
                 sum_of(options.weights.data(), options.weights.size()));
  Index longest = 0;
  Index measured = 0;
  for (const Trajectory& recording : training) {
    measured += count_measured(recording.states);
    longest = std::max(longest, recording.states.rows() - layout.history());
  }
  check_at_least("the number of steps in the longest training recording", longest, 1);
  check_at_least("the number of values in the training data that are not NaN", measured, 1);
  if (options.horizons.empty()) {
    const Index rows_per_value = std::max<Index>(total_rows(training) / measured, 1);
    longest = std::min(longest, 4096 * rows_per_value);
    for (Index horizon = 16 * rows_per_value; 3 * horizon < 2 * longest; horizon *= 4) {
      options.horizons.push_back(horizon);
    }
    options.horizons.push_back(longest);
  }
  check_at_least("the least of options.horizons",
                 *std::min_element(options.horizons.begin(), options.horizons.end()), 1);
  return options;
}

inline Index free_parameters(const ParameterBounds& bounds) {
  Index count = 0;
  for (Index i = 0; i < bounds.lower.size(); ++i) {
    count += bounds.lower(i) < bounds.upper(i) ? 1 : 0;
  }
  return count;
}

/// One call of `refine`.
class Refinement {
 public:
  /// The model before training, as `refine` finds it.
  struct Start {
    Eigen::VectorXd parameters;
    ParameterBounds bounds;
    Names names;
    Index given;  ///< its `default_given`
  };

  /// `validation` may be empty. The recordings must outlive it.
  Refinement(const Shooting::ModelAt& model_at, Start start,
             const std::vector<Trajectory>& training, const std::vector<Trajectory>& validation,
             const RefineOptions& options)
      : model_at_(model_at),
        start_(std::move(start)),
        system_(checked_system(training, validation)),
        options_(checked(options, system_, start_.names, training)),
        validation_(validation.empty() ? &training : &validation),
        judges_closest_runs_(*options_.estimate_starts && validation.empty() && !options.given &&
                             options.validation_horizon == 0),
        late_(system_.dead_times.empty() ? std::vector<Trajectory>{}
                                         : without_dead_times(training, system_.dead_times)),
        training_(system_.dead_times.empty() ? &training : &late_),
        shooting_(system_.layout, model_at, options_.weights, *options_.estimate_starts) {}

  /// `best` always holds the best parameters so far, also if this throws.
  RefineSummary run(Eigen::VectorXd& best) {
    summary_.error_before = summary_.error_after = judge(best);
    summary_.parameters = free_parameters(start_.bounds);
    Eigen::VectorXd parameters = within_bounds(best, start_.bounds);
    for (const Index horizon : options_.horizons) {
      train(horizon, parameters, best);
    }
    if (count_named(start_.names) > 0) {
      estimate_errors(best);
    }
    return summary_;
  }

 private:
  [[nodiscard]] SystemDescription checked_system(const std::vector<Trajectory>& training,
                                                 const std::vector<Trajectory>& validation) const {
    SystemDescription system = steppable(model_at_(start_.parameters));
    checked_recordings(system, training);
    if (!validation.empty()) {
      checked_recordings(system, validation);
    }
    const Index count = start_.parameters.size();
    check_parameters_of("the description's dynamics", system.dynamics, count);
    check_parameters_of("the description's output_function", system.output_function, count);
    return system;
  }

  /// The error of free runs on the validation data. Those trust their first rows, so where the
  /// training data stand in, each run starts from the state that suits its whole recording.
  double judge(const Eigen::VectorXd& parameters) {
    if (judges_closest_runs_) {
      Shooting whole(system_.layout, model_at_, options_.weights, true);
      return whole.error_of(whole.cut(*training_, total_rows(*training_), parameters));
    }
    FreeRunScore score{options_.weights};
    score.add(model_at_(parameters), *validation_, options_.given.value_or(start_.given),
              options_.validation_horizon);
    return score.error();
  }

  void train(Index horizon, Eigen::VectorXd& parameters, Eigen::VectorXd& best) {
    const auto keep_if_best = [&](const Eigen::VectorXd& at) {
      const double error = judge(at);
      if (error < summary_.error_after) {
        summary_.error_after = error;
        summary_.best_horizon = horizon;
        best = at;
      }
      return error;
    };
    const auto accept = [&](const Eigen::VectorXd& at, double cost) {
      shooting_.accept();
      const double error = shooting_.error_of(cost);
      summary_.history.push_back({horizon, error, judges_closest_runs_ ? error : keep_if_best(at)});
      if (options_.on_step) {
        options_.on_step(summary_.history.back());
      }
    };
    const SquaresProblem problem{
        [&](const Eigen::VectorXd& at) { return shooting_.linearise(at); },
        [&](const Eigen::VectorXd& at, double damping) { return shooting_.cost(at, damping); },
        accept};
    shooting_.cut(*training_, horizon, parameters);
    const Minimum found =
        minimise_squares(problem, start_.bounds, options_.max_iterations, options_.tolerance,
                         shooting_.drop_unstable(), parameters);
    summary_.stop_reason = found.is_converged ? StopReason::converged : StopReason::iteration_limit;
    if (judges_closest_runs_) {
      keep_if_best(parameters);
    }
  }

  void estimate_errors(const Eigen::VectorXd& best) {
    const bool ends_early = summary_.improved() && !judges_closest_runs_;
    shooting_.cut(*training_, ends_early ? summary_.best_horizon : options_.horizons.back(), best);
    shooting_.drop_unstable();
    if (shooting_.segments() == 0) {
      return;
    }
    const SystemDescription model = model_at_(best);
    summary_.estimates = estimates_of({start_.names, best, start_.parameters, start_.bounds},
                                      shooting_.linearised_errors(model, start_.bounds));
    if (system_.has_black_box) {
      withhold_errors(summary_,
                      "a black box that stays as it was fitted; fit_rollouts trains it too");
    }
  }

  Shooting::ModelAt model_at_;
  Start start_;
  SystemDescription system_;  // at the start
  RefineOptions options_;
  const std::vector<Trajectory>* validation_;
  bool judges_closest_runs_;
  std::vector<Trajectory> late_;  // the training data without their dead times, if there are any
  const std::vector<Trajectory>* training_;
  Shooting shooting_;
  RefineSummary summary_;
};

}  // namespace modcomb::detail
