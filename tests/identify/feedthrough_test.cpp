// A model gets direct feedthrough where the plant has it, and nowhere else.

#include <modcomb/identify/lagged.hpp>

#include "support/rigs.hpp"

namespace modcomb::testing {
namespace {

/// The usual plant, with `path` added to its output.
Trajectory with_direct_path(const MatrixXd& u, const MatrixXd& path, std::uint64_t seed) {
  return with_noise({first_order(u).states + path, u}, 0.02, seed);
}

bool shows_jumps(const Trajectory& run) {
  return detail::outputs_jump_with_inputs({{detail::Standardiser(run.states)(run.states),
                                            detail::Standardiser(run.inputs)(run.inputs)}});
}

/// By how much the first output of a free run moves, if the input of its row rises from 0 to 1.
double direct_response(const AnyModel& model) {
  const Trajectory rest{MatrixXd::Zero(51, 1), MatrixXd::Zero(51, 1)};
  Trajectory step = rest;
  step.inputs(50) = 1;
  return model.free_run(step, 50).states(0) - model.free_run(rest, 50).states(0);
}

}  // namespace

TEST_CASE("outputs jump with the inputs only in a plant with feedthrough") {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    const MatrixXd u = random_steps(400, seed);
    CHECK_FALSE(shows_jumps(first_order(u)));
    CHECK_FALSE(shows_jumps(with_noise(first_order(u), 0.02, seed + 100)));
    CHECK_FALSE(shows_jumps(with_noise(wiener_plant(u), 0.002, seed + 100)));
    CHECK(shows_jumps(with_direct_path(u, 0.1 * u, seed + 100)));
    CHECK(shows_jumps(with_direct_path(u, 0.3 * u.cwiseAbs(), seed + 100)));

    // This controller answers the sensor's noise within the row.
    Trajectory loop{0.1 * Random(seed + 100).normal(1000, 1), random_steps(1000, seed)};
    double y = 0;
    for (Index k = 0; k < loop.states.rows(); ++k) {
      loop.states(k) += y;
      loop.inputs(k) -= loop.states(k);
      y = 0.9 * y + 0.2 * loop.inputs(k);
    }
    CHECK_FALSE(shows_jumps(loop));
  }
}

TEST_CASE("rig: no model of a plant without feedthrough has any") {
  const auto seed = GENERATE(1U, 2U);
  const MatrixXd u = random_steps(400, seed);
  const Trajectory linear = with_noise(first_order(u), 0.02, seed + 10);
  CHECK(direct_response(identify_lagged({linear}).best.model) == 0);
  for (const Trajectory& run : {linear, with_noise(wiener_plant(u), 0.02, seed + 10)}) {
    const Identification found = identify(run, {.effort = Effort::quick, .seed = seed});
    CHECK(direct_response(found.linear) == 0);
    for (const AnyModel& member : found.model.target<Committee>()->members()) {
      CHECK(direct_response(member) == 0);
    }
  }
}

TEST_CASE("rig: feedthrough is kept, also where the input is too smooth to jump") {
  MatrixXd waves = MatrixXd::Zero(1000, 1);
  for (const double frequency : {0.02, 0.07, 0.13, 0.23, 0.31, 0.43, 0.59}) {
    waves.array() += 0.3 * (frequency * grid(1000, 100, 1099).array()).sin();
  }
  for (const MatrixXd& u : {random_steps(1000, 1), waves}) {
    const Identification found = identify_quickly(with_direct_path(u, 0.3 * u, 11));
    CAPTURE(found.report());
    CHECK(std::abs(direct_response(found.model) - 0.3) < 0.01);
  }
}

}  // namespace modcomb::testing
