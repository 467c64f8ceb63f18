// Known physics as a modeller brings it: with noise, gaps, uneven times and redundant parameters.

#include <modcomb/io/model_file.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

using Rates = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, 3>;  // on the stack
using Law = Rates (*)(const VectorXd& x, const VectorXd& p);

DynamicalModel<Physics<Law>> law_model(Law law, std::vector<Parameter> parameters,
                                       Layout layout = {.target = Target::rate}) {
  return DynamicalModel{Physics{law, std::move(parameters)}, std::move(layout)};
}

Rates chain_rates(const VectorXd& x, const VectorXd& k) {
  return Eigen::Vector2d{-k(0) * x(0), k(0) * x(0) - k(1) * x(1)};
}

auto chain_model(const Layout& layout = {.target = Target::rate}) {
  return law_model(chain_rates, {{"k1", 0.7, 0, 100}, {"k2", 0.7, 0, 100}}, layout);
}

/// The closed form of A' = -k1 A, B' = k1 A - 0.4 B from (1, 0).
Trajectory chain_recording(double k1, const Eigen::ArrayXd& t = grid(101, 0, 10)) {
  return {
      side_by_side((-k1 * t).exp(), k1 / (k1 - 0.4) * ((-0.4 * t).exp() - (-k1 * t).exp())), {}, t};
}

void keep_every(Index rows, Index output, Trajectory& recording) {
  for (Index row = 0; row < recording.states.rows(); ++row) {
    recording.states(row, output) = row % rows == 0 ? recording.states(row, output) : NAN;
  }
}

/// The share of noisy trials in which the 95% interval of each of the chain's constants holds it.
Eigen::Array2d chain_coverage(int trials, const std::function<void(Trajectory&)>& thin_out) {
  Eigen::Array2d held{0, 0};
  for (int seed = 0; seed < trials; ++seed) {
    Trajectory recording = chain_recording(1);
    recording.states += 0.02 * Random(seed).normal(101, 2);
    thin_out(recording);
    auto model = chain_model();
    for (const ParameterEstimate& one : refine(model, {recording}).estimates) {
      const double truth = one.position == 0 ? 1 : 0.4;
      held(one.position) += std::abs(one.value - truth) <= 2 * one.standard_error ? 1 : 0;
    }
  }
  return held / trials;
}

}  // namespace

TEST_CASE("a fast constant is found exactly, whether or not the model was fitted first") {
  for (const double k1 : {13.0, 30.0}) {
    for (const bool fits_first : {true, false}) {
      CAPTURE(k1, fits_first);
      auto model = chain_model();
      if (fits_first) {
        model.fit(chain_recording(k1));
      }
      refine(model, {chain_recording(k1)});
      CHECK(gap(model.parameters(), column({k1, 0.4})) < 1e-6);
    }
  }
}

TEST_CASE("only measurements are fitted, at their own times") {
  Trajectory sparse = chain_recording(1);
  keep_every(20, 1, sparse);
  Trajectory uneven = chain_recording(1, column({0, 0.01, 0.3, 0.3, 0.5, 2, 2.2, 5, 9}));
  uneven.states(0, 1) = uneven.states(4, 0) = NAN;
  for (const Trajectory& recording : {sparse, uneven}) {
    for (const bool fits_first : {true, false}) {
      auto model = chain_model();
      if (fits_first) {
        model.fit(recording);
      }
      refine(model, {recording});
      CHECK(gap(model.parameters(), column({1, 0.4})) < 1e-6);
    }
    auto boxed = DynamicalModel{LeastSquares{}, Layout{.target = Target::rate}};
    fit_rollouts(boxed, {recording}, {}, {.opens_learners = false});
    CHECK(free_run_rmse(boxed, {chain_recording(1)}) < 1e-3);
  }
}

TEST_CASE("a regression learns a slow plant from a level that is read every 14th day") {
  Random random(0);
  Trajectory days{MatrixXd::Zero(2000, 1), random.normal(2000, 1).cwiseMax(0)};
  const double pole = std::exp(-1.0 / 30);
  for (Index k = 0; k + 1 < 2000; ++k) {
    days.states(k + 1) = pole * days.states(k) + 0.3 * (1 - pole) * days.inputs(k);
  }
  Trajectory read = days;
  read.states += 0.01 * random.normal(2000, 1);
  keep_every(14, 0, read);
  DynamicalModel model{LeastSquares{}};
  refine(model, {read});
  CHECK(model.parameters()(1) / (1 - model.parameters()(0)) == Approx(0.3).epsilon(0.03));
  CHECK(free_run_rmse(model, {days}) < 0.003);
}

