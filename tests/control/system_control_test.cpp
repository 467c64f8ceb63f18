#include "support/linear_plants.hpp"

namespace modcomb::testing {
namespace {

template <class Model>
double last_error(Controller<Model>& controller, RunningPlant plant, Index steps = 400) {
  const MatrixXd reference = MatrixXd::Ones(steps + controller.options().horizon, 1);
  const ClosedLoop run = run_closed_loop(controller, plant, column({0}), reference);
  return (run.states.bottomRows(20).array() - 1).abs().maxCoeff();
}

/// Two tanks in a row, of which only the lower level is measured.
struct TwoTanks {
  [[nodiscard]] SystemDescription description() const {
    const auto rates = [gain = pump](const double* s, double* y) {
      y[0] = 0.4 * std::sqrt(s[1]) - 0.4 * std::sqrt(s[0]);
      y[1] = gain * s[2] - 0.4 * std::sqrt(s[1]);
    };
    return {.layout = {.states = {"lower", "upper"},
                       .inputs = {"pump"},
                       .target = Target::rate,
                       .time_step = 1,
                       .limits = {{0.01, 100}, {0.01, 100}},
                       .hidden = {3}},
            .dynamics = with_numerical_derivatives(rates, 3, 2)};
  }
  double pump = 1;
};

}  // namespace

TEST_CASE("a loop ends with no offset under a load and a wrong gain, for any kind of pole") {
  const LinearPlant mass = free_mass(0.3);
  const HiddenPlant model =
      GENERATE_COPY(HiddenPlant{column({0.9}), column({0.2}), column({1}), column({0}), {8}},
                    HiddenPlant{column({1}), column({0.1}), column({1}), column({0}), {3}},
                    HiddenPlant{column({1.05}), column({0.1}), column({1})},
                    HiddenPlant{mass.a, mass.b, MatrixXd{{1, 0}}},
                    HiddenPlant{MatrixXd{{1.6, -0.75}, {1, 0}}, column({0.15, 0}),
                                MatrixXd{{-0.5, 1.5}}, column({0.1})});
  CAPTURE(model.a);
  RunningPlant plant{model, 0.3};
  plant.plant.b *= 1.2;
  ControllerOptions options{.horizon = 30, .r_change = column({1})};
  Controller controller{model, options};
  CHECK(last_error(controller, plant) < 1e-6);
  options.removes_offsets = false;
  controller.set_options(options);
  CHECK(last_error(controller, plant) > 0.01);
}

TEST_CASE("a model with delays steers a plant with dead time, and rides out lost measurements") {
  const HiddenPlant truth{column({0.9}), column({0.2}), column({1}), column({0}), {8}};
  Trajectory recording{MatrixXd::Zero(300, 1), Random(0).normal(300, 1)};
  RunningPlant recorded{truth};
  for (Index k = 0; k + 1 < 300; ++k) {
    recording.states.row(k + 1) = recorded({}, recording.inputs.row(k));
  }
  DynamicalModel model{LeastSquares{}, {.input_delays = 9}};
  model.fit(recording);
  Controller controller{AnyModel(model), {.horizon = 30, .r_change = column({0})}};
  CHECK(last_error(controller, {truth}, 40) < 1e-9);

  CHECK(last_error(controller, {truth, 0.3}) < 1e-9);
  const ControlStep& blind = controller.step(column({NAN}), MatrixXd::Ones(30, 1));
  CHECK(blind.optimal());
  CHECK(blind.input(0) == Approx(0.2));
  // An overload value and a short spike count as missing too.
  for (const double wild : {9.9e37, 9.9e37, 9.9e37, 9.9e37, 1e3, -1e3, 1e3}) {
    CHECK(controller.step(column({wild}), MatrixXd::Ones(30, 1)).input(0) == Approx(0.2));
  }
  CHECK_FALSE(controller.filter().has_used(0));
  CHECK(controller.step(column({1e3}), MatrixXd::Ones(30, 1)).input(0) < -100);  // no spike lasts
}

TEST_CASE("physics with a hidden state is steered to its limit, and no further") {
  Controller controller{TwoTanks{1.15},
                        {.horizon = 25,
                         .r_change = column({0.1}),
                         .lower = column({0}),
                         .upper = column({2}),
                         .state_upper = column({5}),
                         .max_change = column({0.2})}};
  controller.reset(column({0.4}));
  MatrixXd levels{{1, 1}};
  for (int k = 0; k < 250; ++k) {
    CAPTURE(k);
    const ControlStep& step = controller.step(levels.col(0), MatrixXd::Constant(25, 1, 6));
    REQUIRE(step.status != ControlStatus::iteration_limit);
    const Rollout next = simulate(TwoTanks{}, levels, 1, step.input);
    levels = side_by_side(next.states, next.hidden);
    REQUIRE(levels(0) < 5.1);
  }
  CHECK(levels(0) == Approx(5).epsilon(1e-4));
  CHECK(controller.filter().outputs()(0) == Approx(5).epsilon(0.05));
}

TEST_CASE("an input that is named as external is countered ahead of its effect") {
  const HiddenPlant plant{
      column({0.8}), MatrixXd{{1, 0.5}}, column({1}), MatrixXd{{0.2, 0}}, {GENERATE(0, 4), 2}};
  Controller controller{plant, {.horizon = 10, .externals = {"u0"}}};
  MatrixXd wind = MatrixXd::Zero(60, 1);
  wind.bottomRows(40) = Random(0).normal(40, 1);
  RunningPlant running{plant};
  Index row = 0;
  const auto step = [&](const VectorXd& y, const VectorXd& c, const VectorXd& e) {
    VectorXd next = running(y, column({e(0), c(0)}));
    // Unlike a control, the wind of the next row is there when that is measured.
    next(0) += plant.dead_times[0] == 0 ? 0.2 * (wind(++row) - e(0)) : 0;
    return next;
  };
  const ClosedLoop run =
      run_closed_loop(controller, step, column({0}), MatrixXd::Zero(60, 1), wind);
  CHECK(run.inputs.cwiseAbs().maxCoeff() > 1);
  CHECK(run.states.cwiseAbs().maxCoeff() < 1e-9);

  check_refused([&] { controller.set_options({.horizon = 10}); }, {"externals has changed"});
  check_refused([&] { Controller{plant, {.externals = {"wind"}}}; }, {"\"wind\"", R"("u0", "u1")"});
  check_refused([&] { Controller{plant, {.externals = {"u0", "u1"}}}; }, {"one to control"});
  check_refused(
      [&] {
        Controller{plant, {.horizon = 2, .externals = {"u0"}, .infinite_horizon = false}};
      },
      {"horizon is 2", "\"u1\" acts 2 rows late"});
}

TEST_CASE("a KoopmanModel in an AnyModel keeps its external inputs, and plans as it does alone") {
  Random random(0);
  Trajectory recording{MatrixXd::Zero(200, 1), 0.3 * random.normal(200, 2)};
  for (Index k = 0; k + 1 < 200; ++k) {
    recording.states(k + 1) =
        0.8 * std::sin(recording.states(k)) + (1 + recording.inputs(k, 1)) * recording.inputs(k, 0);
  }
  KoopmanModel model{Structure::hybrid_2, Monomials{3}, Monomials{1}, {.externals = 1}};
  model.fit(recording);
  const auto options =
      over_horizon_only({.horizon = 5, .r = column({0.1}), .state_upper = column({0.45})});
  Controller direct{model, options};
  Controller filtered{AnyModel(model), options};
  const MatrixXd reference = MatrixXd::Constant(5, 1, 0.5);
  direct.step(column({0.2}), reference, recording.inputs.col(1).head(5));
  filtered.step(column({0.2}), reference, recording.inputs.col(1).head(5));
  CHECK(gap(filtered.plan(), direct.plan()) < 1e-6);
}

}  // namespace modcomb::testing
