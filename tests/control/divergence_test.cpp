// A loop that is not safe is refused, or else says so.

#include "support/random_plants.hpp"

namespace modcomb::testing {

TEST_CASE("the Riccati equation's solution is that of value iteration") {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const MatrixXd a = 0.6 * random.normal(4, 4);
    const MatrixXd b = random.normal(4, 2);
    const MatrixXd c = random.normal(1, 4);
    const MatrixXd q = times(c.transpose(), c);
    const MatrixXd r{{2, 0.5}, {0.5, 1}};
    MatrixXd p = q;
    MatrixXd gain;
    for (int k = 0; k < 500; ++k) {
      gain = solve(r + times(b.transpose(), times(p, b)), times(b.transpose(), times(p, a)));
      const MatrixXd closed = a - times(b, gain);
      p = q + times(gain.transpose(), times(r, gain)) + times(closed.transpose(), times(p, closed));
    }
    detail::Riccati riccati(4, 2);
    REQUIRE(riccati.solve(a, b, q, r));
    CHECK(gap(riccati.later_cost, p - q) < 1e-9);
    CHECK(gap(riccati.gain, gain) < 1e-9);
  }
}

TEST_CASE("a loop that cannot be made safe is refused when it is built") {
  const MatrixXd one_grows{{0.5, 0}, {0, 1.1}};
  check_refused(
      [&] {
        Controller{LinearPlant{one_grows, column({1, 0})}};
      },
      {"growing mode", "cannot reach"});
  check_refused(
      [&] {
        Controller{LinearPlant{one_grows, column({1, 1})}, {.q = column({1, 0})}};
      },
      {"growing mode", "options.q"});
  const HiddenPlant too_late{column({1.3}), column({1}), column({1}), column({0}), {15}};
  check_refused([&] { Controller{too_late}; }, {"10%", "dead time"});
}

TEST_CASE("a mode that the cost ignores may drift, as a position does under control of the speed") {
  Controller controller{free_mass(), {.q = column({0, 1})}};
  const ClosedLoop run =
      run_closed_loop(controller, free_mass(), VectorXd::Zero(2), MatrixXd::Ones(410, 2));
  CHECK(last_distance(run.states.col(1), column({1})) < 1e-6);
  CHECK(std::ranges::count(run.statuses, ControlStatus::optimal) == 400);
}

TEST_CASE("an unstable plant that its bounds cannot hold is reported from the first step") {
  const LinearPlant plant{column({1.2}), column({1})};  // they hold it up to |x| = 0.5
  const double start = GENERATE(0.49, 0.51, -5.0);
  Controller controller{plant, {.lower = column({-0.1}), .upper = column({0.1})}};
  const ClosedLoop run = run_closed_loop(controller, plant, column({start}), MatrixXd::Zero(70, 1));
  CHECK(std::ranges::count(
            run.statuses, start == 0.49 ? ControlStatus::optimal : ControlStatus::diverging) == 60);
}

TEST_CASE("a loop that diverges because its model is wrong says so for as long as it does") {
  const HiddenPlant model = first_order_plant();
  // The wrong sign, far more gain, a dead time that the model lacks, and an unstable plant.
  const HiddenPlant plant =
      GENERATE(first_order_plant(-0.2), first_order_plant(-0.01), first_order_plant(5),
               first_order_plant(0.6, 12), HiddenPlant{column({1.5}), column({0.02}), column({1})});
  CAPTURE(plant.a, plant.b);
  Controller controller{model};
  const ClosedLoop run = noisy_loop(controller, {plant}, column({0.5}), 1000);
  REQUIRE(run.states.cwiseAbs().maxCoeff() > 1e4);
  double peak = 0;
  for (Index k = 0; k < run.inputs.rows(); ++k) {
    peak = std::max(peak, std::abs(run.states(k)));
    CAPTURE(k, peak);
    REQUIRE((peak < 100 || run.statuses[k] != ControlStatus::optimal));
  }
}

TEST_CASE("new set points and large loads are no divergence") {
  const HiddenPlant model{
      MatrixXd{{1.6, -0.64}, {1, 0}}, column({0.04, 0}), MatrixXd{{1, 0}}, column({0}), {4}};
  Controller controller{model};
  RunningPlant plant{model};
  Random random(0);
  VectorXd y = column({0});
  for (int k = 0; k < 1200; ++k) {
    CAPTURE(k);
    plant.load = k < 900 ? 0 : 300;
    const double set_point =
        k < 100 ? 0 : std::pow(3, std::min(k / 100, 6)) / 10 * std::sin(0.02 * (k - 100));
    const ControlStep& step =
        controller.step(y + 0.01 * random.normal(1, 1), MatrixXd::Constant(10, 1, set_point));
    REQUIRE(step.optimal());
    y = plant(y, step.input);
  }
}

}  // namespace modcomb::testing
