#include <modcomb/control.hpp>

#include "support/derivatives.hpp"
#include "support/linear_plants.hpp"

namespace modcomb::testing {
namespace {

/// x+ = (a + e a1) x + b c + e d.
struct Varying {
  Varying(Random& random, Index states, Index controls)
      : a(0.4 * random.normal(states, states)),
        a1(0.1 * random.normal(states, states)),
        b(random.normal(states, controls)),
        d(random.normal(states, 1)) {}
  [[nodiscard]] ControlSizes sizes() const { return {b.rows(), b.cols(), 1}; }
  void affine_step(const VectorXd& e, AffineStep& step) const {
    step = {a + e(0) * a1, b, e(0) * d};
  }
  VectorXd operator()(const VectorXd& x, const VectorXd& c, const VectorXd& e) const {
    return times(a + e(0) * a1, x) + times(b, c) + e(0) * d;
  }
  MatrixXd a, a1, b;
  VectorXd d;
};

/// x+ = 0.9 x + c.
struct Lag {
  static ControlSizes sizes() { return {1, 1}; }
  static void affine_step(const VectorXd& /*e*/, AffineStep& step) {
    step.a(0) = 0.9;
    step.b(0) = 1;
  }
};

/// x+ = 0.5 x + c^2, which has no slope at c = 0.
struct Thruster {
  static ControlSizes sizes() { return {1, 1}; }
  static void linearise(const VectorXd& /*z*/, const VectorXd& c, const VectorXd& /*e*/,
                        AffineStep& step) {
    step.a(0) = 0.5;
    step.b(0) = 2 * c(0);
    step.d(0) = -c(0) * c(0);
  }
};

MatrixXd random_weight(Random& random, Index size, Index rank) {
  const MatrixXd root = random.normal(size, rank);
  return times(root, root.transpose());
}

double quadratic(const MatrixXd& weight, const VectorXd& v) {
  return v.dot(times(weight, v).col(0));
}

/// The first input of the finite-horizon regulator in long double and in Joseph's form.
VectorXd riccati_input(const Varying& model, const VectorXd& q, double r, const VectorXd& x,
                       Index horizon) {
  using Wide = Eigen::Matrix<long double, 3, 3>;
  const Wide a = model.a.cast<long double>();
  const Eigen::Matrix<long double, 3, 2> b = model.b.cast<long double>();
  const Wide weight = q.cast<long double>().asDiagonal();
  Wide p = weight;
  Eigen::Matrix<long double, 2, 3> gain;
  for (Index k = 0; k < horizon; ++k) {
    Eigen::Matrix<long double, 2, 2> h = b.transpose() * p * b;
    h.diagonal().array() += r;
    gain = b.transpose() * p * a;
    gain.row(1) =
        (gain.row(1) - h(1, 0) / h(0, 0) * gain.row(0)) / (h(1, 1) - h(1, 0) / h(0, 0) * h(0, 1));
    gain.row(0) = (gain.row(0) - h(0, 1) * gain.row(1)) / h(0, 0);
    const Wide closed = a - b * gain;
    p = weight + r * gain.transpose() * gain + closed.transpose() * p * closed;
  }
  return (-gain * x.cast<long double>().head<3>()).cast<double>();
}

}  // namespace

TEST_CASE("a plan meets the optimality conditions of its cost, semi-definite ones too") {
  for (int seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Index horizon = 1 + seed % 6;
    const Varying model(random, 3, 2);
    const ControllerOptions options{.horizon = horizon,
                                    .q = random_weight(random, 3, 1 + seed % 3),
                                    .r = random_weight(random, 2, seed % 4 % 3),
                                    .q_terminal = random_weight(random, 3, 2),
                                    .r_change = random_weight(random, 2, seed % 2),
                                    .lower = column({-0.5, -1}),
                                    .upper = column({0.3, detail::infinity}),
                                    .resting = column({0.1, -0.2}),
                                    .warm_start = seed % 5 > 0};
    Controller controller{model, over_horizon_only(options)};
    VectorXd last = column({0.2, 0.4});
    controller.reset(last);
    for (int repeat = 0; repeat < 3; ++repeat) {
      const VectorXd state = random.normal(3, 1);
      const MatrixXd reference = random.normal(horizon, 3);
      const MatrixXd externals = random.normal(horizon, 1);
      const auto cost = [&](const VectorXd& plan) {
        VectorXd sum = VectorXd::Zero(1);
        VectorXd x = state;
        for (Index k = 0; k < horizon; ++k) {
          const VectorXd c = plan.segment(2 * k, 2);
          x = model(x, c, externals.row(k));
          sum(0) += quadratic(k + 1 < horizon ? options.q : options.q_terminal,
                              x - reference.row(k).transpose()) +
                    quadratic(options.r, c - options.resting) +
                    quadratic(options.r_change, k > 0 ? VectorXd(c - plan.segment(2 * k - 2, 2))
                                                      : VectorXd(c - last));
        }
        return sum;
      };
      const ControlStep& step = controller.step(state, reference, externals);
      REQUIRE(step.optimal());
      const VectorXd plan = controller.plan().transpose().reshaped();
      const MatrixXd slopes = differences(cost, plan, 1);  // exact for a quadratic
      for (Index i = 0; i < plan.size(); ++i) {
        REQUIRE((plan(i) >= options.lower(i % 2) && plan(i) <= options.upper(i % 2)));
        REQUIRE((plan(i) == (slopes(i) < 0 ? options.upper : options.lower)(i % 2) ||
                 std::abs(slopes(i)) < 1e-9));
      }
      last = step.input;
    }
  }
}

TEST_CASE("without active bounds the input is Riccati's, also with weights from 1e8 to 0.01") {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const Varying model(random, 3, 2);
    const VectorXd state = random.normal(3, 1);
    for (const MatrixXd& q :
         {column({1, 2, 3}), column({1e8, 0.01, 1e8}), column({1e8, 0.01, 0})}) {
      Controller controller{
          model,
          over_horizon_only(
              {.horizon = 30, .q = q, .r = column({0.01, 0.01}), .lower = column({-1e9, -1e9})})};
      const VectorXd input =
          controller.step(state, MatrixXd::Zero(30, 3), MatrixXd::Zero(30, 1)).input;
      CHECK(gap(input, riccati_input(model, q, 0.01, state, 30)) < 1e-8);
    }
  }
}

