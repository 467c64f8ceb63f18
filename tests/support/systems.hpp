#pragma once

// A user's own system in time, and recordings that are computed without the library.

#include <cmath>

#include "support/testing.hpp"

namespace modcomb::testing {

/// x0+ = a x0 + 0.3 x1, x1+ = -0.4 x0 + 0.6 x1 + u. One sensor reads sinh(c x0) + d u, so no state
/// is measured. Its parameters are (a, c, d).
struct SensedPlant {
  [[nodiscard]] SystemDescription description() const {
    const auto step = [](const double* s, double* next) {
      next[0] = s[3] * s[0] + 0.3 * s[1];
      next[1] = -0.4 * s[0] + 0.6 * s[1] + s[2];
    };
    const auto sensor = [](const double* s, double* y) {
      *y = std::sinh(s[4] * s[0]) + s[5] * s[2];
    };
    return {.layout = {.states = {"x0", "x1"}, .inputs = {"u"}},
            .dynamics = with_numerical_derivatives(step, 3, 2, values),
            .outputs = {"reading"},
            .output_function = with_numerical_derivatives(sensor, 3, 1, values)};
  }

  [[nodiscard]] VectorXd parameters() const { return values; }
  void set_parameters(const VectorXd& changed) { values = changed; }

  void fit(const std::vector<Trajectory>& recordings) { refine(*this, recordings); }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("SensedPlant");
    file("values", values);
  }

  VectorXd values = column({0.8, 0.7, 0.25});
};

struct SensedRun {
  Trajectory recording;
  MatrixXd states;
};

/// The plant with its default parameters, from (1, -0.5).
inline SensedRun sensed_run(Index rows, std::uint64_t seed) {
  SensedRun run{{MatrixXd(rows, 1), Random(seed).normal(rows, 1)}, MatrixXd(rows, 2)};
  double x0 = 1;
  double x1 = -0.5;
  for (Index k = 0; k < rows; ++k) {
    const double u = run.recording.inputs(k);
    run.states(k, 0) = x0;
    run.states(k, 1) = x1;
    run.recording.states(k) = std::sinh(0.7 * x0) + 0.25 * u;
    x1 = -0.4 * std::exchange(x0, 0.8 * x0 + 0.3 * x1) + 0.6 * x1 + u;
  }
  return run;
}

/// y+ = 0.9 y + (0.2 + 0.1 e) c, measured with this much noise. Its inputs are c and e.
inline Trajectory noisy_lag(Index rows, double noise, std::uint64_t seed) {
  Random random(seed);
  Trajectory run{MatrixXd::Zero(rows, 1), random.normal(rows, 2)};
  for (Index k = 0; k + 1 < rows; ++k) {
    run.states(k + 1) = 0.9 * run.states(k) + (0.2 + 0.1 * run.inputs(k, 1)) * run.inputs(k, 0);
  }
  run.states += noise * random.normal(rows, 1);
  return run;
}

}  // namespace modcomb::testing
