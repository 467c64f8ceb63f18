#pragma once

// The result of running a system forward.

#include <modcomb/core/matrix.hpp>
#include <optional>
#include <string>
#include <string_view>

namespace modcomb {

enum class RolloutStatus {
  completed,
  diverged,       ///< a state was not finite
  not_converged,  ///< no solution was found for an implicit step
};

constexpr std::string_view to_string(RolloutStatus status) {
  if (status == RolloutStatus::completed) {
    return "completed";
  }
  return status == RolloutStatus::diverged ? "diverged" : "an implicit step did not converge";
}

/// Predicted outputs, a row for each step. What was given is not repeated.
struct Rollout {
  Eigen::MatrixXd states;  ///< the measured states, or the outputs; only the finite ones
  RolloutStatus status = RolloutStatus::completed;
  std::optional<Index> failed_step;  ///< the first, from 1, that gave no state
  Eigen::MatrixXd hidden = {};       ///< the same rows of the states that are not measured
  /// The ends of a 90% band about `states`, from a model that knows its errors; otherwise empty.
  Eigen::MatrixXd low = {};
  Eigen::MatrixXd high = {};
  std::string cause = {};  ///< of a failure, if the model can tell where it lies

  [[nodiscard]] bool completed() const { return status == RolloutStatus::completed; }
};

}  // namespace modcomb