TEST_CASE("an unstable model gets the right input over a horizon that it outgrows") {
  Random random(0);
  Varying doubling(random, 1, 1);
  doubling.a(0) = 2;
  doubling.b(0) = 1;
  Controller controller{doubling,
                        {.horizon = 200,
                         .r = column({1}),
                         .removes_offsets = false,
                         .infinite_horizon = GENERATE(true, false)}};
  for (const double state : {1.0, 0.4, -3.0}) {
    const ControlStep& step =
        controller.step(column({state}), MatrixXd::Zero(200, 1), MatrixXd::Zero(200, 1));
    CHECK(step.status == ControlStatus::shortened);
    CHECK(std::abs(step.input(0) / state + std::numbers::phi) < 1e-4);
  }
}

TEST_CASE("the units of the states play no part in whether the horizon is shortened") {
  struct Case {
    MatrixXd a;
    MatrixXd b;
    ControlStatus status;
  };
  const std::vector<Case> cases{
      {MatrixXd{{0.5, 0}, {1, 0.5}}, column({1, 0}), ControlStatus::optimal},
      {MatrixXd{{0.5, 0}, {1, 0.5}}, column({1, 1e-14}), ControlStatus::optimal},
      {MatrixXd{{0.5, 0}, {0, 2}}, column({1, 0}), ControlStatus::optimal},  // never excited
      {MatrixXd{{0.5, 0}, {1, 2}}, column({1, 0}), ControlStatus::shortened},
      {MatrixXd{{0, -2}, {2, 0}}, column({1, 0}), ControlStatus::shortened}};
  for (const Case& one : cases) {
    std::optional<double> in_plain_units;
    for (const double unit : {1.0, 1e11, 1e-11}) {
      CAPTURE(one.a, one.b, unit);
      LinearPlant plant{one.a, one.b};
      plant.a(1, 0) *= unit;
      plant.a(0, 1) /= unit;
      plant.b(1) *= unit;
      Controller controller{
          plant, over_horizon_only(
                     {.horizon = 60, .q = column({1, 1 / (unit * unit)}), .r = column({1})})};
      const ControlStep& step = controller.step(column({1, 0}), MatrixXd::Zero(60, 2));
      CHECK(step.status == one.status);
      CHECK(std::abs(step.input(0) - in_plain_units.value_or(step.input(0))) < 1e-4);
      in_plain_units = in_plain_units.value_or(step.input(0));
    }
  }
}

TEST_CASE("at the iteration cap the input is within the bounds, and the status says so") {
  Controller controller{
      Lag{},
      over_horizon_only(
          {.horizon = 20, .lower = column({-0.1}), .upper = column({0.1}), .max_iterations = 2})};
  const MatrixXd far = MatrixXd::Constant(20, 1, 50);
  const ControlStep first = controller.step(column({0}), far);
  CHECK(first.status == ControlStatus::iteration_limit);
  CHECK(first.iterations == 2);
  CHECK(controller.plan().cwiseAbs().maxCoeff() <= 0.1);
  for (int k = 0; k < 20; ++k) {
    controller.step(column({0}), far);
  }
  CHECK(controller.step(column({0}), far).iterations == 1);  // from the warm start
  CHECK(controller.step(column({1e200}), far).status == ControlStatus::non_finite);
  CHECK(controller.plan().minCoeff() == 0.1);
}

