#pragma once

// What `refine` takes, and what it reports.

#include <functional>
#include <modcomb/detail/text.hpp>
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
  /// Whether each segment's first states are unknowns, as they are anyway with hidden ones. It
  /// helps with noisy measurements.
  bool estimate_starts = false;
  /// A factor on the error of each output. By default, one over its deviation.
  Eigen::VectorXd weights = {};
  std::function<void(const RefineStep&)> on_step = {};
  /// Validation runs restart from the measurements after so many steps; 0 is never.
  Index validation_horizon = 0;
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

}  // namespace modcomb
