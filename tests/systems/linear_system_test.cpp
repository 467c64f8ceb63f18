#include <modcomb/systems/linear_system.hpp>

#include "support/systems.hpp"

namespace modcomb::testing {
namespace {

struct GivenSystem {
  [[nodiscard]] SystemDescription description() const { return system; }
  SystemDescription system;
};

/// The change of a free run from rest when the input steps by a little, divided by that step.
MatrixXd simulated_step(const GivenSystem& model, double output, double input, Index rows) {
  const auto run_at = [&](double change) {
    Trajectory recording{MatrixXd::Constant(10 + rows, 1, output),
                         MatrixXd::Constant(10 + rows, 1, input)};
    recording.inputs.bottomRows(rows).array() += change;
    return free_run(model, recording, 10).states;
  };
  return (run_at(1e-5) - run_at(-1e-5)) / 2e-5;
}

TEST_CASE("the tangent of a model steps as the model does, whatever its layout") {
  // Each rests at y = 1 for u = 1.
  const auto lagged = [](const double* s, double* y) {
    *y = 0.6 * s[0] * s[1] - 0.2 * s[1] + 0.4 * s[2] * s[2] + 0.2 * s[4];
  };
  const auto rate = [](const double* s, double* y) { *y = s[1] - s[0] * s[0] * s[0]; };
  const auto check = [](Layout layout, const auto& formula, const Columns& dead_times = {}) {
    layout.states = {"y"};
    layout.inputs = {"u"};
    const GivenSystem model{
        {.layout = layout,
         .dynamics = with_numerical_derivatives(formula, std::ssize(layout.column_names()), 1),
         .dead_times = dead_times}};
    CHECK(gap(linearise(model, column({1}), column({1})).step_response(0, 30),
              simulated_step(model, 1, 1, 30)) < 1e-6);
  };
  check({.delays = 2, .input_delays = 3}, lagged);
  check({.delays = 2, .input_delays = 2, .feedthrough = true}, lagged);
  check({.delays = 2, .input_delays = 3}, lagged, {4});
  check({.target = Target::rate, .time_step = 0.2, .substeps = 2}, rate);
  check({.target = Target::rate, .sampled_inputs = true, .time_step = 0.2}, rate);
  check({.target = Target::increment},
        [&](const double* s, double* y) { *y = 0.1 * (s[1] - s[0] * s[0]); });
}

TEST_CASE("a long line of delays has its poles exactly at zero") {
  LinearSystem system{MatrixXd::Zero(60, 60), MatrixXd::Identity(60, 1),
                      MatrixXd::Identity(60, 60).bottomRows(1), column({0})};
  system.a.diagonal(-1).setOnes();
  system.a(59, 59) = 0.5;
  CHECK(system.poles()(0) == 0.5);
  CHECK(system.poles()(1) == 0.0);
  CHECK(gap(system.gain(), column({2})) < 1e-14);
  check_refused([&] { static_cast<void>(system.step_response(1, 5)); }, {"1", "inputs"});
  system.d.resize(2, 1);
  check_refused([&] { static_cast<void>(system.poles()); }, {"2 x 1", "outputs x inputs"});
}

TEST_CASE("a dead time delays the inputs of every kind of prediction") {
  const auto lag = [](const double* s, double* y) { *y = 0.5 * s[0] + s[1]; };
  const GivenSystem model{{.layout = {.states = {"y"}, .inputs = {"u"}},
                           .dynamics = with_numerical_derivatives(lag, 2, 1),
                           .dead_times = {2}}};
  const Trajectory recording{column({0, 1, 1.5, 1.75, 2.875, 5.4375}), column({1, 2, 4, 0, 0, 0})};
  CHECK(simulate(model, column({0}), 5, recording.inputs).states == recording.states.bottomRows(5));
  CHECK(free_run(model, recording).states == recording.states.bottomRows(3));
  CHECK(predict_ahead(model, recording, 2).states == recording.states.bottomRows(4));
}

}  // namespace
}  // namespace modcomb::testing