TEST_CASE("rig: error bars hold the truth 93 to 97% of the time, though the first row is noisy") {
  const Eigen::Array2d complete = chain_coverage(1000, [](Trajectory& /*recording*/) {});
  const Eigen::Array2d sparse =
      chain_coverage(500, [](Trajectory& recording) { keep_every(3, 1, recording); });
  CAPTURE(complete, sparse);
  CHECK(complete.min(sparse).minCoeff() >= 0.93);
  CHECK(complete.max(sparse).maxCoeff() <= 0.97);
}

TEST_CASE("a gain on a hidden state of unknown size is undetermined, and hinders nothing") {
  const Eigen::ArrayXd t = grid(101, 0, 10);
  const Trajectory recording{(-t).exp() + 2 / 0.8 * ((-0.2 * t).exp() - (-t).exp()), {}, t};
  auto model = law_model(
      [](const VectorXd& x, const VectorXd& p) -> Rates {
        return column({-p(0) * x(0) + p(1) * x(1), -0.2 * x(1)});
      },
      {{"k", 0.5}, {"gain", 1}}, {.states = {"y", "x"}, .target = Target::rate, .hidden = {1}});
  const RefineSummary summary = refine(model, {recording});
  CHECK(model.parameters()(0) == Approx(1).epsilon(1e-6));
  CHECK(summary.estimates[0].is_determined);
  CHECK(std::isinf(summary.estimates[1].standard_error));
  CHECK(mentions(summary.report(), {"gain = ", "cannot determine"}));
}

TEST_CASE("a parameter with hardly any effect does not hold up the others") {
  const Eigen::ArrayXd t = grid(101, 0, 10);
  const Trajectory recording{(-t).exp(), {}, t};
  for (const bool fits_first : {true, false}) {
    auto model = law_model(
        [](const VectorXd& y, const VectorXd& p) -> Rates {
          return -std::pow(10, p(0)) * y - std::pow(10, p(1)) * y.cwiseAbs2();
        },
        {{"a", -1}, {"b", -8}});
    if (fits_first) {
      model.fit(recording);
    }
    refine(model, {recording});
    CHECK(std::abs(model.parameters()(0)) < 1e-5);
  }
}

TEST_CASE("the constants of Robertson's stiff kinetics are found with no setting") {
  const Law kinetics = [](const VectorXd& y, const VectorXd& k) -> Rates {
    const double first = -k(0) * y(0) + k(2) * y(1) * y(2);
    const double third = k(1) * y(1) * y(1);
    return column({first, -first - third, third});
  };
  // The data come from the classical method in steps that are short enough for it.
  Trajectory recording{MatrixXd::Zero(41, 3), {}, grid(41, 0, 20)};
  recording.states(0, 0) = 1;
  auto truth = law_model(kinetics, {{"k1", 0.04}, {"k2", 3e7}, {"k3", 1e4}},
                         {.target = Target::rate, .substeps = 1500});
  truth.prepare_for_rollouts({recording});
  recording.states.bottomRows(40) = truth.free_run(recording).states;

  auto model = law_model(kinetics, {{"k1", 0.1, 0}, {"k2", 1e7, 0}, {"k3", 3e4, 0}});
  refine(model, {recording});
  CHECK(gap(model.parameters().cwiseQuotient(truth.parameters()), VectorXd::Ones(3)) < 1e-4);
}

TEST_CASE("error bars survive an AnyModel and a file, also under an implicit scheme") {
  Trajectory recording = chain_recording(1);
  recording.states += 0.01 * Random(0).normal(101, 2);
  for (const Layout& layout : {Layout{.target = Target::rate}, Layout{.target = Target::increment,
                                                               .scheme = TimeScheme::central}}) {
    AnyModel model = chain_model(layout);
    const RefineSummary summary = refine(model, {recording});
    const double unit = layout.target == Target::rate ? 1 : 0.1;
    REQUIRE(summary.estimates.size() == 2);
    CHECK(std::abs(summary.estimates[0].value - unit) < 3 * summary.estimates[0].standard_error);
    CHECK(summary.estimates[0].standard_error < 0.02 * unit);
    CHECK(mentions(model.equation(), {"+/-"}));

    const ScratchFile file("chain.json");
    save_model(file.path, model);
    auto loaded = chain_model(layout);
    load_model(file.path, loaded);
    CHECK(loaded.equation() == model.equation());
  }
}

}  // namespace modcomb::testing
