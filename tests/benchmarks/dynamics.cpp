// Arguments: "edmd", a trajectory of 4 states and the repeats; or "rollout", a trajectory of 3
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
  benchmark::print("seconds", benchmark::best_of(repeats, fit));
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

void rollout(const Eigen::MatrixXd& states, Index steps) {
  constexpr int repeats = 200;
  DynamicalModel model{LeastSquares{Monomials{3}}};
  model.fit(Trajectory{.states = states});
  const Eigen::MatrixXd start = states.topRows(1);
  const Eigen::Matrix<double, 20, 3> coefficients = model.learner().coefficients();

  Eigen::MatrixXd run;
  const auto by_library = [&] { run = model.simulate(start, steps).states; };
  benchmark::print("seconds", benchmark::best_of(repeats, by_library));
  benchmark::print("answer", run.transpose());
  const auto by_hand = [&] { run = hand_written(coefficients, start.transpose(), steps); };
  benchmark::print("hand_written_seconds", benchmark::best_of(repeats, by_hand));
  benchmark::print("hand_written_answer", run.transpose());
}

void dynamics(const benchmark::Arguments& arguments) {
  const int count = std::stoi(arguments.at(2));
  if (arguments.at(0) == "edmd") {
    edmd(benchmark::read_array(arguments.at(1), 4), count);
  } else {
    rollout(benchmark::read_array(arguments.at(1), 3), count);
  }
}

}  // namespace

int main(int argc, char** argv) { return benchmark::run(argc, argv, dynamics); }
