#include "support/testing.hpp"

namespace modcomb::testing {

TEST_CASE("a held-out stretch is contiguous, and spans recordings") {
  const Trajectory first{grid(6, 0, 5), grid(5, 10, 14), grid(6, 0, 5)};
  const HoldOut parts = hold_out({first, Trajectory{grid(4, 6, 9), grid(4, 16, 19)}}, 0.4, 0.8);
  REQUIRE((parts.training.size() == 2 && parts.validation.size() == 2));
  CHECK(parts.training[0].states == column({0, 1, 2, 3}));
  CHECK(parts.validation[0].states == column({4, 5}));
  CHECK(parts.validation[0].inputs == column({14}));
  CHECK(parts.validation[1].states == column({6, 7}));
  CHECK(parts.training[1].inputs == column({18, 19}));
  check_refused([&] { hold_out({first}, 0.5, 0.5); }, {"from is 0.5"});
}

TEST_CASE("selection goes by the held-out free run, and a candidate that diverges loses") {
  Random random(0);
  Trajectory run{MatrixXd::Zero(400, 1), random.normal(400, 1)};
  for (Index k = 1; k + 1 < 400; ++k) {
    const double y = run.states(k);
    run.states(k + 1) = 1.2 * y - 0.5 * run.states(k - 1) - 0.1 * y * y * y + 0.2 * run.inputs(k);
  }
  const auto candidate = [](int degree, Index delays, const LeastSquaresOptions& options = {}) {
    return DynamicalModel{LeastSquares{Monomials{1, degree}, options}, Layout{.delays = delays}};
  };
  const auto unstable = candidate(1, 1, {.lower = column({1e6})});
  const auto selection =
      select_model(std::vector{unstable, candidate(1, 1), candidate(3, 2), candidate(1, 2)}, {run});
  CHECK(std::isinf(selection.errors[0]));
  CHECK(selection.errors[1] > selection.errors[3]);
  CHECK(selection.best == 2);
  CHECK(free_run_rmse(selection.model.value(), {run}) < 1e-10);
  CHECK(!select_model(std::vector{unstable}, {run}).model);
  check_refused([&] { cross_validate(unstable, {run}, {.given = 100}); },
                {"no held-out recording"});

  const double whole = cross_validate(candidate(1, 1), {run});
  run.states *= 1e6;
  CHECK(std::abs(cross_validate(candidate(1, 1), {run}) / whole - 1) < 1e-9);
  CHECK(cross_validate(candidate(1, 1), {run}, {.horizons = {1}}) < whole);
}

TEST_CASE("candidates with hidden states are compared after their refinement") {
  // y is a lag of a hidden lag, whose pole of 0.9 is guessed badly.
  Trajectory run{MatrixXd::Zero(240, 1), Random(0).normal(240, 1)};
  double hidden = 0;
  for (Index k = 0; k + 1 < 240; ++k) {
    run.states(k + 1) = 0.5 * run.states(k) + hidden;
    hidden = 0.9 * hidden + run.inputs(k);
  }
  const auto law = [](const VectorXd& s, const VectorXd& p) {
    return Eigen::Vector2d{0.5 * s(0) + s(1), p(0) * s(1) + s(2)};
  };
  const auto candidate = [&](const Parameter& pole) {
    return DynamicalModel{Physics{law, {pole}}, Layout{.states = {"y", "x"}, .hidden = {0}}};
  };
  const auto selection = select_model(
      std::vector{candidate({"pole", 0.7, 0.6, 0.8}), candidate({"pole", 0.1, 0, 1})}, {run});
  CHECK(selection.best == 1);
  CHECK(std::abs(selection.model.value().learner().parameter("pole") - 0.9) < 1e-6);
}

}  // namespace modcomb::testing
