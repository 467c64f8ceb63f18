#include <modcomb/control.hpp>

#include "support/derivatives.hpp"

namespace modcomb::testing {
namespace {

/// A system that just this structure holds, around a state of 300.
VectorXd step_of(Structure structure, const VectorXd& x, double c, double e) {
  const double gain = structure == Structure::hybrid_2 ? 1 + e * e : 1;
  double decay = structure == Structure::hybrid_1 ? 0.5 + 0.2 * e : 0.5;
  decay += structure == Structure::nonlinear ? 0.1 * c * e : 0;
  return column({300 + decay * (x(0) - 300) + gain * c + (structure == Structure::linear ? e : 0),
                 0.8 * x(1) + 1e-3 * c});
}

Trajectory record_of(Structure structure, int seed, Index length = 400) {
  Random random(seed);
  Trajectory run{MatrixXd(length + 1, 2), 0.5 * random.normal(length, 2)};
  run.states.row(0) << 301, 0;
  for (Index k = 0; k < length; ++k) {
    run.states.row(k + 1) =
        step_of(structure, run.states.row(k), run.inputs(k, 0), run.inputs(k, 1));
  }
  return run;
}

double simulation_error(const KoopmanModel& model, const Trajectory& test) {
  return rmse(model.simulate(test.states.row(0), test.inputs),
              test.states.bottomRows(test.inputs.rows()));
}

}  // namespace

TEST_CASE(
    "each structure learns and steers a system of its kind, on a dictionary without the states") {
  for (const Structure structure :
       {Structure::linear, Structure::hybrid_1, Structure::hybrid_2, Structure::nonlinear}) {
    CAPTURE(structure);
    KoopmanModel model{structure,
                       Monomials{2, 2},
                       Monomials{2},
                       {.externals = 1, .combiner = {.tolerance = 1e-13}}};
    model.fit(record_of(structure, 0));
    CHECK(model.sizes().lifted == 6);
    CHECK(simulation_error(model, record_of(structure, 1, 20)) < 1e-7);

    Controller controller{model, {.horizon = 3, .q = column({1, 0})}};
    const MatrixXd reference = side_by_side(grid(13, 300, 302), MatrixXd::Zero(13, 1));
    const auto plant = [&](const VectorXd& x, const VectorXd& c, const VectorXd& e) {
      return step_of(structure, x, c(0), e(0));
    };
    const ClosedLoop run =
        run_closed_loop(controller, plant, reference.row(0), reference, grid(12, -1, 1));
    CHECK(rmse(run.states.col(0), reference.topLeftCorner(11, 1)) < 1e-6);
  }
}

TEST_CASE("a Koopman model is fitted and started where values are missing") {
  const auto with_holes = [](Trajectory run) {
    for (Index k = 2; k < run.states.rows(); k += 7) {
      run.states(k, k % 2) = NAN;
    }
    return run;
  };
  KoopmanModel model{Structure::linear, Identity{}, {.externals = 1}};
  model.fit(with_holes(record_of(Structure::linear, 0)));
  const Trajectory test = record_of(Structure::linear, 1, 20);
  CHECK(rmse(model.free_run(with_holes(test), 3), test.states.bottomRows(18)) < 1e-7);
}

TEST_CASE("a Koopman model predicts the same in other units") {
  const auto converted = [](Trajectory run) {
    run.states = 1e4 * (run.states.array() - 7);
    run.inputs = 1e-3 * run.inputs.array() + 5e-3;
    return run;
  };
  const Trajectory training = record_of(Structure::nonlinear, 0);
  const Trajectory test = record_of(Structure::nonlinear, 1, 5);
  KoopmanModel plain{Structure::hybrid_2, RandomFourier{2, 4, 0.5}, {.externals = 1}};
  KoopmanModel other{Structure::hybrid_2,
                     RandomFourier{2, 4, 0.5},
                     {.externals = 1, .neutral_controls = column({5e-3})}};
  plain.fit(training);
  other.fit(converted(training));
  CHECK(std::abs(simulation_error(other, converted(test)) / simulation_error(plain, test) - 1e4) <
        1);
}

TEST_CASE("a network as the parametric part learns the structure, and has exact derivatives") {
  const NeuralOptions network{.architecture = {.hidden = {12, 12}, .residual = true},
                              .training = {.epochs = 80, .batch_size = 32}};
  for (const Structure structure : {Structure::hybrid_2, Structure::nonlinear}) {
    KoopmanModel model{structure, Identity{}, network, {.externals = 1}};
    KoopmanModel linear{Structure::linear, Identity{}, {.externals = 1}};
    model.fit(record_of(structure, 0));
    linear.fit(record_of(structure, 0));
    const Trajectory test = record_of(structure, 1, 20);
    CHECK(simulation_error(model, test) < 0.3 * simulation_error(linear, test));

    const VectorXd z = column({301, 0.001, 1});
    AffineStep step;
    const auto next = [&](const VectorXd& c) -> VectorXd {
      model.linearise(z, c, column({0.3}), step);
      return times(step.a, z) + times(step.b, c) + step.d;
    };
    const MatrixXd expected = differences(next, column({0.2}), 1e-4);
    next(column({0.2}));
    CHECK(gap(step.b, expected) < 1e-6);
  }
}

TEST_CASE("a Koopman model refuses what it cannot use, and warns of feedback") {
  check_refused(
      [] {
        KoopmanModel{Structure::hybrid_1, Identity{}};
      },
      {"options.externals", "hybrid"});
  KoopmanModel model{Structure::linear, Identity{}, {.externals = 1}};
  check_refused([&] { Controller{model}; }, {"fit"});
  Trajectory run = record_of(Structure::linear, 0);
  check_refused(
      [&] {
        model.fit(Trajectory{run.states, run.inputs.col(0)});
      },
      {"at least one control"});
  run.inputs.col(0) = -run.states.col(0).head(run.inputs.rows());
  CHECK(mentions(model.fit(run).report(), {"u0", "feedback"}));
}

}  // namespace modcomb::testing
