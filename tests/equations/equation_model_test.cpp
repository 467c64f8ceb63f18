#include <modcomb/control.hpp>
#include <modcomb/io/model_file.hpp>

#include "support/equations.hpp"
#include "support/exported_c.hpp"
#include "support/fmpy.hpp"

namespace modcomb::testing {
namespace {

const std::string heater_equations =
    "parameter gain in 0.1 .. 10;parameter lag in 0.1 .. 10;input power;state core;state y = 0;"
    "core' = gain * power - core - 0.1 * core^3;y' = (core - y) / lag;output y";

/// With a gain of 2 and a lag of 1.5, under steps.
Trajectory heater_recording(double first_core, std::uint64_t seed, Index rows = 80) {
  EquationModel truth = equations_of(heater_equations);
  truth.set_parameters(column({2, 1.5, first_core}));
  Random random(seed);
  const VectorXd times = grid(rows, 0, 0.25 * static_cast<double>(rows - 1));
  const MatrixXd power = random.normal(rows / 10, 1).replicate(1, 10).transpose().reshaped();
  return {outputs_of(truth, times, power) + 0.01 * random.normal(rows, 1), power, times};
}

const Identification& fitted_heater() {
  static const Identification found = quick_fit(heater_equations, {heater_recording(0.5, 1)});
  return found;
}

}  // namespace

TEST_CASE("equations: a test estimates a hidden first value from its given rows alone") {
  Trajectory test = heater_recording(-1, 2);
  const Rollout run = fitted_heater().model.free_run(test, 10);
  const MatrixXd measured = test.states.bottomRows(70);
  CHECK(rmse(run, measured) < 0.015);
  const double inside = (run.low.array() < measured.array() && measured.array() < run.high.array())
                            .cast<double>()
                            .mean();
  CHECK((inside > 0.75 && (run.high - run.low).maxCoeff() < 0.1));
  test.states.bottomRows(70).setZero();
  CHECK(fitted_heater().model.free_run(test, 10).states == run.states);
  CHECK(std::abs(fitted_heater().model.estimate_states(heater_recording(-1, 2))(0, 0) + 1) < 0.1);
}

TEST_CASE("equations: a model is saved with its text, and a damaged file is refused") {
  const ScratchFile file("model.json");
  save_model(file.path, fitted_heater().model);
  const auto loaded = load_model<AnyModel>(file.path);
  const Trajectory test = heater_recording(0, 3, 30);
  CHECK(loaded.target<EquationModel>()->text() == equations_of(heater_equations).text());
  CHECK(loaded.free_run(test, 10).high == fitted_heater().model.free_run(test, 10).high);
  std::string damaged = file.read();
  file.write(damaged.replace(damaged.find("state core\\n"), 12, "state core = 0\\n"));
  check_refused([&] { static_cast<void>(load_model<AnyModel>(file.path)); }, {"parameters"});
}

TEST_CASE("equations: the shared stepper gives the same run, also with a clock and mixed inputs") {
  const EquationModel model = equations_of(
      "input u;input w interpolated;state x = 1;x' = u * sin(t) - w * x;output y = x + w");
  const MatrixXd inputs = Random(0).normal(6, 2);
  const Rollout stepped = simulate(model, Eigen::RowVector2d(1, 0), 5, inputs);
  CHECK(gap(stepped.states, outputs_of(model, grid(6, 0, 5), inputs).bottomRows(5)) < 1e-6);
}

TEST_CASE("equations: a filter finds the hidden state, and a controller reaches its set point") {
  const AnyModel& model = fitted_heater().model;
  const Trajectory test = heater_recording(-1, 4, 40);
  KalmanFilter filter{model};
  for (Index k = 0; k + 1 < 40; ++k) {
    filter.correct(test.states.row(k), test.inputs.row(k));
    filter.predict(test.inputs.row(k));
  }
  CHECK(std::abs(filter.state()(0) - model.estimate_states(test)(39, 0)) < 0.1);

  EquationModel truth = equations_of(heater_equations);
  truth.set_parameters(column({2.2, 1.5, 0}));
  truth.set_time_step(0.25);
  Stepper plant{truth};
  plant.start(VectorXd::Zero(2));
  Controller controller{model, {.horizon = 8}};
  controller.reset(VectorXd::Zero(1));
  for (int k = 0; k < 80; ++k) {
    plant.step(controller.step(VectorXd{{plant.state(1)}}, MatrixXd::Ones(8, 1)).input, 0);
  }
  CHECK(std::abs(plant.state(1) - 1) < 0.01);
}

#ifdef MODCOMB_TESTS_ON_POSIX

TEST_CASE("equations: exported C gives the free run, for every operation and both methods") {
  const Trajectory test = heater_recording(0, 5, 30);
  CHECK(gap_of_export(fitted_heater().model, test, 10) < 1e-5);
  for (const char* const speed : {"1", "1e5"}) {
    EquationModel model = equations_of(
        detail::text("parameter \u03BC = ", speed,
                     ";input \"*/ u\" as u;input w interpolated;state x = 1;state z = 1;x' = "
                     "\u03BC * (2 + sin(w) - x);"
                     "z' = u * cos(t) - z;output \"<y>\" = if(u > 0, sqrt(x), x^0.3) + min(z, w) / "
                     "max(x, 1) + log(abs(tan(z)) + exp(tanh(\u03BC)))"));
    model.set_time_step(0.1);
    const Trajectory recording = unmeasured(model, grid(21, 0, 2), Random(1).normal(21, 2));
    CHECK(gap_of_export(model, recording, 1) < 1e-4);
    CHECK(gap_of_export(model, recording, 1, RealType::c_float) < 1e-3);
  }
  CHECK(mentions(to_c(fitted_heater().model).header,
                 {"MODEL_PARAMETER_lag = 1", "MODEL_STATE_core = 0"}));
}

TEST_CASE("equations: an export starts at the first values, under the first inputs") {
  const Trajectory ramp{column({3, 5, 9}), column({1, 3, 5}), column({0, 1, 2})};
  const Identification found =
      quick_fit("input u interpolated;state x = 3 * u;x' = u;output x", {ramp});
  CHECK(detail::known_start(detail::describe(found.model)).z == column({3, 1}));
}

TEST_CASE("equations: an FMU has its parameters and states by name") {
  EquationModel model = equations_of(
      "parameter k = 1;input \"<u> & \u03BC\" as u;state x = 2;x' = u - k * x;output y = 3 * x");
  model.set_time_step(0.1);
  const ScratchFile fmu("model.fmu");
  export_fmu(fmu.path, model);
  run_with_fmpy("fmpy_parameters.py", {fmu.path});
}

#endif

}  // namespace modcomb::testing
