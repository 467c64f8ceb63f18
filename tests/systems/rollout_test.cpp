#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

using LinearModel = DynamicalModel<LeastSquares<>>;

LinearModel fitted(const std::vector<Trajectory>& recordings, const Layout& layout = {},
                   const LeastSquares<>& learner = {}) {
  LinearModel model{learner, layout};
  model.fit(recordings);
  return model;
}

/// x+ = factor * x + inputs * gains.
Trajectory driven(double start, double factor, const MatrixXd& inputs, const MatrixXd& gains) {
  Trajectory recording{MatrixXd::Constant(inputs.rows() + 1, 1, start), inputs};
  for (Index k = 0; k < inputs.rows(); ++k) {
    recording.states(k + 1) = factor * recording.states(k) + times(inputs.row(k), gains)(0);
  }
  return recording;
}

LinearModel halving() { return fitted({{column({8, 4, 2})}, {column({600, 300, 150})}}); }

TEST_CASE("no step leads from one recording into the next") {
  CHECK(std::abs(halving().learner().coefficients()(0, 0) - 0.5) < 1e-15);
  CHECK(halving().learner().equation(halving().names()) == "x0[k+1] = 0.5 x0");
}

TEST_CASE("a free run reads only its initial history") {
  const Rollout run = halving().free_run({column({8, std::nan(""), 1e300, -7})});
  CHECK(run.completed());
  CHECK(gap(run.states, column({4, 2, 1})) < 1e-15);
  CHECK(gap(halving().free_run({column({8, 6, 0, 0})}, 2).states, column({3, 1.5})) < 1e-15);
}

TEST_CASE("a rollout that blows up gives its step and its finite part") {
  const LinearModel model =
      fitted({{column({1.5, 2.25, 5.0625})}}, {}, LeastSquares{Monomials{2, 2}});
  const Rollout run = model.simulate(column({3}), 50);
  CHECK(run.status == RolloutStatus::diverged);
  CHECK(run.failed_step == 10);  // 3^1024 overflows
  REQUIRE(run.states.rows() == 9);
  CHECK(gap(run.states.topRows(2), column({9, 81})) < 1e-14);
  CHECK(std::isinf(rmse(run, MatrixXd::Ones(50, 1))));
}

TEST_CASE("a rollout has just the steps asked for") {
  const MatrixXd inputs = Random(1).normal(500, 4);
  const Trajectory recording = driven(1, 0.9, inputs, column({1, 2, 3, 4}));
  const LinearModel forced = fitted({{recording.states.topRows(50), inputs.topRows(50)}});
  for (const Index steps : {0, 1, 500}) {
    CHECK(halving().simulate(column({1}), steps).states.rows() == steps);
    CHECK(gap(forced.simulate(column({1}), steps, inputs).states,
              recording.states.middleRows(1, steps)) < 1e-12);
  }
  check_refused([&] { return forced.simulate(column({1}), 501, inputs); },
                {"500 rows", "at least 501"});
  check_refused([&] { return forced.simulate(column({1}), 5); }, {"inputs is 0 x 0", "4 columns"});
  check_refused([] { return LinearModel{{}}.simulate(column({1}), 1); },
                {"before a successful fit"});
}

TEST_CASE("a recording with another time step is refused") {
  const MatrixXd states = column({8, 4, 2});
  const LinearModel model = fitted({{states, {}, grid(3, 0, 1)}});
  check_refused(
      [&] {
        return model.free_run({states, {}, grid(3, 0, 2)});
      },
      {"time step of 1", "0.5"});
}

TEST_CASE("an Edmd fitted to increments has no Koopman matrix") {
  DynamicalModel model{Edmd{}, {.target = Target::increment}};
  model.fit(Trajectory{column({8, 4, 2})});
  CHECK(gap(model.simulate(column({6}), 1).states, column({3})) < 1e-15);
  check_refused([&] { return model.learner().koopman_matrix(); }, {"increments"});
}

TEST_CASE("a slow plant keeps both of its coefficients") {
  MatrixXd inputs = MatrixXd::Zero(40, 1);
  inputs.topRows(20).setOnes();
  const LinearModel model = fitted({driven(0, 0.998, inputs, column({0.002}))});
  CHECK(gap(model.learner().coefficients(), column({0.998, 0.002})) < 1e-14);
  CHECK(std::abs(model.simulate(column({0}), 500, MatrixXd::Ones(500, 1)).states(499) - 0.6325) <
        5e-5);
  CHECK(model.warnings().empty());
}

TEST_CASE("each input row drives its own step") {
  const LinearModel model = fitted({driven(0, 0.5, Random(2).normal(20, 3), column({1, 2, 3}))});
  const MatrixXd inputs{{1, 0, 0}, {1, 1, 0}, {0, 0, 1}};
  CHECK(gap(model.simulate(column({0}), 3, inputs).states, column({1, 3.5, 4.75})) < 1e-14);
}

TEST_CASE("predictions two steps ahead start from each measurement") {
  CHECK(gap(halving().predict_ahead({column({8, 1, 1, 1})}, 2).states, column({2, 0.25})) < 1e-15);
}

