#pragma once

// Small models of equations and their data.

#include <modcomb/identify/equations.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {

/// Statements between semicolons.
inline EquationModel equations_of(std::string statements) {
  std::ranges::replace(statements, ';', '\n');
  return EquationModel(statements);
}

/// A recording at these times in which nothing is measured.
inline Trajectory unmeasured(const EquationModel& model, const VectorXd& times,
                             const MatrixXd& inputs = {}) {
  return {MatrixXd::Constant(times.size(), std::ssize(model.equations().outputs), NAN), inputs,
          times};
}

/// The outputs at all of these times, under the model's present parameters.
inline MatrixXd outputs_of(const EquationModel& model, const VectorXd& times,
                           const MatrixXd& inputs = {}) {
  const Rollout run = model.fitted_run(unmeasured(model, times, inputs), model.parameters());
  INFO(run.cause);
  REQUIRE(run.completed());
  return run.states;
}

/// 2 exp(-0.6 t) for t from 0 to 5, with noise.
inline Trajectory noisy_decay(Index rows = 20, double noise = 0.02, std::uint64_t seed = 0) {
  const VectorXd times = grid(rows, 0, 5);
  return {
      2 * (-0.6 * times.array()).exp().matrix() + noise * Random(seed).normal(rows, 1), {}, times};
}

inline Identification quick_fit(const std::string& statements,
                                const std::vector<Trajectory>& recordings) {
  return identify(equations_of(statements), recordings, {.effort = Effort::quick});
}

inline std::string warnings_in(const Identification& found) {
  return detail::join(found.model.warnings(), "\n");
}

/// Whether a fitted value lies within so many of its standard errors of the truth.
inline bool is_close(const FittedParameter& fitted, double truth, double errors = 4) {
  return std::abs(fitted.value - truth) < errors * fitted.standard_error &&
         fitted.verdict == ParameterVerdict::determined;
}

}  // namespace modcomb::testing
