#pragma once

// What a combiner reports of a fit: why it stopped, how close it came, and each iteration.

#include <cmath>
#include <limits>
#include <modcomb/core/text.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb {

/// Why a fit ended. Only `converged` promises that the tolerance was met.
enum class StopReason {
  converged,        ///< within `tolerance` of the joint optimum
  small_residual,   ///< `residual_tolerance` was met
  small_step,       ///< `step_tolerance` was met
  rounding_floor,   ///< rounding keeps the fit from reaching `tolerance`, or from telling
  plateau,          ///< inexact learners have stopped improving
  validation,       ///< the validation error has stopped improving
  iteration_limit,  ///< `max_iterations` was reached
  observer,         ///< an observer asked to stop
  diverged,         ///< the learners drive each other away
  non_finite,       ///< a learner returned NaN or infinity
};

/// The iteration that ended the fit.
enum class Method { alternation, line_search, conjugate_gradients, anderson };

/// Whether the optimal sum divides between the two parts in just one way.
enum class Split { unique, not_unique, unknown };

/// What observers are told after each iteration. Sizes are relative to the target, each output to
/// its own.
struct Iteration {
  int number = 0;       ///< from 1
  double residual = 0;  ///< |y - prediction|
  double step = 0;      ///< how far this iteration moved the prediction
  /// The distance to the joint optimum; infinite while nothing is known of it.
  double error_estimate = std::numeric_limits<double>::infinity();
  double progress = 0;  ///< from 0 to 1, towards the tolerance or the iteration limit
  std::optional<double> validation_error;  ///< like `residual`, if the fit has a `Validation`
};

constexpr std::string_view to_string(StopReason reason) {
  switch (reason) {
    case StopReason::converged:
      return "converged";
    case StopReason::small_residual:
      return "the residual is below residual_tolerance";
    case StopReason::small_step:
      return "the step is below step_tolerance";
    case StopReason::rounding_floor:
      return "rounding puts the tolerance out of reach";
    case StopReason::plateau:
      return "the training error has reached a plateau";
    case StopReason::validation:
      return "the validation error has stopped improving";
    case StopReason::iteration_limit:
      return "iteration limit reached";
    case StopReason::observer:
      return "stopped by an observer";
    case StopReason::diverged:
      return "diverged";
    case StopReason::non_finite:
      return "a learner returned NaN or infinity";
  }
  return "";
}

constexpr std::string_view to_string(Method method) {
  switch (method) {
    case Method::alternation:
      return "alternation (Algorithm 1)";
    case Method::line_search:
      return "line search (Algorithm 2)";
    case Method::conjugate_gradients:
      return "conjugate gradients";
    case Method::anderson:
      return "Anderson mixing";
  }
  return "";
}

constexpr std::string_view to_string(Split split) {
  if (split == Split::unknown) {
    return "unknown";
  }
  return split == Split::unique ? "unique" : "not unique";
}

/// The outcome of a combiner's `fit`. After `non_finite` there is no model, and only the counts,
/// the history and the warnings mean anything.
struct FitSummary {
  StopReason stop_reason = StopReason::iteration_limit;
  Method method = Method::alternation;
  int iterations = 0;
  int fits_g = 0;  ///< every call, probes and the closing fit included
  int fits_h = 0;
  double residual = std::numeric_limits<double>::infinity();        ///< as in `Iteration`
  double error_estimate = std::numeric_limits<double>::infinity();  ///< as in `Iteration`
  std::optional<double> validation_error;  ///< of the pair that the fit returns
  /// c(G,H): exact if both learners expose a basis, otherwise estimated from below, and absent
  /// if the fit ended before it showed a rate.
  std::optional<double> cosine;
  bool cosine_is_exact = false;
  /// |part| / (|G's part| + |H's part|) on the samples; both are 0 for a zero model.
  double share_g = 0;
  double share_h = 0;
  Split split = Split::unknown;
  std::vector<Iteration> history;
  std::vector<std::string> warnings;

  [[nodiscard]] bool converged() const { return stop_reason == StopReason::converged; }
  [[nodiscard]] int fits() const { return fits_g + fits_h; }

  /// A few lines for people.
  [[nodiscard]] std::string report() const {
    using detail::number;
    std::string out;
    const auto line = [&out](std::string_view label, std::string_view value) {
      out.append(label).append(16 - label.size(), ' ').append(value).append("\n");
    };
    line("Result", to_string(stop_reason));
    line("Method", to_string(method));
    line("Iterations", detail::text(iterations, " (fits: ", fits_g, " of G, ", fits_h, " of H)"));
    if (stop_reason != StopReason::non_finite) {
      line("Residual", number(residual, 3) + " of the target");
      if (validation_error) {
        line("Validation", number(*validation_error, 3) + " of its target");
      }
      line("From optimum", std::isfinite(error_estimate)
                               ? number(error_estimate, 2) + " of the target, estimated"
                               : "unknown");
      line("c(G,H)",
           cosine ? number(*cosine, 8) + (cosine_is_exact ? "" : ", estimated") : "unknown");
      line("Shares", "G " + number(100 * share_g, 3) + "%, H " + number(100 * share_h, 3) + "%");
      line("Split", to_string(split));
    }
    for (const std::string& warning : warnings) {
      line("Warning", warning);
    }
    return out;
  }
};

}  // namespace modcomb
