#pragma once

// What a `Controller` takes, and what each of its steps reports.

#include <modcomb/core/matrix.hpp>
#include <string_view>

namespace modcomb {

/// A vector, or a row or column of a matrix, read in place.
using VectorView = Eigen::Ref<const Eigen::VectorXd, 0, Eigen::InnerStride<>>;

/// A matrix, or some of its rows, read in place.
using MatrixView = Eigen::Ref<const Eigen::MatrixXd>;

/// Over the horizon, the controller minimises the sum of
///
///     (x - reference)' q (x - reference) + (c - resting)' r (c - resting) + dc' r_change dc
///
/// where dc is the change of the controls c from one step to the next. All are in the user's
/// units. A weight is a symmetric, positive semi-definite matrix, or a vector for its diagonal.
struct ControllerOptions {
  Index horizon = 10;
  Eigen::MatrixXd q = {};           ///< the identity if empty
  Eigen::MatrixXd r = {};           ///< zero if empty
  Eigen::MatrixXd q_terminal = {};  ///< in place of q at the last step; q if empty
  Eigen::MatrixXd r_change = {};    ///< zero if empty
  Eigen::VectorXd lower = {};       ///< of the controls; none if empty, and entries may be infinite
  Eigen::VectorXd upper = {};
  Eigen::VectorXd resting = {};  ///< the controls that cost nothing; zero if empty
  /// From 0 to 1: the share of each one-step prediction error that is added to an estimate of the
  /// model's offset. It removes the steady error of a wrong model, and passes noise on.
  double offset_gain = 0;
  /// Whether a step starts from the last plan, moved on by one step.
  bool warm_start = true;
  /// For one convex problem. An iteration makes one bound active or inactive.
  int max_iterations = 1000;
  /// For a model that is not affine: how many convex problems each of its two descents may take.
  int max_linearisations = 50;
};

enum class ControlStatus {
  optimal,          ///< locally so, for a model that is not affine
  iteration_limit,  ///< the plan is no worse than the one that the step started from
  shortened,        ///< optimal over fewer steps, since the model's growth would drown the rest
  non_finite,       ///< the model predicted NaN or infinity, so the last plan goes on
};

constexpr std::string_view to_string(ControlStatus status) {
  if (status == ControlStatus::optimal || status == ControlStatus::shortened) {
    return status == ControlStatus::optimal ? "optimal" : "optimal over a shortened horizon";
  }
  return status == ControlStatus::iteration_limit ? "iteration limit reached"
                                                  : "the model predicted NaN or infinity";
}

/// The result of `Controller::step`.
struct ControlStep {
  Eigen::VectorXd input;  ///< the controls to apply now; within the bounds, whatever the status
  ControlStatus status = ControlStatus::optimal;
  int iterations = 0;

  [[nodiscard]] bool optimal() const { return status == ControlStatus::optimal; }
};

}  // namespace modcomb
