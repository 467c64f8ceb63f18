#pragma once

// A predictor's model at its usual operating point, on which a controller is tuned.

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/control/detail/lift_tangent.hpp>
#include <modcomb/control/detail/stage.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/systems/control_model.hpp>

namespace modcomb::detail {

/// How an estimate of z answers a surprise, which is the true z less its prediction.
struct EstimatorGains {
  Eigen::MatrixXd gain;   ///< corrects the present estimate
  Eigen::MatrixXd carry;  ///< corrects the next prediction
};

struct NominalModel {
  AffineStep step;
  bool is_linear = false;  ///< whether the step is the same elsewhere
  /// For a factor on the filter's process noise. Empty if all of z is measured.
  std::function<EstimatorGains(double)> estimator = {};
};

/// The middle of the bounds, or without two bounds the nearest to `resting`. `options` have been
/// `checked`.
inline Eigen::VectorXd middle_controls(const ControllerOptions& options) {
  Eigen::VectorXd controls = (options.lower + options.upper) / 2;
  for (Index i = 0; i < controls.size(); ++i) {
    if (!std::isfinite(controls(i))) {
      controls(i) = std::clamp(options.resting(i), options.lower(i), options.upper(i));
    }
  }
  return controls;
}

/// Starts the predictor from these values, and leaves it there.
template <class Predictor>
NominalModel nominal_model_of(Predictor& predictor, const Eigen::VectorXd& measurement,
                              const Eigen::VectorXd& controls, const Eigen::VectorXd& externals) {
  const std::vector<Tap> taps = predictor.taps();
  const Index stage = longest_lag(taps);
  const auto step_at = [&](double shift) {
    const auto shifted = [&](const Eigen::VectorXd& values) -> Eigen::VectorXd {
      return values.array() + shift * (1 + values.array().abs());
    };
    const Eigen::MatrixXd row = shifted(externals).transpose();
    const Eigen::MatrixXd plan = shifted(controls).replicate(1, stage + 1);
    Eigen::VectorXd z = Eigen::VectorXd::Zero(predictor.sizes().lifted);
    predictor.reset();
    predictor.observe(shifted(measurement), Eigen::VectorXd::Constant(measurement.size(), NAN),
                      shifted(controls), row, z);
    AffineStep step = blank_step(z.size(), std::ssize(taps));
    predictor.find_step({stage, z.data(), plan.data(), row}, step);
    LiftTangent(predictor.sizes()).confine(predictor, z, z, step);
    return step;
  };
  const AffineStep elsewhere = step_at(0.1);
  const AffineStep step = step_at(0);
  return {step, step.a.isApprox(elsewhere.a, 1e-6) && step.b.isApprox(elsewhere.b, 1e-6)};
}

}  // namespace modcomb::detail
