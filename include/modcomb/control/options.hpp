#pragma once

// What a `Controller` and a `KalmanFilter` take, and what each step of control reports.

#include <modcomb/core/matrix.hpp>
#include <string_view>

namespace modcomb {

/// For a `KalmanFilter`. Each is left to the model where it is empty.
struct KalmanOptions {
  /// The standard deviation of each output's measurement.
  Eigen::VectorXd sensor_noise = {};
  /// For each of the model's states, the standard deviation of what one step misses.
  Eigen::VectorXd process_noise = {};
  /// For each output, the full turn if it is an angle that may wrap, and else 0.
  Eigen::VectorXd periods = {};
};

/// The controller plans the controls over the horizon. It minimises the sum, over all future steps,
/// of
///
///     (x - reference)' q (x - reference) + (c - resting)' r (c - resting) + dc' r_change dc
///
/// where dc is the change of the controls c from one step to the next. All are in the user's
/// units. A weight is a symmetric, positive semi-definite matrix, or a vector for its diagonal.
/// For a system in time, x stands for its measured outputs.
struct ControllerOptions {
  Index horizon = 10;
  Eigen::MatrixXd q = {};           ///< the identity if empty
  Eigen::MatrixXd r = {};           ///< zero if empty
  Eigen::MatrixXd q_terminal = {};  ///< in place of q at the last step; q if empty
  /// If this and r are empty, the controller chooses it. If only this is, it is zero.
  Eigen::MatrixXd r_change = {};
  Eigen::VectorXd lower = {};  ///< of the controls; none if empty, and entries may be infinite
  Eigen::VectorXd upper = {};
  Eigen::VectorXd resting = {};  ///< the controls that cost nothing; zero if empty
  /// From 0 to 1: the share of each one-step prediction error that is added to an estimate of the
  /// model's offset. It removes the steady error of a wrong model, and passes noise on. With 0,
  /// the controller chooses it.
  double offset_gain = 0;
  /// Whether a step starts from the last plan, moved on by one step.
  bool warm_start = true;
  /// For one convex problem. An iteration makes one more bound or limit active.
  int max_iterations = 1000;
  /// For a model that is not affine: how many convex problems each of its two descents may take.
  int max_linearisations = 50;

  /// Limits on the predicted x; none if empty, and entries may be infinite. They are soft: where no
  /// plan can keep them, the plan breaks them as little as it can.
  Eigen::VectorXd state_lower = {};
  Eigen::VectorXd state_upper = {};
  /// The most that each control may change in one step; entries may be infinite. It is hard.
  Eigen::VectorXd max_change = {};
  /// How many times more an excess over a limit costs than an equal error in tracking. Lower it for
  /// calmer controls near a limit.
  double limit_weight = 1e10;
  /// For each entry of x, the full turn if it is an angle, and else 0. An angle may be measured and
  /// asked for in any turn, and goes the short way. By default, those that the model knows.
  Eigen::VectorXd periods = {};

  // These are for a system in time.

  /// The names of the inputs that are known but not chosen. The others are the controls.
  Names externals = {};
  /// These mean what they do in `KalmanOptions`.
  Eigen::VectorXd sensor_noise = {};
  Eigen::VectorXd process_noise = {};

  // These are for any model.

  /// False leaves the model's offset unestimated, whatever `offset_gain`.
  bool removes_offsets = true;
  /// False ends the cost at the horizon, for a model that holds no further. The controller then
  /// has no steady-state target and tunes nothing, so a stable loop is up to you.
  bool infinite_horizon = true;
};

enum class ControlStatus {
  optimal,          ///< locally so, for a model that is not affine
  iteration_limit,  ///< the plan is no worse than the one that the step started from
  shortened,        ///< optimal over fewer steps, since the model's growth would drown the rest
  non_finite,       ///< the model predicted NaN or infinity, so the last plan goes on
  /// The plan predicts an excess over `state_lower` or `state_upper`, of more than any known sensor
  /// noise. Or the last input lay so far outside the bounds that the way back to them is more than
  /// `max_change`.
  limit_broken,
  /// The errors have kept growing, or the limits on the controls are too tight to hold an unstable
  /// model from where it is.
  diverging,
};

constexpr std::string_view to_string(ControlStatus status) {
  switch (status) {
    case ControlStatus::optimal:
      return "optimal";
    case ControlStatus::iteration_limit:
      return "iteration limit reached";
    case ControlStatus::shortened:
      return "optimal over a shortened horizon";
    case ControlStatus::limit_broken:
      return "a limit cannot be kept";
    case ControlStatus::diverging:
      return "the loop is diverging";
    default:
      return "the model predicted NaN or infinity";
  }
}

/// The result of `Controller::step`.
struct ControlStep {
  Eigen::VectorXd input;  ///< the controls to apply now; within the bounds, whatever the status
  ControlStatus status = ControlStatus::optimal;
  int iterations = 0;
  /// For each entry of x, the most by which the plan predicts it to pass a limit.
  Eigen::VectorXd excess = {};

  [[nodiscard]] bool optimal() const { return status == ControlStatus::optimal; }
};

}  // namespace modcomb
