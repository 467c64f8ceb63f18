#include "support/random_plants.hpp"

namespace modcomb::testing {
namespace {

/// The Kalman filter as textbooks have it, with all measurements at once.
struct TextbookFilter {
  void correct(const MatrixXd& all_c, const VectorXd& y, const VectorXd& noise) {
    Columns seen;
    for (Index i = 0; i < y.size(); ++i) {
      if (!std::isnan(y(i))) {
        seen.push_back(i);
      }
    }
    if (!seen.empty()) {
      const MatrixXd c = detail::take_columns<double>("c", all_c.transpose(), seen).transpose();
      MatrixXd s = times(times(c, p), c.transpose());
      VectorXd innovation = -times(c, x);
      for (Index i = 0; i < s.rows(); ++i) {
        s(i, i) += std::pow(noise(seen[i]), 2);
        innovation(i) += y(seen[i]);
      }
      const MatrixXd gain = solve(s, times(c, p)).transpose();
      x += times(gain, innovation);
      p -= times(gain, times(c, p));
    }
  }
  void predict(const MatrixXd& a, const VectorXd& push, const VectorXd& noise) {
    x = times(a, x) + push;
    p = times(times(a, p), a.transpose());
    p = (p + MatrixXd(p.transpose())) / 2;
    p.diagonal() += noise.cwiseAbs2();
  }
  VectorXd x;
  MatrixXd p;
};

/// y[k+1] = 1.2 y[k] - 0.5 y[k-1] + 0.3 u[k+1] + 0.2 u[k].
struct LaggedPlant {
  static SystemDescription description() {
    return {.layout = {.states = {"y"}, .inputs = {"u"}, .delays = 2, .feedthrough = true},
            .dynamics = linear_function(MatrixXd{{1.2, -0.5, 0.3, 0.2}})};
  }
};

}  // namespace

TEST_CASE("on a linear system the filter is the exact one, also with missing measurements") {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const HiddenPlant plant{0.5 * random.normal(4, 4),
                            random.normal(4, 2),
                            random.normal(2, 4),
                            random.normal(2, 2),
                            {seed % 4, 0}};
    const KalmanOptions noise{column({0.3, 0.05}), column({0.1, 0, 0.2, 0.02})};
    KalmanFilter filter{plant, noise};
    const MatrixXd root = random.normal(4, 4);
    TextbookFilter exact{random.normal(4, 1), times(root, root.transpose())};
    filter.reset(exact.x, exact.p);
    const MatrixXd inputs = random.normal(40, 2);
    for (Index k = 0; k < 40; ++k) {
      CAPTURE(seed, k);
      const VectorXd u = column({inputs(std::max<Index>(k - seed % 4, 0), 0), inputs(k, 1)});
      VectorXd y = random.normal(2, 1);
      y(0) = k % 3 == 1 ? NAN : y(0);
      y(1) = k % 5 == 1 ? NAN : y(1);
      exact.correct(plant.c, y - times(plant.d, u), noise.sensor_noise);
      const VectorXd outputs = filter.correct(y, inputs.row(k));
      REQUIRE(gap(filter.state(), exact.x) < 1e-9);
      REQUIRE(gap(filter.covariance(), exact.p) < 1e-9);
      REQUIRE(gap(outputs, times(plant.c, exact.x) + times(plant.d, u)) < 1e-9);
      exact.predict(plant.a, times(plant.b, u), noise.process_noise);
      filter.predict(inputs.row(k));
    }
  }
}

TEST_CASE("with delays and a step that reads the coming input, the filter is exact too") {
  const KalmanOptions noise{column({0.2}), column({0.3})};
  KalmanFilter filter{LaggedPlant{}, noise};
  filter.reset(column({1, 2, 0.5}), MatrixXd{{1, 0, 0}, {0, 1, 0}, {0, 0, 0}});
  TextbookFilter exact{column({1, 2}), MatrixXd::Identity(2, 2)};
  Random random(0);
  double last = 0.5;
  for (int k = 0; k < 30; ++k) {
    const VectorXd u = random.normal(1, 1);
    const VectorXd y = k % 7 == 3 ? column({NAN}) : random.normal(1, 1);
    exact.predict(MatrixXd{{1.2, -0.5}, {1, 0}}, column({0.3 * u(0) + 0.2 * last, 0}),
                  column({0.3, 0}));
    exact.correct(MatrixXd{{1, 0}}, y, noise.sensor_noise);
    CHECK(filter.correct(y, u)(0) == Approx(exact.x(0)).epsilon(1e-10));
    filter.predict(u);
    last = u(0);
  }
}

TEST_CASE("the filter's noise levels are those that training saw, in any units") {
  const double unit = GENERATE(1.0, 1e-6);
  const double process = GENERATE(0.0, 0.05);
  Random random(1);
  Trajectory truth{MatrixXd::Zero(3000, 1), random.normal(3000, 1)};
  for (Index k = 0; k + 1 < 3000; ++k) {
    truth.states(k + 1) =
        0.95 * truth.states(k) + unit * (0.3 * truth.inputs(k) + process * random.normal(1, 1)(0));
  }
  const Trajectory noisy{truth.states + 0.05 * unit * random.normal(3000, 1), truth.inputs};
  DynamicalModel model{LeastSquares{}};
  model.fit(noisy);
  KalmanFilter filter{model};
  MatrixXd filtered(3000, 1);
  for (Index k = 0; k < 3000; ++k) {
    filtered.row(k) = filter.correct(noisy.states.row(k), noisy.inputs.row(k));
    filter.predict(noisy.inputs.row(k));
  }
  CHECK(filter.sensor_noise()(0) / unit == Approx(0.05).epsilon(0.2));
  CHECK(filter.process_noise()(0) / unit == Approx(process).margin(0.015));
  // With process noise, the best possible filter leaves 0.78 of the sensor's error.
  CHECK(rmse(filtered, truth.states) / (0.05 * unit) < (process > 0 ? 0.82 : 0.5));
}

