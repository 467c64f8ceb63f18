#pragma once

// Simulated plants as a rig would record them.

#include <cmath>
#include <modcomb/identify.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {

/// Random levels in [-1, 1], each held for 5 to 30 rows, times `stretch`.
inline MatrixXd random_steps(Index rows, std::uint64_t seed, Index stretch = 1) {
  Random random(seed);
  MatrixXd levels(rows, 1);
  for (Index k = 0; k < rows;) {
    const Index held =
        std::min(rows - k, stretch * (5 + static_cast<Index>(26 * random.uniform())));
    levels.middleRows(k, held).setConstant(2 * random.uniform() - 1);
    k += held;
  }
  return levels;
}

/// y[k+1] = pole y[k] + gain u[k - dead_time], from rest.
inline Trajectory first_order(const MatrixXd& u, Index dead_time = 0, double pole = 0.9,
                              double gain = 0.2) {
  Trajectory run{MatrixXd::Zero(u.rows(), 1), u};
  for (Index k = 0; k + 1 < u.rows(); ++k) {
    run.states(k + 1) = pole * run.states(k) + (k >= dead_time ? gain * u(k - dead_time) : 0);
  }
  return run;
}

inline Trajectory with_noise(Trajectory run, double deviation, std::uint64_t seed) {
  run.states += deviation * Random(seed).normal(run.states.rows(), run.states.cols());
  return run;
}

/// A damped oscillator behind a sensor that saturates softly. No lagged linear model can undo that.
inline Trajectory wiener_plant(const MatrixXd& u) {
  Trajectory run{MatrixXd::Zero(u.rows(), 1), u};
  Eigen::Vector2d x{0, 0};
  for (Index k = 0; k < u.rows(); ++k) {
    run.states(k) = std::tanh(1.5 * x(0));
    x = {1.6 * x(0) - 0.75 * x(1) + 0.15 * u(k), x(0)};
  }
  return run;
}

/// The RMSE of a free run on `measured` against the noise-free `truth`.
template <DynamicalSystem M>
double error_against(const M& model, const Trajectory& measured, const Trajectory& truth,
                     Index given = 50) {
  return rmse(free_run(model, measured, given),
              truth.states.bottomRows(truth.states.rows() - given));
}

inline Names kinds_of(const std::vector<Finding>& findings) {
  Names kinds;
  for (const Finding& finding : findings) {
    kinds.emplace_back(to_string(finding.kind));
  }
  return kinds;
}

inline Identification identify_quickly(const Trajectory& recording) {
  return identify(recording, {.effort = Effort::quick});
}

}  // namespace modcomb::testing
