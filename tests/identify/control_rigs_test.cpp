// What `identify` finds must steer its plant, also after a trip through a file.

#include <modcomb/io/model_file.hpp>

#include "support/linear_plants.hpp"
#include "support/rigs.hpp"

namespace modcomb::testing {

TEST_CASE("rig: a plant with 8 rows of dead time settles at its set point under a horizon of 30") {
  const AnyModel model =
      identify_quickly(with_noise(first_order(random_steps(1000, 1), 8), 0.02, 2)).model;
  const ControllerOptions bounded{
      .horizon = 30, .r_change = column({0.1}), .lower = column({-1}), .upper = column({1})};
  for (const ControllerOptions& options : {ControllerOptions{.horizon = 30}, bounded}) {
    Controller controller{model, options};
    CHECK(controller.filter().sensor_noise()(0) == Approx(0.02).epsilon(0.2));
    RunningPlant plant{{column({0.9}), column({0.2}), column({1}), column({0}), {8}}};
    const ClosedLoop run = run_closed_loop(controller, plant, column({0}), MatrixXd::Ones(230, 1));
    CHECK(std::ranges::count(run.statuses, ControlStatus::optimal) == 200);
    CHECK(run.states.maxCoeff() < 1.05);
    CHECK((run.states.bottomRows(50).array() - 1).abs().maxCoeff() < 1e-4);
  }
}

TEST_CASE("rig: a heading that was logged with wraps turns the short way, from its saved model") {
  Trajectory log = with_noise(first_order(random_steps(1000, 1).array() + 0.3, 0, 1, 0.2), 0.01, 1);
  log.states = log.states.unaryExpr([](double angle) { return std::remainder(angle, 2 * pi); });
  const ScratchFile file("heading.json");
  save_model(file.path, identify(repair_recordings({{log}}), {.effort = Effort::quick}).model);
  Controller controller{AnyModel(load_model<Committee>(file.path)), {.r_change = column({0.1})}};
  const auto plant = [](const VectorXd& x, const VectorXd& c) {
    return column({std::remainder(x(0) + 0.2 * c(0), 2 * pi)});
  };
  const ClosedLoop run =
      run_closed_loop(controller, plant, column({3.1}), MatrixXd::Constant(210, 1, -3.1));
  CHECK(0.2 * run.inputs.sum() == Approx(0.083).margin(0.001));
}

TEST_CASE("rig: the best member of a committee steers a nonlinear plant along a limit") {
  const Identification found =
      identify_quickly(with_noise(wiener_plant(random_steps(1500, 1)), 0.02, 1));
  REQUIRE(found.committee().members().size() > 1);
  Controller controller{found.model,
                        {.horizon = 20,
                         .r_change = column({0.5}),
                         .lower = column({-1}),
                         .upper = column({1}),
                         .state_upper = column({0.7}),
                         .max_change = column({0.2})}};
  CHECK(controller.filter().label() == found.committee().labels()[0]);
  RunningPlant inner{{MatrixXd{{1.6, -0.75}, {1, 0}}, column({0.15, 0}), MatrixXd{{1, 0}}}};
  const auto plant = [&](const VectorXd& y, const VectorXd& c) {
    return column({std::tanh(1.5 * inner(y, c)(0))});
  };
  const ClosedLoop run = run_closed_loop(controller, plant, column({0}), MatrixXd::Ones(220, 1));
  CHECK(run.states.maxCoeff() < 0.72);
  CHECK(run.states(200) == Approx(0.7).margin(1e-3));
}

}  // namespace modcomb::testing