TEST_CASE("the filter finds a hidden state of a nonlinear plant, and unwraps an angle") {
  struct Pendulum {
    static SystemDescription description() {
      const auto rates = [](const double* s, double* y) {
        y[0] = s[1];
        y[1] = s[2] - 4 * std::sin(s[0]) - 0.5 * s[1];
      };
      return {.layout = {.states = {"angle", "speed"},
                         .inputs = {"torque"},
                         .target = Target::rate,
                         .time_step = 0.05,
                         .hidden = {0}},
              .dynamics = with_numerical_derivatives(rates, 3, 2),
              .periods = column({2 * pi})};
    }
  };
  const MatrixXd torque = MatrixXd::Constant(201, 1, 4.5);
  const Rollout truth = simulate(Pendulum{}, MatrixXd{{1, -2}}, 200, torque);
  const MatrixXd noise = 0.01 * Random(0).normal(200, 1);
  KalmanFilter filter{Pendulum{}};
  for (Index k = 0; k < 200; ++k) {
    filter.predict(torque.row(k));
    filter.correct(column({std::remainder(truth.states(k) + noise(k), 2 * pi)}), torque.row(k));
  }
  REQUIRE(truth.states(199) > 10 * pi);
  CHECK(gap(filter.state(), column({truth.states(199), truth.hidden(199)})) < 1e-3);
}

TEST_CASE("the filter has no lasting error under a load, in its state or across a gap") {
  const double load = GENERATE(1.0, 0.01);
  const Index spacing = GENERATE(1, 10);
  const Layout layout = GENERATE(Layout{}, Layout{.delays = 2, .feedthrough = true});
  CAPTURE(load, spacing, layout.delays);
  KalmanFilter filter{fitted_to(first_order_plant(), layout, 0.02)};
  Random random(2);
  double truth = 0;
  double of_output = 0;
  double of_state = 0;
  for (Index k = 0; k < 1500; ++k) {
    const double measured = k % spacing == 0 ? truth + 0.02 * random.normal() : NAN;
    const double output = filter.correct(column({measured}), column({0}))(0);
    of_output += k < 1000 ? 0 : (output - truth) / 500;
    of_state += k < 1000 ? 0 : (filter.state()(0) - truth) / 500;
    filter.predict(column({0}));
    truth = 0.9 * truth + (k < 100 ? 0 : load);
  }
  CHECK(std::max(std::abs(of_output), std::abs(of_state)) < 0.01);
}

TEST_CASE("the filter drops a spike, and follows a jump once a second sample confirms it") {
  const double jump = GENERATE(10.0, -100.0, 1.0);
  KalmanFilter filter{
      fitted_to(first_order_plant(), GENERATE(Layout{}, Layout{.delays = 2}), 0.02)};
  const auto read = [&](double measured) {
    const double output = filter.correct(column({measured}), column({0}))(0);
    filter.predict(column({0}));
    return output;
  };
  for (int k = 0; k < 60; ++k) {
    CHECK(std::abs(read(k == 30 ? 100 : 0)) < 0.02);
  }
  CHECK(std::abs(read(jump)) < std::abs(jump) / 2);
  for (int k = 0; k < 100; ++k) {
    CAPTURE(jump, k);
    CHECK(read(jump) == Approx(jump).margin(0.1));
  }
}

TEST_CASE("a load on hidden states leaves no lasting error either") {
  const LinearPlant mass = free_mass(0.3);
  const HiddenPlant model{mass.a, mass.b, MatrixXd{{1, 0}}};
  KalmanFilter filter{model};
  RunningPlant plant{model, 0.5};
  VectorXd measured = column({0});
  for (int k = 0; k < 300; ++k) {
    filter.correct(measured, column({0}));
    filter.predict(column({0}));
    measured = plant({}, column({0}));
  }
  CHECK(filter.correct(column({NAN}), column({0}))(0) == Approx(measured(0)).margin(1e-3));
}

TEST_CASE("a filter refuses what it cannot use, and starts anew after NaN from its model") {
  const HiddenPlant lag{column({0.5}), column({1}), column({1})};
  check_refused(
      [&] {
        KalmanFilter{lag, {.sensor_noise = column({0})}};
      },
      {"options.sensor_noise", "above 0"});
  check_refused(
      [&] {
        KalmanFilter{lag, {.process_noise = column({1, 1})}};
      },
      {"options.process_noise", "expected 1"});
  KalmanFilter filter{lag};
  check_refused([&] { filter.correct(column({1})); }, {"inputs has 0"});
  check_refused([&] { filter.correct(column({INFINITY}), column({1})); }, {"infinity", "NaN"});
  check_refused([&] { filter.reset(column({1}), column({-1})); }, {"covariance", "-1"});
  filter.correct(column({2}), column({1}));
  for (int k = 0; k < 5; ++k) {
    filter.predict(column({1.7e308}));
  }
  REQUIRE(!filter.state().allFinite());
  CHECK(filter.correct(column({4}), column({2}))(0) == Approx(4));
}

}  // namespace modcomb::testing
