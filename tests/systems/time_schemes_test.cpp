#include "support/spaces.hpp"

namespace modcomb::testing {
namespace {

Layout implicit(TimeScheme scheme) { return {.target = Target::increment, .scheme = scheme}; }

/// The coefficient of x^2, through nothing but `fit` and `predict`.
struct Square {
  void fit(const MatrixXd& x, const MatrixXd& y) { factor = solve(x.cwiseAbs2(), y)(0); }
  [[nodiscard]] MatrixXd predict(const MatrixXd& x) const { return factor * x.cwiseAbs2(); }
  double factor = 0;
};

struct MeanSquare : Square {
  void fit_mean(const MatrixXd& x, const MatrixXd& x_end, const MatrixXd& y) {
    factor = solve((x.cwiseAbs2() + x_end.cwiseAbs2()) / 2, y)(0);
  }
};

/// Central steps of -0.3 x + 0.2 x^2, with the square taken as the mean or at the midpoint.
Trajectory central_steps(bool mean) {
  MatrixXd x = MatrixXd::Ones(9, 1);
  for (Index k = 0; k < 8; ++k) {
    for (int pass = 0; pass < 100; ++pass) {
      const double middle = (x(k) + x(k + 1)) / 2;
      x(k + 1) = x(k) - 0.3 * middle +
                 0.2 * (mean ? x.middleRows(k, 2).squaredNorm() / 2 : middle * middle);
    }
  }
  return {x};
}

template <class H>
void check_central(H square, bool mean) {
  const Trajectory recording = central_steps(mean);
  DynamicalModel model{AcceleratedCombiner{LeastSquares{}, std::move(square)},
                       implicit(TimeScheme::central)};
  model.fit(recording);
  CHECK(std::abs(model.learner().g().coefficients()(0) + 0.3) < 1e-9);
  CHECK(gap(model.learner().h().predict(column({2})), column({0.8})) < 1e-9);
  CHECK(gap(model.free_run(recording).states, recording.states.bottomRows(8)) < 1e-9);
}

TEST_CASE("the central scheme averages where a learner can, and takes the midpoint otherwise") {
  check_central(LeastSquares{Monomials{2, 2}}, true);
  check_central(on_columns(MeanSquare{}, {0}), true);
  check_central(Square{}, false);
}

TEST_CASE("each scheme fits its own rate to a decay, and reproduces it") {
  const Trajectory decay{column({8, 4, 2, 1})};
  for (const auto& [scheme, rate] : {std::pair{TimeScheme::forward, -0.5},
                                     {TimeScheme::backward, -1},
                                     {TimeScheme::central, -2.0 / 3}}) {
    DynamicalModel model{LeastSquares{}, implicit(scheme)};
    model.fit(decay);
    CHECK(std::abs(model.learner().coefficients()(0) - rate) < 1e-14);
    CHECK(gap(model.free_run(decay).states, column({4, 2, 1})) < 1e-11);
  }
  check_refused([] { DynamicalModel(LeastSquares{}, {.scheme = TimeScheme::central}); },
                {"Target::increment"});
}

TEST_CASE("held inputs are the same at both ends of a step, and sampled ones are not") {
  const Trajectory recording{column({1, 2}), column({10, 20})};
  Layout layout = implicit(TimeScheme::central);
  CHECK(gap(make_samples({recording}, layout).x_end, MatrixXd{{2, 10}}) == 0);
  layout.sampled_inputs = true;
  CHECK(gap(make_samples({recording}, layout).x, MatrixXd{{1, 10}}) == 0);
  CHECK(gap(make_samples({recording}, layout).x_end, MatrixXd{{2, 20}}) == 0);
}

TEST_CASE("a backward step solves a grid far too stiff for plain iteration") {
  Layout layout = implicit(TimeScheme::backward);
  layout.stencil = Stencil{{30, 1}};
  const MatrixXd start = Random(1).normal(30, 1);
  MatrixXd system = 101 * MatrixXd::Identity(30, 30);
  system.diagonal(1).setConstant(-50);
  system.diagonal(-1).setConstant(-50);
  const MatrixXd next = solve(system, start);
  DynamicalModel model{regression(2, 1), layout};
  model.fit(Trajectory{side_by_side(start, next).transpose()});
  CHECK(gap(model.simulate(start.transpose(), 2).states.row(1), solve(system, next).transpose()) <
        1e-9);
}

TEST_CASE("an implicit step without a solution says so") {
  // x+ = x + (x+)^2 has none above 1/4, which the second step from 0.21 starts at.
  DynamicalModel model{LeastSquares{Monomials{2, 2}}, implicit(TimeScheme::backward)};
  model.fit(Trajectory{column({0.09, 0.1})});
  const Rollout run = model.simulate(column({0.21}), 5);
  CHECK(run.status == RolloutStatus::not_converged);
  CHECK(run.failed_step == 2);
  CHECK(gap(run.states, column({0.3})) < 1e-10);
}

}  // namespace
}  // namespace modcomb::testing