TEST_CASE("a refused call names its cause, and the controller works on") {
  const ControllerOptions options{.horizon = 3, .r_change = column({1}), .removes_offsets = false};
  Controller controller{Lag{}, options};
  Controller twin = controller;
  const MatrixXd reference = MatrixXd::Ones(3, 1);
  controller.step(column({0}), reference);
  twin.step(column({0}), reference);

  check_refused([&] { controller.step(column({NAN}), reference); }, {"state", "NaN"});
  check_refused([&] { controller.step(column({0, 0}), reference); }, {"state", "2 entries"});
  check_refused([&] { controller.step(column({0}), reference.topRows(2)); },
                {"reference is 2 x 1", "3 rows"});
  check_refused([&] { controller.step(column({0}), column({1, NAN, 1})); }, {"reference", "row 1"});
  check_refused([&] { controller.step(column({0}), reference, reference); },
                {"externals", "0 columns"});
  check_refused([&] { controller.set_bounds(column({2}), column({1})); },
                {"lower bound 2", "upper bound 1"});
  check_refused([&] { controller.set_options({.r = column({-1})}); }, {"options.r", "indefinite"});
  check_refused([&] { controller.set_options({.horizon = 0}); }, {"options.horizon is 0"});
  CHECK(controller.step(column({0.5}), reference).input ==
        twin.step(column({0.5}), reference).input);

  controller.set_options(over_horizon_only({.horizon = 1}));
  CHECK(gap(controller.step(column({1}), reference).input, column({0.1})) < 1e-14);

  Random random(0);
  const auto with_r = [&](const MatrixXd& r) { Controller{Varying(random, 2, 2), {.r = r}}; };
  check_refused([&] { with_r(MatrixXd{{1e8, 2e3}, {2e3, 0.01}}); }, {"indefinite"});
  check_refused([&] { with_r(MatrixXd{{0, 1}, {1, 0}}); }, {"indefinite"});
  check_refused([&] { with_r(MatrixXd{{2, 1}, {0, 2}}); }, {"not symmetric"});
  check_refused([&] { with_r(column({1, 2, 3})); }, {"3 x 1", "2 x 2"});
}

TEST_CASE("the offset estimate removes the steady error of a wrong model") {
  const auto plant = [](const VectorXd& x, const VectorXd& c) -> VectorXd {
    return (0.8 * x + 1.2 * c).array() + 0.3;
  };
  const auto final_error = [&](const ControllerOptions& options) {
    Controller controller{Lag{}, options};
    const ClosedLoop run = run_closed_loop(controller, plant, column({0}), MatrixXd::Ones(105, 1));
    REQUIRE((run.completed && run.states.rows() == 101 && run.statuses.size() == 100));
    CHECK(gap(run.states.bottomRows(100), plant(run.states.topRows(100), run.inputs)) < 1e-15);
    CHECK(run.seconds.size() == 100);
    return std::abs(run.states(100) - 1);
  };
  CHECK(final_error({.horizon = 5, .removes_offsets = false}) > 0.1);
  CHECK(final_error({.horizon = 5, .offset_gain = 0.5}) < 1e-10);
  CHECK(final_error({.horizon = 5}) < 1e-6);
}

TEST_CASE("a closed loop ends where the plant stops being finite") {
  Controller controller{Lag{}, {.horizon = 2}};
  const auto plant = [](const VectorXd& x, const VectorXd& /*c*/) {
    return column({x(0) < 2 ? x(0) + 1 : NAN});
  };
  const ClosedLoop run = run_closed_loop(controller, plant, column({0}), MatrixXd::Ones(10, 1));
  CHECK(!run.completed);
  CHECK(run.states == column({0, 1, 2}));
  CHECK(run.inputs.rows() == 2);
}

TEST_CASE("a nonlinear model is solved, also from a control that has no slope") {
  Controller controller{
      Thruster{}, over_horizon_only({.horizon = 3, .lower = column({0}), .upper = column({2})})};
  REQUIRE(controller.step(column({0}), column({9, 3, 2})).optimal());
  CHECK(gap(controller.plan(), column({2, 1, std::sqrt(0.5)})) < 1e-5);
}

TEST_CASE("the tracking error is the mean of each column's relative peak error") {
  CHECK(tracking_error(MatrixXd{{1, 10}, {3, -30}}, MatrixXd{{1, 0}, {2, -40}}) ==
        (0.5 + 0.25) / 2);
}

}  // namespace modcomb::testing
