// Outputs that are measured seldom, slowly or unevenly are fitted where they were measured.

#include <modcomb/identify/lagged.hpp>
#include <modcomb/io/identify.hpp>

#include "support/rigs.hpp"

namespace modcomb::testing {
namespace {

constexpr double unmeasured = std::numeric_limits<double>::quiet_NaN();

/// A water level with a lag of 30 days and a gain of 0.3, under rain on three days in ten.
Trajectory rain_plant(std::uint64_t seed, Index dead_time = 0) {
  Random random(seed);
  MatrixXd rain(2000, 1);
  for (double& day : rain.reshaped()) {
    day = random.uniform() < 0.3 ? -8 * std::log(1 - random.uniform()) : 0;
  }
  const double pole = std::exp(-1.0 / 30);
  return first_order(rain, dead_time, pole, 0.3 * (1 - pole));
}

Trajectory read_every(Index rows, Trajectory run) {
  for (Index k = 0; k < run.states.rows(); ++k) {
    run.states(k) = k % rows == 0 ? run.states(k) : unmeasured;
  }
  return run;
}

Identification identify_log(const Trajectory& run, const RepairOptions& options = {}) {
  return identify(repair_recordings({{run}}, options), {.effort = Effort::quick});
}

/// The settled response to a unit step of the input.
template <class Model>
double settled_gain(const Model& model, const Trajectory& start) {
  const auto end_under = [&](double input) {
    Trajectory run = start;
    run.inputs.bottomRows(1500).setConstant(input);
    return model.free_run(run, 200).states(1799, 0);
  };
  return end_under(3) - end_under(2);
}

TEST_CASE("rig: a level that is read every few days gives the true gain") {
  const Index spacing = GENERATE(3, 14);
  const Identification found =
      identify_log(read_every(spacing, with_noise(rain_plant(1), 0.01, 2)));
  CAPTURE(spacing, found.report());
  CHECK(found.findings.empty());
  CHECK(std::abs(settled_gain(found.model, rain_plant(3)) - 0.3) < 0.005);
  CHECK(found.model.description().training.sensor_noise(0) == Approx(0.01).epsilon(0.25));
  const Trajectory test = read_every(spacing, with_noise(rain_plant(3), 0.01, 4));
  CHECK(error_against(found.model, test, rain_plant(3)) < 0.003);
  const Assessment result = assess(found, {test});
  CHECK(result.runs.errors.rmse < 0.012);
  CHECK(*result.runs.coverage > 0.8);
}

TEST_CASE("rig: regressions and state-space models train on sparse outputs too") {
  const Trajectory training = read_every(14, with_noise(rain_plant(1), 0.01, 2));
  CHECK(std::abs(settled_gain(identify_lagged({training}).best.model, rain_plant(3)) - 0.3) <
        0.005);
  StateSpaceModel model{LeastSquares{Monomials{1}}, {.order = 1}};
  model.fit(training);
  CHECK(std::abs(settled_gain(model, rain_plant(3)) - 0.3) < 0.005);
}

TEST_CASE("rig: an analyser that repeats its readings shows the plant and its dead time") {
  Trajectory run = with_noise(rain_plant(1, 20), 0.01, 2);
  for (Index k = 0; k < run.states.rows(); ++k) {
    run.states(k) = run.states(k - k % 8);
  }
  const Identification found = identify_log(run);
  CAPTURE(found.report());
  CHECK(found.model.target<Committee>()->dead_times() == Columns{20});
  CHECK(error_against(found.model, with_noise(rain_plant(3, 20), 0.01, 4), rain_plant(3, 20)) <
        0.003);
}

TEST_CASE("rig: a nonlinear plant is learned with half of its values missing at random") {
  const auto plant = [](std::uint64_t seed) { return wiener_plant(random_steps(3000, seed)); };
  Trajectory run = with_noise(plant(1), 0.02, 2);
  Random random(3);
  for (double& value : run.states.reshaped()) {
    value = random.uniform() < 0.5 ? unmeasured : value;
  }
  const Identification found = identify_quickly(run);
  CAPTURE(found.report());
  CHECK(error_against(found.model, with_noise(plant(4), 0.02, 5), plant(4)) < 0.02);
}

/// A cell with a resistance and an RC pair. It is logged every 0.5 s during pulses of 20 s, and
/// every 20 s during rests of ten minutes.
Trajectory cycler_log(std::uint64_t seed) {
  Random random(seed);
  const double pole = std::exp(-0.5 / 60);
  std::vector<std::array<double, 3>> rows;
  double polarisation = 0;
  double current = 0;
  for (Index k = 0; k < 12 * Index{1240}; ++k) {
    const Index phase = k % 1240;
    current = phase == 0 ? 10 * (random.uniform() - 0.5) : current * (phase < 40 ? 1 : 0);
    if (phase <= 40 || phase % 40 == 0) {
      rows.push_back({0.5 * static_cast<double>(k), current,
                      3.7 + 0.02 * current + polarisation + 5e-4 * random.normal()});
    }
    polarisation = pole * polarisation + 0.03 * (1 - pole) * current;
  }
  const MatrixXd table = Eigen::Map<MatrixXd>(rows[0].data(), 3, std::ssize(rows)).transpose();
  return {table.col(2), table.col(1), table.col(0)};
}

TEST_CASE("rig: a cycler that logs quickly in a pulse and slowly at rest is fitted to its noise") {
  const Identification found = identify_log(cycler_log(1));
  CAPTURE(found.data.report(), found.report());
  CHECK(found.data.format.time_step == 0.5);
  const Assessment result = assess(
      found, repair_recordings({{cycler_log(2)}}, {.training_format = log_format(found.model)}));
  CHECK(result.runs.errors.rmse < 6e-4);
  CHECK(*result.runs.coverage > 0.8);
}

TEST_CASE("rig: hum near the new rate does not alias into a resampled log") {
  const auto plant = [](std::uint64_t seed) {
    Trajectory run = first_order(random_steps(1000, seed).transpose().replicate(10, 1).reshaped(),
                                 0, 0.99, 0.01);
    run.times = grid(10'000, 0, 999.9);
    return run;
  };
  Trajectory run = with_noise(plant(1), 0.01, 2);
  run.states.array() += 0.1 * (2 * pi * 0.99 * run.times.array()).sin();
  const Identification found = identify_log(run, {.time_step = 1});
  const Trajectory truth = repair_recordings({{plant(3)}}, {.time_step = 1}).recordings[0];
  CHECK(found.validation.rmse < 0.005);
  CHECK(error_against(found.model, truth, truth) < 0.003);
}

}  // namespace
}  // namespace modcomb::testing
