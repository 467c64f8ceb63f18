// What real rigs do to a method of identification.

#include "support/rigs.hpp"

namespace modcomb::testing {
namespace {

/// The error on a fresh recording of the usual plant, with this dead time.
double error_on_usual_plant(const AnyModel& model, Index dead_time = 0) {
  const Trajectory truth = first_order(random_steps(1000, 101), dead_time);
  return error_against(model, with_noise(truth, 0.02, 102), truth);
}

LinearSystem tangent_at_zero(const AnyModel& model) {
  return linearise(model, column({0}), column({0}));
}

Trajectory rounded(Trajectory run) {
  for (MatrixXd* const values : {&run.states, &run.inputs}) {
    *values = (1e4 * values->array()).round() / 1e4;
  }
  return run;
}

/// The usual plant under a load that drifts, and under the control u = -p e - i sum(e).
Trajectory controlled(const MatrixXd& set_point, double p, double i, std::uint64_t seed) {
  Trajectory run{MatrixXd::Zero(set_point.rows(), 1), MatrixXd::Zero(set_point.rows(), 1)};
  Random random(seed);
  double sum = 0;
  double load = 0;
  for (Index k = 0; k < set_point.rows(); ++k) {
    const double error = run.states(k) - set_point(k);
    sum += error;
    run.inputs(k) = -p * error - i * sum;
    load += 0.005 * random.normal();
    if (k + 1 < set_point.rows()) {
      run.states(k + 1) = 0.9 * run.states(k) + 0.2 * run.inputs(k) + load;
    }
  }
  return rounded(run);
}

TEST_CASE("rig: a clean first-order plant gives a linear model, and no finding") {
  const auto seed = GENERATE(1U, 2U, 3U);
  const Identification found =
      identify_quickly(with_noise(first_order(random_steps(1000, seed)), 0.02, seed + 10));
  CAPTURE(found.report());
  CHECK(error_on_usual_plant(found.model) < 0.003);
  CHECK(found.findings.empty());
  CHECK(found.model.free_run(first_order(random_steps(99, 9))).states ==
        found.linear.free_run(first_order(random_steps(99, 9))).states);
}

TEST_CASE("rig: a dead time is found, and costs no accuracy") {
  const auto seed = GENERATE(1U, 2U);
  const Identification found =
      identify_quickly(with_noise(first_order(random_steps(1000, seed), 40), 0.02, seed + 10));
  REQUIRE(kinds_of(found.findings) == Names{"dead_time"});
  CHECK(mentions(found.findings[0].message, {" 40 rows"}));
  CHECK(error_on_usual_plant(found.model, 40) < 0.003);
}

TEST_CASE("rig: a dead time is found where no linear model fits, and a chain of lags has none") {
  const MatrixXd u = side_by_side(random_steps(2000, 1), random_steps(2000, 2, 2));
  const auto dead_time_of = [&](Index late, int lags, double pole) {
    MatrixXd x = first_order(u.col(0), late, pole, 1 - pole).states;
    for (int i = 1; i < lags; ++i) {
      x = first_order(x, 0, pole, 1 - pole).states;
    }
    const MatrixXd drive =
        x.array() * (1 + 0.6 * x.array() + 0.5 * u.col(1).array()) + 0.3 * u.col(1).array();
    const std::vector<Trajectory> run{
        with_noise({first_order(drive, 0, 0.6, 0.4).states, u}, 0.01, 3)};
    double work = 0;
    return detail::DeadTimeSearch(run).run(work)[0];
  };
  CHECK(dead_time_of(6, 1, 0.85) >= 6);
  CHECK(dead_time_of(6, 1, 0.85) <= 7);  // the second lag adds a row
  CHECK(dead_time_of(0, 2, 0.9) == 0);
}

TEST_CASE("rig: each input has its own dead time, even of hundreds of rows") {
  Trajectory run = first_order(random_steps(3000, 1), 300);
  const Trajectory other = first_order(random_steps(3000, 2), 0, 0.8, -0.3);
  run = with_noise({run.states + other.states, side_by_side(run.inputs, other.inputs)}, 0.02, 3);
  const Identification found = identify_quickly(run);
  CHECK(found.committee().dead_times() == Columns{300, 0});
  CHECK(found.validation.rmse < 0.025);
}

TEST_CASE("rig: a plant at rest is not taken to saturate") {
  MatrixXd u = 5 * random_steps(1000, 1).cwiseAbs();
  u.topRows(50).setZero();
  const auto shifted = [](Trajectory run) {
    return Trajectory{run.states.array() + 62, run.inputs.array() + 35};
  };
  const Trajectory training = rounded(shifted(first_order(u, 0, 0.9, 0.05)));
  MatrixXd down = MatrixXd::Constant(300, 1, -5);
  down.topRows(60).setZero();
  const Trajectory test = shifted(first_order(down, 0, 0.9, 0.05));

  const Identification found = identify_quickly(training);
  CHECK(found.findings.empty());
  CHECK(std::abs(found.model.free_run(test, 50).states(249) - 59.5) < 0.01);
  CHECK(std::abs(identify_lagged({training}).best.model.free_run(test, 50).states(249) - 59.5) <
        0.01);
}

TEST_CASE("rig: a sensor that does saturate is reported, and its limit is kept") {
  const auto sensed = [](std::uint64_t seed) {
    Trajectory run = with_noise(first_order(random_steps(1000, seed)), 0.01, seed + 10);
    run.states = run.states.cwiseMin(0.8);
    return run;
  };
  const Identification found = identify_quickly(sensed(1));
  CHECK(kinds_of(found.findings) == Names{"saturation"});
  CHECK(found.model.free_run(sensed(2), 50).states.maxCoeff() <= 0.8);
  CHECK(error_against(found.model, sensed(2), sensed(2)) < 0.011);
}

TEST_CASE("rig: an unstable plant is learned from a closed loop") {
  const auto seed = GENERATE(1U, 2U);
  Trajectory run{MatrixXd::Zero(1000, 1), random_steps(1000, seed)};
  Random random(seed + 10);
  double y = 0;
  for (Index k = 0; k < 1000; ++k) {
    run.states(k) = y + 0.005 * random.normal();
    run.inputs(k) -= 2 * run.states(k);
    y = 1.05 * y + 0.1 * run.inputs(k);
  }
  const Identification found = identify_quickly(run);
  CAPTURE(found.report());
  CHECK(std::abs(tangent_at_zero(found.model).poles()(0) - 1.05) < 0.002);
  const Trajectory test = first_order(MatrixXd::Constant(50, 1, 0.01), 0, 1.05, 0.1);
  CHECK(std::abs(found.model.free_run(test, 10).states(39) - 0.198) < 0.02);
}

TEST_CASE("rig: pure feedback is a finding") {
  CHECK(kinds_of(identify_quickly(controlled(MatrixXd::Zero(1000, 1), 1, 0.1, 1)).findings) ==
        Names{"feedback"});
  CHECK(kinds_of(identify_quickly(controlled(MatrixXd::Zero(1000, 1), 1.37, 0, 2)).findings) ==
        Names{"feedback"});
}

TEST_CASE("feedback is found through a coarse log, and where the set point is an input") {
  const auto kinds_in = [](const Trajectory& run) {
    const Trajectory standard{detail::Standardiser(run.states)(run.states),
                              detail::Standardiser(run.inputs)(run.inputs)};
    return kinds_of(
        detail::excitation_findings({standard}, detail::numbered("u", run.inputs.cols())));
  };
  const auto seed = GENERATE(1U, 2U, 3U);
  Trajectory coarse = controlled(MatrixXd::Zero(1000, 1), 1.37, 0, seed);
  const double step = 0.02 * detail::Standardiser(coarse.inputs).deviations(0);
  coarse.inputs = step * (coarse.inputs / step).array().round();
  CHECK(kinds_in(coarse) == Names{"feedback"});

  const MatrixXd set_point = random_steps(1000, seed);
  const Trajectory loop = controlled(set_point, 1, 0.1, seed + 10);
  CHECK(kinds_in({loop.states, side_by_side(loop.inputs, set_point)}) == Names{"feedback"});
  CHECK(kinds_in({loop.states, side_by_side(loop.inputs, random_steps(1000, seed + 20))}).empty());
}

TEST_CASE("rig: a loop with set-point steps shows the plant, as well as a plain regression does") {
  const auto seed = GENERATE(1U, 2U, 3U);
  const Trajectory run = controlled(random_steps(1000, seed), 1, 0.1, seed + 10);
  const Identification found = identify_quickly(run);
  CAPTURE(found.report());
  CHECK(found.findings.empty());
  CHECK(std::abs(tangent_at_zero(found.model).gain()(0) - 2) < 0.2);
  DynamicalModel plain{LeastSquares{Monomials{1}}};
  plain.fit(run);
  const Trajectory test = first_order(random_steps(1000, 101));
  CHECK(error_against(found.model, test, test) <= error_against(plain, test, test));
}

TEST_CASE("rig: one sinusoid is poor excitation") {
  const MatrixXd u = (0.2 * grid(1000, 0, 999).array()).sin();
  const Trajectory run =
      with_noise({first_order(first_order(u).states, 0, 0.7, 0.3).states, u}, 0.02, 1);
  CHECK(kinds_of(identify_quickly(run).findings) == Names{"poor_excitation"});
}

TEST_CASE("rig: a smooth input gives no model that a step would set ringing") {
  const auto seed = GENERATE(1U, 2U);
  Trajectory run{{}, random_steps(1000, seed)};
  for (int i = 0; i < 6; ++i) {
    run.inputs = first_order(run.inputs, 0, 0.8, 0.2).states;
  }
  run.states = (first_order(run.inputs).states.array() + 3).sqrt();
  const Identification found = identify_quickly(with_noise(run, 0.001, seed + 10));
  // At rest, the true gain is 2 / (2 sqrt(3)) = 0.58.
  CHECK(linearise(found.linear, column({std::sqrt(3.0)}), column({0}))
            .step_response(0, 100)
            .cwiseAbs()
            .maxCoeff() < 3);
}

TEST_CASE("rig: far beyond its training range a model stays bounded, and says where that is") {
  const Identification found =
      identify_quickly(with_noise(wiener_plant(random_steps(1000, 1)), 0.01, 2));
  REQUIRE(found.validation.nrmse < 0.5 * found.linear_validation.nrmse);
  MatrixXd u = 0.9 * random_steps(1000, 3);
  u.middleRows(400, 200).setConstant(3);
  const Assessment result = assess(found, {wiener_plant(u)}, 50);
  CHECK(result.runs.errors.rmse < 2);
  REQUIRE(kinds_of(result.findings) == Names{"extrapolation"});
  CHECK(result.findings[0].first_row == 400);
  CHECK(result.findings[0].last_row == 599);

  // Far out, only the linear part still changes: equal steps of the input have equal effects.
  const auto settled_at = [&](double level) {
    return found.model.free_run({MatrixXd::Zero(3000, 1), MatrixXd::Constant(3000, 1, level)}, 1)
        .states(2998);
  };
  CHECK(std::abs((settled_at(3e6) - settled_at(2e6)) / (settled_at(2e6) - settled_at(1e6)) - 1) <
        1e-3);
}

TEST_CASE("rig: outputs of very different sizes each get an error, and are learned alike") {
  const MatrixXd u = random_steps(1000, 1);
  const Trajectory run = with_noise(
      {side_by_side(first_order(u).states, first_order(u, 0, 0.7, 0.6).states), u}, 0.02, 2);
  const Identification found = identify_quickly(
      {side_by_side(101'325 + 50 * run.states.col(0).array(), 1e-5 * run.states.col(1)), u});
  CHECK(std::abs(found.validation.of_outputs(0) / (50 * 0.02) - 1) < 0.1);
  CHECK(std::abs(found.validation.of_outputs(1) / (1e-5 * 0.02) - 1) < 0.1);
}

TEST_CASE("rig: two undamped modes, seen in positions alone, have poles at both frequencies") {
  const Eigen::ArrayXXd k = grid(300, 0, 299);
  const Trajectory run{
      side_by_side((0.3 * k).sin() + (0.8 * k + 1).sin(), (0.3 * k).sin() - (0.8 * k + 1).sin())};
  DynamicalModel lagged{LeastSquares{}, {.delays = 2}};
  lagged.fit(run);
  for (const AnyModel& model : {AnyModel(lagged), identify_quickly(run).model}) {
    const Eigen::VectorXcd poles = linearise(model, column({0, 0})).poles();
    for (const double frequency : {0.3, 0.8}) {
      CHECK((poles.array() - std::polar(1.0, frequency)).abs().minCoeff() < 1e-6);
    }
  }
}

TEST_CASE("rig: an integrator, and a plant that is sampled far too fast") {
  const auto check = [](double pole, double gain, Index rows, Index stretch) {
    CAPTURE(pole);
    const auto truth = [&](std::uint64_t seed) {
      return first_order(random_steps(rows, seed, stretch), 0, pole, gain);
    };
    const Identification found = identify_quickly(with_noise(truth(1), 0.02, 2));
    CHECK(error_against(found.model, with_noise(truth(3), 0.02, 4), truth(3)) < 0.02);
  };
  check(1, 0.02, 1000, 1);
  check(0.998, 0.004, 8000, 30);
}

}  // namespace
}  // namespace modcomb::testing
