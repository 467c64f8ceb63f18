// Loops at the default options must come to rest where they are asked to.

#include "support/random_plants.hpp"

namespace modcomb::testing {
namespace {

ControllerOptions within_unit_bounds(Index controls = 1) {
  return {.lower = VectorXd::Constant(controls, -1), .upper = VectorXd::Constant(controls, 1)};
}

bool is_always_optimal(const ClosedLoop& run) {
  return std::ranges::count(run.statuses, ControlStatus::optimal) == run.inputs.rows();
}

/// y+ = 1.85 y - 0.855 y[-1] - 0.05 u + 0.055 u[-1], whose zero lies at 1.1.
HiddenPlant inverse_response() {
  return {MatrixXd{{1.85, 1}, {-0.855, 0}}, column({-0.05, 0.055}), MatrixXd{{1, 0}}};
}

HiddenPlant with_gain(HiddenPlant plant, double factor) {
  plant.b *= factor;
  return plant;
}

/// y+ = 0.8 y + 0.2 shape(u), with derivatives by differences.
struct Hammerstein {
  [[nodiscard]] SystemDescription description() const {
    const auto next = [of = shape](const double* s, double* y) {
      *y = 0.8 * s[0] + 0.2 * of(s[1]);
    };
    return {.layout = {.states = {"y"}, .inputs = {"u"}},
            .dynamics = with_numerical_derivatives(next, 2, 1),
            .dead_times = {late}};
  }
  double (*shape)(double);
  Index late = 0;
};

}  // namespace

TEST_CASE("a plant with an inverse response settles") {
  const ControllerOptions options = GENERATE(ControllerOptions{}, within_unit_bounds());
  const double gain = GENERATE(0.9, 1.1);
  const AnyModel model =
      GENERATE(AnyModel(inverse_response()),
               fitted_to(inverse_response(), {.delays = 2, .input_delays = 2}, 0));
  Controller controller{model, options};
  const ClosedLoop run =
      noisy_loop(controller, {with_gain(inverse_response(), gain)}, column({0.5}), 400);
  CHECK(last_distance(run.states, column({0.5})) < 0.03);
  CHECK(last_distance(run.inputs, column({0.5 / gain})) < 0.2);
  CHECK(is_always_optimal(run));
}

TEST_CASE("an inverse response keeps a limit that only a slow approach can keep") {
  const double limit = GENERATE(-0.1, -0.02, 0.0);
  ControllerOptions options = within_unit_bounds();
  options.state_lower = column({limit});
  HiddenPlant plant = inverse_response();
  plant.b = column({-0.2, 0.205});  // a step to 0.5 first takes it below -0.4
  plant.dead_times = {GENERATE(0, 12)};
  CAPTURE(limit, plant.dead_times);
  Controller controller{plant, options};
  const ClosedLoop run = noisy_loop(controller, {plant}, column({0.5}), 600, 0);
  // It cannot leave a limit on which it rests without passing it a little.
  CHECK(run.states.minCoeff() > std::min(limit - 1e-4, -0.01));
  CHECK(last_distance(run.states, column({0.5})) < 1e-3);
  CHECK(std::ranges::count(run.statuses, ControlStatus::diverging) == 0);
}

TEST_CASE("a tank is drained to a low level, though the plan could take it below its bottom") {
  const auto next = [](const double* s, double* y) {
    *y = s[0] + 0.5 * s[1] - 0.25 * std::sqrt(s[0]);
  };
  struct Tank {
    [[nodiscard]] SystemDescription description() const {
      return {.layout = {.states = {"level"}, .inputs = {"inflow"}}, .dynamics = dynamics};
    }
    SampleFunction dynamics;
  };
  Controller controller{Tank{with_numerical_derivatives(next, 2, 1)},
                        {.lower = column({0}), .upper = column({3})}};
  const auto plant = [](const VectorXd& y, const VectorXd& c) -> VectorXd {
    return (y + 0.5 * c - 0.25 * y.cwiseSqrt()).cwiseMax(0);
  };
  const ClosedLoop run =
      run_closed_loop(controller, plant, column({4}), MatrixXd::Constant(200, 1, 0.04));
  CHECK(last_distance(run.states, column({0.04})) < 1e-4);
}

TEST_CASE("a plant with dead time settles under a model fitted to noise, whatever the horizon") {
  const Index late = GENERATE(3, 9, 12);
  const ControllerOptions options = GENERATE(ControllerOptions{}, within_unit_bounds());
  CAPTURE(late, options.lower);
  const HiddenPlant plant = first_order_plant(0.1, late);
  Controller controller{fitted_to(plant, {.input_delays = late + 1}, 0.01), options};
  const ClosedLoop run = noisy_loop(controller, {with_gain(plant, 1.1)}, column({0.5}), 300);
  CHECK(last_distance(run.states, column({0.5})) < 0.03);
  CHECK(run.states.maxCoeff() < 0.6);
  CHECK(is_always_optimal(run));
}

TEST_CASE("a set point beyond a limit rests at the limit") {
  const HiddenPlant plant = first_order_plant(0.1, 3);
  ControllerOptions options = GENERATE(ControllerOptions{}, within_unit_bounds());
  options.state_upper = column({0.5});
  Controller controller{fitted_to(plant, {.input_delays = 4}, 0.01), options};
  const ClosedLoop run = noisy_loop(controller, {plant}, column({0.9}), 300);
  CHECK(last_distance(run.states, column({0.5})) < 0.02);
  CHECK(last_distance(run.inputs, column({0.5})) < 0.15);
  CHECK(run.states.maxCoeff() < 0.52);
}

TEST_CASE("an exact model keeps a limit on an output that has no set point, moving and at rest") {
  // The second output is the speed of a mass, or the pressure that fills a tank.
  const LinearPlant plant =
      GENERATE(free_mass(), LinearPlant{MatrixXd{{0.9, 0.2}, {0, 0.5}}, column({0, 0.5})});
  Controller controller{plant, {.q = column({1, 0}), .state_upper = column({INFINITY, 0.4})}};
  const ClosedLoop run =
      run_closed_loop(controller, plant, VectorXd::Zero(2), MatrixXd::Constant(410, 2, 5));
  CHECK(run.states.col(1).maxCoeff() == Approx(0.4).margin(1e-6));
  CHECK(last_distance(run.states.col(0), column({plant.a(0, 0) == 1 ? 5 : 0.8})) < 1e-6);
  CHECK(is_always_optimal(run));
}

TEST_CASE("a set point beyond the bounds leaves the input on the right bound") {
  Controller controller{inverse_response(), within_unit_bounds()};
  const ClosedLoop run = noisy_loop(controller, {inverse_response()}, column({3}), 400);
  CHECK(last_distance(run.inputs, column({1})) == 0);
  CHECK(is_always_optimal(run));
}

TEST_CASE("a loop that cannot meet its reference rests at the steady state of least cost") {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const LinearPlant plant{0.25 * random.normal(3, 3), random.normal(3, 2)};
    const VectorXd reference = random.normal(3, 1);
    Controller controller{plant,
                          {.horizon = 3, .r = column({0.25, 0.25}), .resting = column({1, -1})}};
    const ClosedLoop run = run_closed_loop(controller, plant, VectorXd::Zero(3),
                                           reference.transpose().replicate(203, 1));
    const MatrixXd gain = solve(MatrixXd::Identity(3, 3) - plant.a, plant.b);
    const VectorXd best = solve(times(gain.transpose(), gain) + 0.25 * MatrixXd::Identity(2, 2),
                                times(gain.transpose(), reference) + 0.25 * column({1, -1}));
    CHECK(last_distance(run.inputs, best) < 1e-6);
  }
}

