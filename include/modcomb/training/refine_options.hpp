#pragma once

// What `refine` and `fit_rollouts` take, and what they report.

#include <functional>
#include <limits>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/text.hpp>
#include <optional>
#include <string>
#include <vector>

namespace modcomb {

/// One accepted step of `refine`.
struct RefineStep {
  Index horizon = 0;
  double training_error = 0;    ///< on the segments of that horizon
  double validation_error = 0;  ///< of the validation runs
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
  /// Whether each segment's first states are unknowns, so that their noise does not bias the
  /// result. By default they are for a model of rates or with named parameters, unless it has a
  /// grid. With hidden states or missing values they always are.
  std::optional<bool> estimate_starts = {};
  /// A factor on the error of each output. By default, one over its deviation.
  Eigen::VectorXd weights = {};
  std::function<void(const RefineStep&)> on_step = {};
  /// Validation runs restart from the measurements after so many steps; 0 is never.
  Index validation_horizon = 0;
  /// For `fit_rollouts`: the most fits of all black boxes together; at least five for each.
  Index max_fits = 200;
  /// For `fit_rollouts`: whether a `Refinable` part has its parameters moved, or is a black box
  /// too.
  bool opens_learners = true;
};

/// A named parameter after training on rollouts.
struct ParameterEstimate {
  std::string name = {};
  double value = 0;
  /// About 95% of the time, the truth lies within two of these, if the model has the right form. It
  /// is infinite where the parameter has no effect of its own, and NaN where it is withheld.
  double standard_error = 0;
  /// False in that case, and where they do it so nearly that the data do not fix it to within a
  /// quarter.
  bool is_determined = true;
  Index position = 0;  ///< among the model's parameters
  bool is_at_bound = false;
};

/// Errors are the roots of mean squares, weighted as the options say.
struct RefineSummary {
  double error_before = 0;  ///< on the validation data
  double error_after = 0;
  Index parameters = 0;    ///< that were free to move
  Index best_horizon = 0;  ///< at which the result was found, if it improved
  std::vector<RefineStep> history;
  std::vector<ParameterEstimate> estimates = {};  ///< of the named parameters

  std::optional<StopReason> stop_reason = {};  ///< `converged`, `iteration_limit` or `non_finite`
  Index fits = 0;  ///< calls of the black boxes by `fit_rollouts`, like the next
  Index predictions = 0;
  std::vector<std::string> warnings = {};

  [[nodiscard]] bool improved() const { return error_after < error_before; }

  [[nodiscard]] std::string report() const {
    using detail::number;
    using detail::text;
    const char* const other = error_after > error_before ? "rose from " : "stays at ";
    const char* const change = improved() ? "fell from " : other;
    std::string out =
        fits > 0 ? text("Trained on rollouts in ", history.size(), " steps, with ", fits,
                        " fits and ", predictions, " predictions")
                 : text("Refined ", parameters, " parameters in ", history.size(), " steps");
    out += text(
        ": the weighted free-run error ", change, number(error_before, 3),
        error_after != error_before ? " to " + number(error_after, 3) : "",
        std::isinf(error_after) ? ". The runs blow up: does a law of rates lack Target::rate?" : "",
        stop_reason == StopReason::iteration_limit ? ". It ran out of fits or iterations" : "",
        "\n");
    for (const ParameterEstimate& one : estimates) {
      out +=
          text("  ", one.name, " = ", number(one.value, 4),
               one.is_determined
                   ? detail::error_bar(one.standard_error)
                   : ", which the data cannot determine: it has no effect that other unknowns lack",
               one.is_at_bound ? "; it is at a bound\n" : "\n");
    }
    for (const std::string& warning : warnings) {
      out += text("Warning: ", warning, "\n");
    }
    return out;
  }
};

}  // namespace modcomb
