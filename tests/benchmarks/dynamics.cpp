// Arguments: the repeats; then "edmd" and a trajectory of 4 states, or "rollout", a trajectory of 3
// states and the steps.

#include <modcomb/modcomb.hpp>

#include "measure.hpp"

namespace {

using namespace modcomb;

void edmd(const Eigen::MatrixXd& states, int repeats) {
  const Index pairs = states.rows() - 1;
  Eigen::MatrixXd koopman;
  const auto fit = [&] {
    Edmd model{Monomials{3}};
    model.fit(states.topRows(pairs), states.bottomRows(pairs));
    koopman = model.koopman_matrix();
  };
  benchmark::print("seconds", benchmark::times(repeats, fit));
  benchmark::print("answer", koopman.transpose());
}

/// The loop that one would write for a cubic map of three states and no other.
Eigen::MatrixXd hand_written(const Eigen::Matrix<double, 20, 3>& coefficients,
                             Eigen::Vector3d state, Index steps) {
  Eigen::MatrixXd states(steps, 3);
  for (Index k = 0; k < steps; ++k) {
    const double x = state(0);
    const double y = state(1);
    const double z = state(2);
    // Nested, so that few operations wait for each other.
    const auto next = [&](const auto& c) {
      const double with_x = c(1) + x * (c(4) + x * c(10) + y * c(11) + z * c(12)) +
                            y * (c(5) + y * c(13) + z * c(14)) + z * (c(6) + z * c(15));
      const double with_y = c(2) + y * (c(7) + y * c(16) + z * c(17)) + z * (c(8) + z * c(18));
      const double with_z = c(3) + z * (c(9) + z * c(19));
      return c(0) + z * with_z + y * with_y + x * with_x;
    };
    state << next(coefficients.col(0)), next(coefficients.col(1)), next(coefficients.col(2));
    states.row(k) = state;
  }
  return states;
}

/// Runs one cubic map in three ways.
void rollout(const Eigen::MatrixXd& states, Index steps, int repeats) {
  const auto fitted = [&](const auto& dictionary) {
    DynamicalModel model{LeastSquares{dictionary}};
    model.fit(Trajectory{.states = states});
    return model;
  };
  // Monomials of a few columns get an unrolled Horner kernel. The same terms behind a choice of
  // columns are formed one by one, as the features of all other dictionaries are.
  const auto horner = fitted(Monomials{3});
  const auto general = fitted(on_columns(Monomials{3}, {0, 1, 2}));
  const Eigen::Matrix<double, 20, 3> coefficients = horner.learner().coefficients();
  const Eigen::MatrixXd start = states.topRows(1);

  const auto measure = [&](const std::string& prefix, const auto& free_run) {
    Eigen::MatrixXd run;
    benchmark::print(prefix + "seconds", benchmark::times(repeats, [&] { run = free_run(); }));
    benchmark::print(prefix + "answer", run.transpose());
  };
  measure("", [&] { return horner.simulate(start, steps).states; });
  measure("general_", [&] { return general.simulate(start, steps).states; });
  measure("hand_written_", [&] { return hand_written(coefficients, start.transpose(), steps); });
}

void dynamics(const benchmark::Arguments& arguments) {
  const int repeats = std::stoi(arguments.at(0));
  if (arguments.at(1) == "edmd") {
    edmd(benchmark::read_array(arguments.at(2), 4), repeats);
  } else {
    rollout(benchmark::read_array(arguments.at(2), 3), std::stol(arguments.at(3)), repeats);
  }
}

const benchmark::Registration dynamics_registration("dynamics", dynamics);

}  // namespace