TEST_CASE("integrating and unstable plants settle under a load, within tight limits") {
  const LinearPlant mass = free_mass(0.3);
  const HiddenPlant model =
      GENERATE_COPY(HiddenPlant{column({1}), column({0.1}), column({1}), column({0}), {15}},
                    HiddenPlant{column({0.9995}), column({0.01}), column({1})},
                    HiddenPlant{column({1.02}), column({0.2}), column({1}), column({0}), {5}},
                    HiddenPlant{mass.a, mass.b, MatrixXd{{1, 0}}, column({0}), {2}});
  ControllerOptions options = within_unit_bounds();
  const double max_change = GENERATE(2.0, 0.1);
  options.max_change = column({max_change});
  CAPTURE(model.a, options.max_change);
  Controller controller{model, options};
  const ClosedLoop run = noisy_loop(controller, {with_gain(model, 1.1), 0.1}, column({3}), 800);
  CHECK(last_distance(run.states, column({3})) < 0.06);
  CHECK(is_always_optimal(run));
}

TEST_CASE("a nonlinear plant settles, also from where it is flat and behind a dead time") {
  const auto square = [](double u) { return u * u; };
  const auto saturation = [](double u) { return std::tanh(3 * u); };
  const Hammerstein model{GENERATE_COPY(+square, +saturation), GENERATE(0, 14)};
  CAPTURE(model.shape(1), model.late);
  Controller controller{model, {.lower = column({0}), .upper = column({2})}};
  controller.reset(column({0}));
  RunningPlant plant{{column({0.8}), column({0.22}), column({1}), column({0}), {model.late}}};
  Random random(0);
  VectorXd y = column({0});
  // The second set point is out of reach.
  for (const double set_point : {0.7, 10.0, 0.3}) {
    for (int k = 0; k < 120; ++k) {
      const ControlStep& step =
          controller.step(y + 0.003 * random.normal(1, 1), MatrixXd::Constant(10, 1, set_point));
      REQUIRE(step.status != ControlStatus::diverging);
      y = plant(y, column({model.shape(step.input(0))}));
    }
    CHECK(y(0) == Approx(std::min(set_point, 1.1 * model.shape(2))).margin(0.02));
  }
}

