#include "support/linear_plants.hpp"
#include "support/quadratic_program.hpp"

namespace modcomb::testing {
namespace {

/// The outputs of all stages in turn, for a plan.
using Simulation = std::function<VectorXd(const VectorXd&)>;

Simulation simulation_from(const LinearPlant& plant, const VectorXd& state) {
  return [=](const VectorXd& plan) {
    const Index controls = plant.b.cols();
    MatrixXd states(state.size(), plan.size() / controls);
    for (Index k = 0; k < states.cols(); ++k) {
      states.col(k) =
          plant(k > 0 ? states.col(k - 1) : state, plan.segment(k * controls, controls));
    }
    return VectorXd(states.reshaped());
  };
}

/// The problem that the manual states, for diagonal weights. With `excess_weights`, each output
/// has one more unknown: its excess over the limits.
QuadraticProgram stated_problem(const Simulation& simulate, const ControllerOptions& options,
                                const VectorXd& last, const MatrixXd& reference,
                                const VectorXd& excess_weights = {}) {
  const Index controls = last.size();
  const Index moves = options.horizon * controls;
  const VectorXd free = simulate(VectorXd::Zero(moves));
  const Index n = moves + (excess_weights.size() > 0 ? free.size() : 0);
  MatrixXd outputs = MatrixXd::Zero(free.size(), n + 1);
  outputs.col(n) = free;
  for (Index i = 0; i < moves; ++i) {
    outputs.col(i) = simulate(VectorXd::Unit(moves, i)) - free;
  }
  QuadraticProgram program;
  const VectorXd one = VectorXd::Unit(n + 1, n);
  const auto keep = [&](const VectorXd& value, double lower, double upper, const VectorXd& excess) {
    if (std::isfinite(lower)) {
      program.limits.emplace_back(lower * one - value - excess);
    }
    if (std::isfinite(upper)) {
      program.limits.emplace_back(value - upper * one - excess);
    }
  };
  const auto weigh = [&](const MatrixXd& weights, Index i, const VectorXd& error) {
    program.terms.emplace_back(std::sqrt(weights.size() > 0 ? weights(i) : 0) * error);
  };
  for (Index i = 0; i < moves; ++i) {
    const Index c = i % controls;
    const VectorXd move = VectorXd::Unit(n + 1, i);
    const VectorXd change =
        move - (i < controls ? VectorXd(last(c) * one) : VectorXd::Unit(n + 1, i - controls));
    weigh(options.r, c, move);
    weigh(options.r_change, c, change);
    keep(move, options.lower(c), options.upper(c), 0 * one);
    keep(change, -options.max_change(c), options.max_change(c), 0 * one);
  }
  for (Index i = 0; i < free.size(); ++i) {
    const Index y = i % reference.cols();
    const VectorXd excess = n > moves ? VectorXd::Unit(n + 1, moves + i) : VectorXd(0 * one);
    weigh(options.q, y, outputs.row(i).transpose() - reference(i / reference.cols(), y) * one);
    weigh(excess_weights, y, excess);
    keep(outputs.row(i), options.state_lower(y), options.state_upper(y), excess);
  }
  return program;
}

VectorXd flat_plan(const auto& controller) { return controller.plan().transpose().reshaped(); }

ControllerOptions limited_options(int seed) {
  return over_horizon_only({.horizon = 2 + seed % 7,
                            .q = column({1, 0.5, seed % 3 * 1.0}),
                            .r = column({0.01, 0.1}),
                            .r_change = column({seed % 2 * 0.1, 0}),
                            .lower = column({-0.6, -1}),
                            .upper = column({0.4, 0}).array() + 0.3,
                            .state_lower = column({-0.5, -detail::infinity, -2}),
                            .state_upper = column({0.7, 0.6, detail::infinity}),
                            .max_change = column({0.35, seed % 4 > 0 ? 0.5 : detail::infinity})});
}

/// How many of the program's limits hold with equality.
Index active_limits(const QuadraticProgram& program, const VectorXd& x, Index first, Index count) {
  return std::count_if(
      program.limits.begin() + first, program.limits.begin() + first + count,
      [&](const VectorXd& limit) { return limit.head(x.size()).dot(x) + limit(x.size()) > -1e-7; });
}

}  // namespace

TEST_CASE("plans within bounds, move limits and output limits are an independent solver's") {
  Index on_controls = 0;
  Index on_outputs = 0;
  for (int seed = 0; seed < 30; ++seed) {
    Random random(seed);
    const LinearPlant plant{0.25 * random.normal(3, 3), random.normal(3, 2)};
    Controller controller{plant, limited_options(seed)};
    const ControllerOptions& options = controller.options();
    VectorXd last = VectorXd::Zero(2);
    controller.reset(last);
    // The later steps start from the factors and the active limits of the earlier ones.
    for (int repeat = 0; repeat < 4; ++repeat) {
      CAPTURE(seed, repeat);
      const VectorXd state = 0.1 * random.normal(3, 1);
      const MatrixXd reference = 2 * random.normal(options.horizon, 3);
      const auto program = stated_problem(simulation_from(plant, state), options, last, reference);
      const ControlStep& step = controller.step(state, reference);
      REQUIRE(step.optimal());
      CHECK(step.excess.isZero(0));
      const VectorXd expected = program.solution();
      CHECK((flat_plan(controller) - expected).cwiseAbs().maxCoeff() < 1e-5);
      const Index hard = std::ssize(program.limits) - 4 * options.horizon;
      on_controls += active_limits(program, expected, 0, hard);
      on_outputs += active_limits(program, expected, hard, 4 * options.horizon);
      last = step.input;
    }
  }
  CHECK(std::min(on_controls, on_outputs) > 200);
}

TEST_CASE("where no plan keeps the limits, the excess has its stated weight and is reported") {
  for (int seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const LinearPlant plant{0.25 * random.normal(3, 3) + 0.5 * MatrixXd::Identity(3, 3),
                            0.3 * random.normal(3, 2)};
    ControllerOptions options = limited_options(seed);
    options.limit_weight = seed % 2 == 0 ? 1e3 : 1e8;
    Controller controller{plant, options};
    controller.reset(VectorXd::Zero(2));
    const VectorXd state = column({9, 1, -1});
    const MatrixXd reference = random.normal(options.horizon, 3);
    const Simulation simulate = simulation_from(plant, state);
    const Index moves = 2 * options.horizon;

    // Both controls have a range of 1.3, so it cancels from the weight.
    const auto plain = stated_problem(simulate, options, VectorXd::Zero(2), reference);
    double of_cost = 0;
    for (const VectorXd& term : plain.terms) {
      of_cost += term.head(moves).squaredNorm();
    }
    VectorXd of_outputs = VectorXd::Zero(3);
    for (Index i = 0; i < moves; ++i) {
      const VectorXd slopes = simulate(VectorXd::Unit(moves, i)) - simulate(VectorXd::Zero(moves));
      of_outputs += slopes.reshaped(3, options.horizon).rowwise().squaredNorm();
    }
    const QuadraticProgram program =
        stated_problem(simulate, options, VectorXd::Zero(2), reference,
                       options.limit_weight * of_cost / of_outputs.array());
    const VectorXd expected = program.solution();

    const ControlStep& step = controller.step(state, reference);
    CHECK(step.status == ControlStatus::limit_broken);
    CHECK((flat_plan(controller) - expected.head(moves)).cwiseAbs().maxCoeff() < 1e-5);
    const VectorXd excess =
        expected.tail(3 * options.horizon).reshaped(3, options.horizon).rowwise().maxCoeff();
    CHECK((step.excess - excess).cwiseAbs().maxCoeff() < 1e-3);
  }
}

TEST_CASE("rig: moves of at most 0.05 on an integrator and on a free mass are a QP solver's") {
  const LinearPlant plant = GENERATE(LinearPlant{column({1}), column({0.1})}, free_mass());
  const Index states = plant.a.rows();
  // Twenty moves reach a bound exactly, so more limits are active than there are unknowns.
  Controller controller{plant, over_horizon_only({.horizon = 30,
                                                  .q = VectorXd::Unit(states, 0),
                                                  .r_change = column({GENERATE(0.0, 0.1)}),
                                                  .lower = column({-1}),
                                                  .upper = column({1}),
                                                  .max_change = column({0.05})})};
  const MatrixXd reference = MatrixXd::Constant(30, states, 4);
  VectorXd state = VectorXd::Zero(states);
  VectorXd last = column({0});
  for (int k = 0; k < 200; ++k) {
    CAPTURE(states, k);
    const ControlStep& step = controller.step(state, reference);
    REQUIRE(step.optimal());
    REQUIRE(std::abs(step.input(0) - last(0)) <= 0.05 + 1e-15);
    if (k % 10 == 1) {
      const VectorXd expected =
          stated_problem(simulation_from(plant, state), controller.options(), last, reference)
              .solution();
      CHECK((flat_plan(controller) - expected).cwiseAbs().maxCoeff() < 1e-4);
    }
    last = step.input;
    state = plant(state, last);
  }
  // The mass needs longer to brake than the horizon shows, so it is still swinging.
  CHECK(std::abs(state(0) - 4) < (states == 1 ? 1e-3 : 1));
}

TEST_CASE("a system with dead times and feedthrough gets the plan of its stated problem") {
  for (int seed = 0; seed < 12; ++seed) {
    Random random(seed);
    const HiddenPlant plant{0.3 * random.normal(4, 4),
                            0.5 * random.normal(4, 2),
                            random.normal(3, 4),
                            0.2 * random.normal(3, 2),
                            {seed % 3, seed % 5}};
    ControllerOptions options = limited_options(seed);
    options.horizon = 8;
    options.limit_weight = 1e12;  // some of these limits can only just be kept
    Controller controller{plant, options};
    RunningPlant running{plant};
    VectorXd measured = VectorXd::Zero(3);
    VectorXd last = VectorXd::Zero(2);
    controller.reset(last);
    const MatrixXd reference = 2 * random.normal(1, 3).replicate(8, 1);
    for (int k = 0; k < 6; ++k) {
      CAPTURE(seed, k);
      const Simulation simulate = [&](const VectorXd& plan) {
        RunningPlant copy = running;
        VectorXd outputs(24);
        for (Index stage = 0; stage < 8; ++stage) {
          outputs.segment(3 * stage, 3) = copy({}, plan.segment(2 * stage, 2));
        }
        return outputs;
      };
      QuadraticProgram program = stated_problem(simulate, options, last, reference);
      // A limit that dead time keeps out of reach may lie on its bound, but for rounding.
      std::erase_if(program.limits, [](const VectorXd& limit) { return limit.head(16).isZero(0); });
      const ControlStep& step = controller.step(measured, reference);
      last = step.input;
      REQUIRE(step.optimal());
      CHECK((flat_plan(controller) - program.solution()).cwiseAbs().maxCoeff() < 1e-4);
      measured = running({}, last);
    }
  }
}

TEST_CASE("a cost with many optima, or an unstable model, still gets an optimum within limits") {
  for (int seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    LinearPlant plant{0.25 * random.normal(3, 3), random.normal(3, 2)};
    ControllerOptions options = limited_options(seed);
    if (seed % 2 == 0) {
      options.q = column({1, 0, 0});
      options.r = options.r_change = {};
    } else {
      plant.a(0, 0) = 1.8;
      options.horizon = 20;
    }
    Controller controller{plant, options};
    controller.reset(VectorXd::Zero(2));
    const VectorXd state = 0.01 * random.normal(3, 1);
    const MatrixXd reference = random.normal(options.horizon, 3);
    REQUIRE(controller.step(state, reference).optimal());
    const auto program =
        stated_problem(simulation_from(plant, state), options, VectorXd::Zero(2), reference);
    CHECK(program.cost(flat_plan(controller)) ==
          Approx(program.cost(program.solution())).epsilon(1e-5).margin(1e-9));
  }
}

TEST_CASE("hard limits hold and steps end on unstable, singular and stiff problems") {
  for (int seed = 0; seed < 24; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const LinearPlant plant{(seed % 2 == 0 ? 0.4 : 0.9) * random.normal(3, 3), random.normal(3, 2)};
    ControllerOptions options = limited_options(seed);
    options.horizon = 18;
    options.q = column({0, 0, seed % 3 == 0 ? 1e8 : 1});
    options.r = options.r_change = {};
    options.max_iterations = 150;
    Controller controller{plant, options};
    const ClosedLoop run = run_closed_loop(controller, plant, 0.3 * random.normal(3, 1),
                                           MatrixXd::Ones(21, 3), {}, VectorXd::Zero(2));
    REQUIRE(run.inputs.rows() == 3);
    CHECK(std::ranges::count(run.statuses, ControlStatus::non_finite) == 0);
    const VectorXd plan = controller.plan().col(0);
    CHECK((plan.minCoeff() >= -0.6 && plan.maxCoeff() <= options.upper(0)));
    CHECK((plan.tail(17) - plan.head(17)).cwiseAbs().maxCoeff() <= 0.35 + 1e-15);
  }
}

TEST_CASE("hard limits hold at the iteration cap, and the bounds win over a move limit") {
  Controller controller{free_mass(),
                        {.horizon = 25,
                         .lower = column({-1}),
                         .upper = column({1}),
                         .max_iterations = 3,
                         .max_change = column({0.1})}};
  const MatrixXd reference = MatrixXd::Constant(25, 2, 30);
  controller.reset(column({-0.5}));
  CHECK(controller.step(column({0, 0}), reference).status == ControlStatus::iteration_limit);
  const VectorXd plan = flat_plan(controller);
  CHECK(std::abs(plan(0) + 0.5) <= 0.1 + 1e-15);
  CHECK((plan.tail(24) - plan.head(24)).cwiseAbs().maxCoeff() <= 0.1 + 1e-15);
  CHECK(plan.maxCoeff() <= 1);

  controller.set_bounds(column({0.5}), column({1}));
  const ControlStep& step = controller.step(column({0, 0}), reference);
  CHECK(step.input(0) == 0.5);
  CHECK(step.status == ControlStatus::limit_broken);
}

TEST_CASE("rig: a heading turns the short way from 3.1 to -3.1, unless a limit is in the way") {
  const LinearPlant heading{column({1}), column({1})};
  const auto wrapped = [](const VectorXd& x, const VectorXd& c) {
    return column({std::remainder(x(0) + c(0), 2 * pi)});
  };
  ControllerOptions options{
      .offset_gain = 0.5, .max_change = column({0.1}), .periods = column({2 * pi})};
  const auto turn = [&](double from, double to) {
    Controller controller{heading, options};
    return run_closed_loop(controller, wrapped, column({from}), MatrixXd::Constant(200, 1, to))
        .inputs.sum();
  };
  CHECK(turn(3.1, -3.1) == Approx(2 * pi - 6.2));
  CHECK(turn(-3.1, 3.1 + 4 * pi) == Approx(6.2 - 2 * pi));
  options.state_lower = column({-3.12});
  check_refused([&] { turn(0, 0); }, {"angle", "one turn"});
  options.state_upper = column({3.12});
  CHECK(turn(3.1, -3.1) == Approx(-6.2));
}

TEST_CASE("limits that make no sense are refused") {
  const auto refused = [](const ControllerOptions& options, const char* name, const char* fault) {
    check_refused([&] { Controller{free_mass(), options}; }, {name, fault});
  };
  refused({.state_lower = column({0})}, "options.state_lower", "expected 2");
  refused({.state_lower = column({0, 2}), .state_upper = column({1, 1})}, "entry 1", "bound 2");
  refused({.state_upper = column({NAN, 1})}, "entry 0", "nan");
  refused({.max_change = column({-1})}, "options.max_change", "-1");
  refused({.limit_weight = 0}, "options.limit_weight", "above 0");
  refused({.periods = column({-1, 0})}, "options.periods", "-1");
  refused({.externals = {"wind"}}, "externals", "sizes()");
}

}  // namespace modcomb::testing
