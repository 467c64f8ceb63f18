// Arguments: the repeats, the Silverbox's CSV file, the steps, and the training rows. Times free
// runs of two models of the circuit on its multisine test, each beside a loop that is written for
// that model alone.

#include <modcomb/identify/state_space_model.hpp>
#include <modcomb/learners/shallow_network.hpp>

#include "../../examples/measured/silverbox.hpp"
#include "measure.hpp"

namespace {

using namespace modcomb;
namespace circuit = measured::silverbox;

/// Linear in ten outputs and eleven inputs, plus a constant and degrees 2 and 3 in six outputs.
Eigen::MatrixXd regression_by_hand(const Eigen::Vector<double, 21>& linear,
                                   const Eigen::Vector<double, 78>& spring,
                                   const Trajectory& test) {
  const Index rows = test.states.rows();
  Eigen::VectorXd y = test.states;
  for (Index k = circuit::given; k < rows; ++k) {
    const double* const u = &test.inputs(k, 0);
    const double* const past = &y(k - 1);
    double of_outputs = 0;
    double of_inputs = spring(0) + linear(20) * u[-10];
#pragma GCC unroll 10
    for (int i = 9; i >= 0; --i) {
      of_outputs += linear(i) * past[-i];
      of_inputs += linear(10 + i) * u[-i];
    }
    // Horner's rule, unrolled, and with the newest output last, since it is the last to be known.
    double of_spring = 0;
    int square = 21;
    int cube = 77;
#pragma GCC unroll 6
    for (int a = 5; a >= 0; --a) {
      double with_a = 0;
#pragma GCC unroll 6
      for (int b = 5; b >= a; --b) {
        double with_b = spring(square--);
#pragma GCC unroll 6
        for (int c = 5; c >= b; --c) {
          with_b += spring(cube--) * past[-c];
        }
        with_a += with_b * past[-b];
      }
      of_spring += with_a * past[-a];
    }
    y(k) = of_inputs + of_outputs + of_spring;
  }
  return y.tail(rows - circuit::given);
}

constexpr int order = 4;
constexpr int units = 8;

/// In Eigen's matrices of fixed size, which it unrolls and vectorises.
Eigen::MatrixXd network_by_hand(const detail::StateSpacePart& part, Eigen::Vector<double, order> x,
                                const Eigen::VectorXd& inputs) {
  const detail::ShallowWeights weights =
      part.learner().target<detail::ShallowAtSample>()->weights();
  const Eigen::Matrix<double, units, order + 2> v = weights.hidden;
  const Eigen::Matrix<double, order, order + 2 + units> step =
      weights.readout.leftCols(order).transpose();
  const Eigen::Vector<double, order + 2 + units> output = weights.readout.col(order);
  const Eigen::Array<double, units, 1> lower = weights.lower;
  const Eigen::Array<double, units, 1> upper = weights.upper;
  const detail::Signals& scales = part.signals();
  Eigen::MatrixXd y(inputs.size(), 1);
  for (Index k = 0; k < inputs.size(); ++k) {
    const double u = (inputs(k) - scales.of_inputs.means(0)) / scales.of_inputs.deviations(0);
    const Eigen::Array<double, units, 1> z =
        (v.col(0) + u * v.col(order + 1) + v.middleCols<order>(1).lazyProduct(x))
            .array()
            .max(lower)
            .min(upper);
    const Eigen::Vector<double, units> hidden = z / (1 + z * z).sqrt();
    const double value = output(0) + u * output(order + 1) + output.segment<order>(1).dot(x) +
                         output.tail<units>().dot(hidden);
    y(k) = scales.of_outputs.means(0) + scales.of_outputs.deviations(0) * value;
    x = (step.col(0) + u * step.col(order + 1) + step.middleCols<order>(1).lazyProduct(x) +
         step.rightCols<units>().lazyProduct(hidden))
            .eval();
  }
  return y;
}

void free_runs(const benchmark::Arguments& arguments) {
  const circuit::Benchmark data = circuit::read(arguments.at(1));
  const Index steps = std::stol(arguments.at(2));
  const Trajectory training = rows_of(data.training, 0, std::stol(arguments.at(3)));
  const Trajectory test = rows_of(data.tests.front().second, 0, circuit::given + steps);
  const auto measure = [&](const std::string& name, const std::function<Eigen::MatrixXd()>& run) {
    Eigen::MatrixXd outputs;
    benchmark::print(name + "_seconds",
                     benchmark::times(std::stoi(arguments.at(0)), [&] { outputs = run(); }));
    benchmark::print(name + "_answer", outputs);
  };
  benchmark::print("measured", test.states.bottomRows(steps));

  // The example's second model. More rows or a refinement would change only its coefficients.
  DynamicalModel regression{AcceleratedCombiner{LeastSquares{}, circuit::spring()},
                            circuit::layout()};
  regression.fit(training);
  measure("silverbox", [&] { return regression.free_run(test, circuit::given).states; });
  measure("silverbox_by_hand", [&] {
    return regression_by_hand(regression.learner().g().coefficients(),
                              regression.learner().h().coefficients(), test);
  });

  // Both sides are handed the starting state, so neither spends time on estimating it.
  StateSpaceModel network{ShallowNetwork{{.units = units}}, {.order = order, .max_iterations = 20}};
  network.fit(training);
  const Eigen::MatrixXd start = network.estimate_states(rows_of(test, 0, circuit::given));
  const SystemDescription system = network.description();
  measure("network", [&] { return network.simulate(start, steps, test.inputs).states; });
  measure("network_by_hand", [&]() -> Eigen::MatrixXd {
    return network_by_hand(*system.dynamics.target<detail::StateSpacePart>(),
                           start.bottomRows(1).transpose(), test.inputs.bottomRows(steps + 1))
        .bottomRows(steps);
  });
}

const benchmark::Registration free_runs_registration("free_runs", free_runs);

}  // namespace