TEST_CASE("a lifted model holds a pendulum upright, though its features have growing modes") {
  const auto pendulum = [](const VectorXd& x, const VectorXd& torque) {
    const double speed = x(1) + 0.1 * (std::sin(x(0)) - 0.1 * x(1) + torque(0));
    return column({x(0) + 0.1 * speed, speed});
  };
  Random random(0);
  std::vector<Trajectory> recordings(100, Trajectory{MatrixXd(21, 2), MatrixXd(20, 1)});
  for (Trajectory& recording : recordings) {
    recording.states.row(0) << between(random, -2, 2), between(random, -2, 2);
    for (Index k = 0; k < 20; ++k) {
      recording.inputs(k) = between(random, -2, 2);
      recording.states.row(k + 1) =
          pendulum(recording.states.row(k), recording.inputs.row(k)).transpose();
    }
  }
  const auto last_angle = [&](const auto& model) {
    Controller controller{
        model, {.horizon = 15, .q = column({1, 0.1}), .lower = column({-2}), .upper = column({2})}};
    return run_closed_loop(controller, pendulum, column({0.8, 0}), MatrixXd::Zero(415, 2))
        .states(400, 0);
  };
  for (const int degree : {3, 5}) {
    KoopmanModel model{Structure::linear, Monomials{degree}};
    model.fit(recordings);
    CHECK(std::abs(last_angle(model)) < 0.05);
    CHECK(std::abs(last_angle(AnyModel{model})) < 0.05);
  }
}

TEST_CASE("without a reset, the first input is the one that holds the plant where it is") {
  const ControllerOptions options{.max_change = column({1})};
  const auto first_input = [&](const auto& model, double output) {
    Controller controller{model, options};
    return controller.step(column({output}), MatrixXd::Constant(10, 1, output)).input(0);
  };
  CHECK(first_input(LinearPlant{column({0.9}), column({0.2})}, 120) == Approx(60));
  CHECK(first_input(first_order_plant(0.2, 7), 120) == Approx(60));
  CHECK(first_input(fitted_to(inverse_response(), {.delays = 2, .input_delays = 2}, 0), 60) ==
        Approx(60));
  CHECK(first_input(Hammerstein{[](double u) { return u + u * u * u / 3600; }}, 120) == Approx(60));
}

TEST_CASE(
    "rig: hundreds of random stable plants settle, with noise and 10% of error in each gain") {
  for (int seed = 0; seed < 320; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const HiddenPlant model = random_plant(random);
    const Index inputs = model.b.cols();
    HiddenPlant plant = model;
    VectorXd steady(inputs);
    for (Index i = 0; i < inputs; ++i) {
      plant.b.col(i) *= random.uniform() < 0.5 ? 0.9 : 1.1;
      steady(i) = std::copysign(between(random, 0.3, 0.8), random.normal());
    }
    const VectorXd reachable = times(steady_gain(plant), steady);
    VectorXd set_point = reachable;
    ControllerOptions options = seed % 4 == 0 ? ControllerOptions{} : within_unit_bounds(inputs);
    if (seed % 4 == 2) {
      options.max_change = VectorXd::Constant(inputs, 0.05);
    } else if (seed % 4 == 3) {
      const double side = std::copysign(1.0, reachable(0));
      VectorXd& limit = side > 0 ? options.state_upper : options.state_lower;
      limit = VectorXd::Constant(reachable.size(), side * detail::infinity);
      limit(0) = reachable(0);
      set_point(0) += 0.4 * side;
    }
    Controller controller{seed % 5 == 0 ? with_delays_as_states(model) : model, options};
    const ClosedLoop run = noisy_loop(controller, {plant}, set_point, 600);
    CHECK(last_distance(run.states, reachable) < 0.05);
    CHECK(std::ranges::count(run.statuses, ControlStatus::diverging) == 0);
  }
}

TEST_CASE("rig: random plants leave the limit on which they start, with noise and a wrong gain") {
  for (int seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const HiddenPlant model = random_plant(random);
    const HiddenPlant plant = with_gain(model, seed % 2 == 0 ? 0.9 : 1.1);
    const VectorXd set_point = times(steady_gain(plant), VectorXd::Constant(model.b.cols(), 0.5));
    ControllerOptions options = within_unit_bounds(model.b.cols());
    const double side = std::copysign(1.0, set_point(0));
    VectorXd& limit = side > 0 ? options.state_lower : options.state_upper;
    limit = VectorXd::Constant(set_point.size(), -side * detail::infinity);
    limit(0) = 0;
    Controller controller{model, options};
    const ClosedLoop run = noisy_loop(controller, {plant}, set_point, 600);
    CHECK(last_distance(run.states, set_point) < 0.05);
    CHECK(std::ranges::count(run.statuses, ControlStatus::diverging) == 0);
  }
}

}  // namespace modcomb::testing
