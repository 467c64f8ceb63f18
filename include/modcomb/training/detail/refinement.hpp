#pragma once

// All of `refine` that does not depend on the type of the model.

#include <algorithm>
#include <modcomb/training/detail/free_run_score.hpp>
#include <modcomb/training/detail/shooting.hpp>
#include <modcomb/training/refine_options.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// With its defaults filled in. `layout` is that of the recordings.
inline RefineOptions checked(RefineOptions options, const Layout& layout,
                             const std::vector<Trajectory>& training) {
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
  for (const Trajectory& recording : training) {
    longest = std::max(longest, recording.states.rows() - layout.history());
  }
  check_at_least("the number of steps in the longest training recording", longest, 1);
  if (options.horizons.empty()) {
    longest = std::min<Index>(longest, 4096);
    for (Index horizon = 16; 3 * horizon < 2 * longest; horizon *= 4) {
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

/// `best` comes as the starting parameters, and always holds the best ones so far.
inline RefineSummary refine_parameters(const Shooting::ModelAt& model_at,
                                       const ParameterBounds& bounds, const Names& names,
                                       const std::vector<Trajectory>& training,
                                       const std::vector<Trajectory>& validation,
                                       RefineOptions options, Eigen::VectorXd& best) {
  const SystemDescription start = model_at(best);
  const Layout recorded = checked_layout(recording_layout(start), training);
  checked_layout(recorded, validation);
  if (!is_differentiable(start)) {
    refuse(
        "the model has a grid, an implicit time scheme or no dynamics; refine expects none of "
        "those. For a continuous system, use Target::rate");
  }
  check_parameters_of("the description's dynamics", start.dynamics, best.size());
  check_parameters_of("the description's output_function", start.output_function, best.size());
  options = checked(std::move(options), recorded, training);
  const auto validate = [&](const SystemDescription& system) {
    FreeRunScore score{options.weights};
    score.add(system, validation, options.given.value(), options.validation_horizon);
    return score.error();
  };
  const double before = validate(start);
  RefineSummary summary{before, before, free_parameters(bounds), 0, {}};
  Shooting shooting(start.layout, model_at, options.weights,
                    options.estimate_starts || estimates_states(start));
  Eigen::VectorXd parameters = within_bounds(best, bounds);
  const std::vector<Trajectory> late = start.dead_times.empty()
                                           ? std::vector<Trajectory>{}
                                           : without_dead_times(training, start.dead_times);
  for (const Index horizon : options.horizons) {
    const SquaresProblem problem{
        [&](const Eigen::VectorXd& at) { return shooting.linearise(at); },
        [&](const Eigen::VectorXd& at, double damping) { return shooting.cost(at, damping); },
        [&](const Eigen::VectorXd& at, double cost) {
          shooting.accept();
          const RefineStep& step = summary.history.emplace_back(
              RefineStep{horizon, shooting.error_of(cost), validate(model_at(at))});
          if (step.validation_error < summary.error_after) {
            summary.error_after = step.validation_error;
            summary.best_horizon = horizon;
            best = at;
          }
          if (options.on_step) {
            options.on_step(step);
          }
          return true;
        }};
    const double cost =
        shooting.cut(start.dead_times.empty() ? training : late, horizon, parameters);
    minimise_squares(problem, bounds, options.max_iterations, options.tolerance, cost, parameters);
  }
  if (std::ranges::count(names, "") < std::ssize(names)) {
    shooting.cut(start.dead_times.empty() ? training : late,
                 summary.improved() ? summary.best_horizon : options.horizons.back(), best);
    const SystemDescription model = model_at(best);
    if (shooting.segments() > 0) {
      summary.estimates = estimates_of(names, best, bounds, shooting.sensitivities(model, bounds));
    }
  }
  return summary;
}

}  // namespace modcomb::detail
