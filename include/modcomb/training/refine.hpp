#pragma once

// Training on whole rollouts. Unlike the combiners, this opens the learners.

#include <algorithm>
#include <functional>
#include <iterator>
#include <modcomb/training/detail/shooting.hpp>
#include <modcomb/training/selection.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

struct RefineStep {
  Index horizon = 0;
  double training_error = 0;    ///< on the segments of that horizon
  double validation_error = 0;  ///< of whole free runs
};

struct RefineOptions {
  /// The lengths of the segments, in steps, in turn. By default 16, 64, 256 and so on, up to the
  /// longest recording or 4,096.
  std::vector<Index> horizons = {};
  int max_iterations = 30;  ///< for each horizon
  /// A horizon ends when steps gain less than this share of its squared error.
  double tolerance = 1e-4;
  /// The states that a validation run starts from; by default, as for `free_run`.
  std::optional<Index> given = {};
  /// Whether each segment's first states are unknowns, as they are anyway with hidden ones. It
  /// helps with noisy measurements.
  bool estimate_starts = false;
  /// A factor on the error of each measured state. By default, one over its deviation.
  Eigen::VectorXd weights = {};
  std::function<void(const RefineStep&)> on_step = {};
};

/// Errors are the roots of mean squares, weighted as the options say.
struct RefineSummary {
  double error_before = 0;  ///< on the validation data
  double error_after = 0;
  Index parameters = 0;    ///< that were free to move
  Index best_horizon = 0;  ///< at which the result was found, if it improved
  std::vector<RefineStep> history;

  [[nodiscard]] bool improved() const { return error_after < error_before; }

  [[nodiscard]] std::string report() const {
    return detail::text(
        "Refined ", parameters, " parameters in ", history.size(), " steps: the free-run error ",
        improved() ? "fell from " : "stays at ", detail::number(error_before, 3),
        improved() ? " to " + detail::number(error_after, 3) : "",
        history.empty()
            ? ". No step helped: do all runs blow up, or does a law of rates lack Target::rate?"
            : "",
        "\n");
  }
};

namespace detail {

inline RefineOptions checked(RefineOptions options, const Layout& layout,
                             const std::vector<Trajectory>& training) {
  if (!is_simulated_pointwise(layout)) {
    refuse(
        "the model has a grid or an implicit time scheme; refine expects neither. For a continuous "
        "system, use Target::rate");
  }
  check_at_least("options.max_iterations", options.max_iterations, 1);
  check_not_negative("options.tolerance", options.tolerance);
  if (options.weights.size() == 0) {
    options.weights = state_weights(training, layout);
  }
  check_length("options.weights", options.weights.size(), measured_states(layout));
  for (const double weight : options.weights) {
    check_not_negative("an entry of options.weights", weight);
  }
  check_positive("the sum of options.weights", options.weights.sum());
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

/// All of `refine` that does not depend on the learner's type. `validate` scores the parameters
/// that `model_at` set last. `best` comes as the starting parameters.
inline RefineSummary refine_parameters(const Layout& layout,
                                       const std::vector<Trajectory>& training,
                                       const RefineOptions& options,
                                       const Shooting::ModelAt& model_at,
                                       const std::function<double()>& validate,
                                       const ParameterBounds& bounds, Eigen::VectorXd& best) {
  const double before = validate();
  RefineSummary summary{
      before, before, (bounds.lower.array() < bounds.upper.array()).count(), 0, {}};
  Shooting shooting(layout, model_at, options.weights,
                    options.estimate_starts || !layout.hidden.empty());
  Eigen::VectorXd parameters = best.cwiseMax(bounds.lower).cwiseMin(bounds.upper);
  for (const Index horizon : options.horizons) {
    const SquaresProblem problem{
        [&](const Eigen::VectorXd& at) { return shooting.linearise(at); },
        [&](const Eigen::VectorXd& at, double damping) { return shooting.cost(at, damping); },
        [&](const Eigen::VectorXd& at, double cost) {
          shooting.accept();
          const RefineStep& step = summary.history.emplace_back(
              RefineStep{horizon, shooting.error_of(cost), validate()});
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
    const double cost = shooting.cut(training, horizon, parameters);
    minimise_squares(problem, bounds, options.max_iterations, options.tolerance, cost, parameters);
  }
  return summary;
}

}  // namespace detail

/// Moves the parameters of a fitted model's `Refinable` learners to minimise the error of its free
/// runs on `training`. It ends with those that did best on `validation`, which may be the ones that
/// it came with. Without validation data, the training data stand in.
template <Refinable L>
RefineSummary refine(DynamicalModel<L>& model, const std::vector<Trajectory>& training,
                     const std::vector<Trajectory>& validation = {}, RefineOptions options = {}) {
  detail::check_fitted(model.is_fitted(), "refine");
  const Layout layout = detail::checked_layout(model.layout(), training);
  const std::vector<Trajectory>& judges = validation.empty() ? training : validation;
  detail::checked_layout(layout, judges);
  options = detail::checked(std::move(options), layout, training);
  Eigen::VectorXd best = detail::parameters_of(model.learner());
  if (best.size() == 0) {
    detail::refuse(
        "the model has no parameters to refine; expected at least one Refinable learner");
  }
  const auto model_at = [&](const Eigen::VectorXd& parameters) {
    model.learner().set_parameters(parameters);
    return detail::sample_function_of(model.learner(), detail::sample_columns(layout),
                                      std::ssize(layout.states));
  };
  const auto validate = [&] {
    detail::FreeRunScore score{options.weights};
    score.add(model, judges, options.given.value_or(detail::default_given(layout)), 0);
    return score.error();
  };
  try {
    RefineSummary summary = detail::refine_parameters(layout, training, options, model_at, validate,
                                                      detail::bounds_of(model.learner()), best);
    model.learner().set_parameters(best);
    return summary;
  } catch (...) {
    model.learner().set_parameters(best);
    throw;
  }
}

}  // namespace modcomb
