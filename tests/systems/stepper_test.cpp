#include <modcomb/control.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

/// Rates without parameters, which count their evaluations.
struct CountedRates {
  using Formula = std::function<void(const double*, double*)>;

  CountedRates(Formula own, Index states, double time_step, Names inputs = {})
      : formula(std::move(own)),
        layout{.states = detail::numbered("x", states),
               .inputs = std::move(inputs),
               .target = Target::rate,
               .time_step = time_step} {}

  [[nodiscard]] SystemDescription description() const {
    const auto counted = [formula = formula, calls = calls](const double* x, double* rates) {
      ++*calls;
      formula(x, rates);
    };
    return {layout, with_numerical_derivatives(counted, detail::sample_columns(layout),
                                               std::ssize(layout.states))};
  }

  Formula formula;
  Layout layout;
  std::shared_ptr<Index> calls = std::make_shared<Index>(0);
};

}  // namespace

TEST_CASE("rates follow their closed form at any speed and in any units, with no setting") {
  for (const double speed : {0.1, 13.0, 1e3, 1e9}) {
    for (const double unit : {1e-12, 1.0, 1e12}) {
      CAPTURE(speed, unit);
      const CountedRates chain{[=](const double* x, double* rates) {
                                 rates[0] = -speed * x[0];
                                 rates[1] = speed * x[0] - 0.4 * x[1];
                               },
                               2, 0.1};
      const Rollout run = simulate(chain, MatrixXd{{unit, 0}}, 100);
      const Eigen::ArrayXd t = grid(100, 0.1, 10);
      const MatrixXd second =
          unit * speed / (speed - 0.4) * ((-0.4 * t).exp() - (-speed * t).exp());
      CHECK(gap(run.states.col(1), second) < 1e-7);
      CHECK(*chain.calls < 10'000);
    }
  }
}

TEST_CASE("Robertson's kinetics reach their published values, over eleven decades of time") {
  const CountedRates kinetics{[](const double* y, double* rates) {
                                rates[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
                                rates[2] = 3e7 * y[1] * y[1];
                                rates[1] = -rates[0] - rates[2];
                              },
                              3, 1};
  Stepper stepper{kinetics};
  stepper.start(Eigen::Vector3d{1, 0, 0});
  REQUIRE(stepper.step({}, 0, 40));
  CHECK(stepper.state(0) == Approx(0.7158270687).epsilon(1e-7));
  CHECK(stepper.state(1) == Approx(9.185534765e-6).epsilon(1e-6));
  // From the Test Set for IVP Solvers, by Mazzia and Magherini.
  REQUIRE(stepper.step({}, 0, 1e11 - 40));
  CHECK(stepper.state(0) == Approx(2.083340149701255e-8).margin(1e-8));
  CHECK(stepper.state(2) == Approx(0.9999999791665050).epsilon(1e-8));
  CHECK(*kinetics.calls < 50'000);
}

TEST_CASE("one long interval keeps its accuracy through many periods, and relaxation jumps") {
  const CountedRates circle{[](const double* x, double* rates) {
                              rates[0] = x[1];
                              rates[1] = -x[0];
                            },
                            2, 600};
  CHECK(simulate(circle, MatrixXd{{1, 0}}, 1).states(0) == Approx(std::cos(600)).margin(1e-5));

  // Van der Pol's oscillator, from the same test set.
  const CountedRates relaxation{[](const double* y, double* rates) {
                                  rates[0] = y[1];
                                  rates[1] = 1e6 * ((1 - y[0] * y[0]) * y[1] - y[0]);
                                },
                                2, 2};
  CHECK(simulate(relaxation, MatrixXd{{2, 0}}, 1).states(0) ==
        Approx(1.706167732170483).epsilon(1e-4));
}

TEST_CASE("dry friction stops a mass where it should, at a bounded cost") {
  const CountedRates sliding{[](const double* x, double* rates) {
                               rates[0] = x[1];
                               rates[1] = x[2] - std::copysign(1.0, x[1]);
                             },
                             2,
                             0.1,
                             {"force"}};
  const Rollout run = simulate(sliding, MatrixXd{{0, 1}}, 50, MatrixXd::Constant(50, 1, 0.3));
  REQUIRE(run.completed());
  CHECK(run.states(49, 0) == Approx(1 / 1.4).epsilon(0.01));
  CHECK(*sliding.calls < 250'000);
  CHECK(simulate(sliding, MatrixXd{{0, 0}}, 5, MatrixXd::Constant(5, 1, 0.3)).completed());
}

TEST_CASE("a solution that ends in finite time is reported as diverged at its row") {
  const CountedRates explosion{[](const double* x, double* rate) { *rate = *x * *x; }, 1, 0.3};
  const Rollout run = simulate(explosion, column({1}), 10);
  CHECK(run.status == RolloutStatus::diverged);
  CHECK(run.failed_step == 4);
  CHECK(run.states(2) == Approx(10).epsilon(1e-6));
}

TEST_CASE("a stepper refuses arguments that do not suit its system") {
  const CountedRates lag{[](const double* x, double* rate) { *rate = x[1] - x[0]; }, 1, 1, {"u"}};
  Stepper stepper{lag};
  check_refused([&] { stepper.start(Eigen::Vector2d{0, 0}); }, {"starting states", "expected 1"});
  check_refused([&] { stepper.step(column({1, 2}), 2); }, {"inputs is 2 x 1", "rows 2 to 2"});
  check_refused([&] { stepper.step(column({1}), 0, -1); }, {"duration is -1"});
}

TEST_CASE("a free run and a filter follow uneven times, and start without some measurements") {
  const CountedRates chain{[](const double* x, double* rates) {
                             rates[0] = -x[0];
                             rates[1] = x[0];
                           },
                           2, 0.5};
  const Eigen::ArrayXd t = column({0, 0.1, 0.1, 0.35, 2, 2.01, 7});
  const MatrixXd truth = side_by_side((-t).exp(), 3 - (-t).exp());
  Trajectory recording{truth, {}, t};
  CHECK(gap(free_run(chain, recording).states, truth.bottomRows(6)) < 1e-8);

  recording.states(0, 1) = recording.states(1, 0) = recording.states(5, 1) = NAN;
  check_refused([&] { return free_run(chain, recording); }, {"given is 1", "at least 2"});
  CHECK(rmse(free_run(chain, recording, 2), recording.states.bottomRows(5)) < 1e-7);
  CHECK(free_run_rmse(chain, {recording}) < 1e-7);

  KalmanFilter filter{chain};
  filter.correct(truth.row(0));
  filter.predict(VectorXd{}, 3.3);
  CHECK(filter.state()(0) == Approx(std::exp(-3.3)).epsilon(1e-4));
  recording.times(3) = 0;
  check_refused([&] { return free_run(chain, recording, 2); }, {"times falls", "row 3"});
}

TEST_CASE("a stiff model and an implicit scheme are controlled like any other") {
  const auto final_output = [](const auto& model) {
    Controller controller{model, {.lower = column({-5}), .upper = column({5})}};
    const auto plant = [&](const VectorXd& x, const VectorXd& u) -> VectorXd {
      return simulate(model, x.transpose(), 1, u).states.row(0);
    };
    const Index states = controller.sizes().states;
    return run_closed_loop(controller, plant, VectorXd::Zero(states), MatrixXd::Ones(70, states))
        .states(60, 0);
  };
  const CountedRates stiff{[](const double* x, double* rates) {
                             rates[0] = x[1] - x[0];
                             rates[1] = 1e6 * (x[2] - x[1]);
                           },
                           2,
                           0.5,
                           {"u"}};
  CHECK(final_output(AnyModel{stiff}) == Approx(1).epsilon(1e-4));

  DynamicalModel backward{LeastSquares{},
                          Layout{.target = Target::increment, .scheme = TimeScheme::backward}};
  backward.fit(Trajectory{column({0, 0.5, 0.25, 1.125}), column({1, 0, 2})});
  CHECK(final_output(AnyModel{backward}) == Approx(1).epsilon(1e-4));
}

}  // namespace modcomb::testing