TEST_CASE("delays, feedthrough and increments roll out as they were fitted") {
  Trajectory recording{MatrixXd::Zero(60, 1), Random(3).normal(60, 1)};
  for (Index k = 2; k < 59; ++k) {
    recording.states(k + 1) = 0.5 * recording.states(k) - 0.3 * recording.states(k - 2) +
                              recording.inputs(k + 1) - 2 * recording.inputs(k - 1);
  }
  const LinearModel model =
      fitted({recording},
             {.delays = 3, .input_delays = 2, .feedthrough = true, .target = Target::increment});
  CHECK(gap(model.free_run(recording).states, recording.states.bottomRows(57)) < 1e-12);
  CHECK(gap(model.predict_ahead(recording, 4).states, recording.states.bottomRows(54)) < 1e-12);
  check_refused(
      [&] {
        return model.simulate(column({1, 2}), 1, recording.inputs);
      },
      {"2 rows", "at least 3"});
  check_refused([] { fitted({{column({1, 2, 3})}}, {.delays = 3}); }, {"at least 4 measured rows"});
}

TEST_CASE("a long run of a map with many lags is that of its recurrence") {
  constexpr Index rows = 700;
  Trajectory run{MatrixXd::Ones(rows, 2), Random(7).normal(rows, 3)};
  for (Index k = 3; k < rows; ++k) {
    run.states(k, 0) = 0.5 * run.states(k - 1, 1) - 0.3 * run.states(k - 3, 0) + run.inputs(k, 2);
    run.states(k, 1) = 0.4 * run.states(k - 2, 0) + run.inputs(k - 1, 1) - run.inputs(k - 2, 0);
  }
  run = rows_of(run, 3, rows);
  for (const Target target : {Target::next_state, Target::increment}) {
    const LinearModel model =
        fitted({run}, {.delays = 3, .input_delays = 2, .feedthrough = true, .target = target});
    for (const Index given : {3, 185, 440}) {  // 512 and 257 steps end on and just after a lap
      CHECK(gap(model.free_run(run, given).states, run.states.bottomRows(rows - 3 - given)) <
            1e-11);
    }
  }
}

TEST_CASE("a grid rolls out as the heat equation does") {
  const MatrixXd mode = (grid(7, 1, 7) * pi / 8).array().sin();
  const double decay = 1 + 0.2 * (2 * std::cos(pi / 8) - 2);
  const Layout layout{.states = {"u"}, .target = Target::increment, .stencil = Stencil{{7, 1}}};
  DynamicalModel model{on_columns(LeastSquares{}, layout.columns({"u_xx"})), layout};
  model.fit(Trajectory{side_by_side(mode, decay * mode).transpose()});
  CHECK(std::abs(model.learner().coefficients()(0, 0) - 0.2) < 1e-13);
  CHECK(gap(model.simulate(mode.transpose(), 30).states.row(29),
            std::pow(decay, 30) * mode.transpose()) < 1e-12);
}

TEST_CASE("states in very different units give the same predictions") {
  MatrixXd states = MatrixXd::Constant(80, 2, 0.5);
  const MatrixXd noise = 0.1 * Random(4).normal(80, 2);
  for (Index k = 0; k < 79; ++k) {
    states(k + 1, 0) = 0.9 * states(k, 1) + noise(k, 0);
    states(k + 1, 1) = -0.8 * states(k, 0) + 0.2 * states(k, 0) * states(k, 1) + noise(k, 1);
  }
  const auto predict_in = [&](const VectorXd& units) -> MatrixXd {
    DynamicalModel model{AcceleratedCombiner{LeastSquares{}, LeastSquares{Monomials{2, 3}}}};
    const Trajectory recording{states * units.asDiagonal()};
    CHECK(model.fit(recording).converged());
    return model.free_run(recording).states * units.cwiseInverse().asDiagonal();
  };
  CHECK(gap(predict_in(column({1e-3, 1e4})), predict_in(column({1, 1}))) < 1e-9);
}

TEST_CASE("inputs that tell nothing of their own effect get a warning") {
  const MatrixXd states = Random(5).normal(30, 1);
  const MatrixXd free = Random(6).normal(30, 1);
  const auto warnings = [&](const MatrixXd& inputs) {
    return detail::join(fitted({{states, inputs}}).warnings(), "\n");
  };
  CHECK(mentions(warnings(-states), {"u0 is an exact feedback", "cannot be told"}));
  CHECK(
      mentions(warnings(side_by_side(free, 3 - 2 * states.array())), {"u1 is an exact feedback"}));
  CHECK(mentions(warnings(side_by_side(free, 2 * free)), {"follows from the other inputs"}));
  CHECK(mentions(warnings(MatrixXd::Ones(30, 1)), {"never changes"}));
  CHECK(warnings(0.01 * free - states).empty());
  DynamicalModel model{AcceleratedCombiner{LeastSquares{}, LeastSquares{Monomials{2, 2}}}};
  CHECK(mentions(model.fit(Trajectory{states, -states}).report(), {"exact feedback"}));
}

TEST_CASE("the error measures follow their definitions") {
  const MatrixXd reference{{3, 0}, {0, 4}};
  const MatrixXd predicted{{3, 1}, {2, 2}};
  CHECK(rmse(predicted, reference) == 1.5);
  CHECK(relative_error(predicted, reference) == 0.6);
  CHECK(domain_error(predicted, reference) == 5.0 / 7);
  CHECK(gap(stepwise_error(predicted, reference), column({0.2, std::sqrt(8.0) / 5})) < 1e-15);
  check_refused([&] { rmse(predicted, column({1, 2})); }, {"2 x 2", "2 x 1"});
}

}  // namespace
}  // namespace modcomb::testing
