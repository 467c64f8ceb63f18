#include <modcomb/io/model_file.hpp>
#include <modcomb/testing.hpp>

#include "support/rigs.hpp"

namespace modcomb::testing {
namespace {

/// Offers nothing but `fit` and `predict`.
struct ClosedRegression {
  void fit(const MatrixXd& x, const MatrixXd& y) { inner.fit(x, y); }
  [[nodiscard]] MatrixXd predict(const MatrixXd& x) const { return inner.predict(x); }
  LeastSquares<> inner{Monomials{3}};
};

TEST_CASE("a linear StateSpaceModel has the poles, gain and responses of its plant") {
  // Two lags in a row behind a dead time, about u = 10 and y = 100, sampled every 0.1 s.
  const MatrixXd u = random_steps(600, 1);
  const auto response = [](const MatrixXd& input) {
    return first_order(first_order(input, 6).states, 0, 0.5, 0.5).states;
  };
  const Trajectory run{100 + response(u).array(), 10 + u.array(), grid(600, 0, 59.9)};
  StateSpaceModel model{LeastSquares{Monomials{1}}, {.order = 2, .dead_times = {6}}};
  model.fit(run);
  CHECK(error_against(model, run, run, 20) < 1e-8);
  for (const LinearSystem& system :
       {model.linear_part(), linearise(model, column({100}), column({10}))}) {
    CHECK(gap(system.poles().real(), column({0.9, 0.5})) < 1e-7);
    CHECK(gap(system.gain(), column({2})) < 1e-7);
    CHECK(gap(system.step_response(0, 40), response(MatrixXd::Ones(40, 1))) < 1e-7);
    const std::complex<double> z = std::polar(1.0, 0.3);
    CHECK(std::abs(system.frequency_response(0, column({3}))(0) -
                   0.1 / (z - 0.9) / (z - 0.5) / std::pow(z, 6)) < 1e-7);
  }
}

TEST_CASE("linear_part is the plant's tangent, whichever terms of the learner carry it") {
  // x[k+1] = 0.8 x[k] + u[k] and y = tanh(x) have a pole of 0.8 and a gain of 5 at rest.
  MatrixXd u = 0.5 * Random(1).normal(600, 1);
  u.array() -= u.mean();
  const Trajectory run{first_order(u, 0, 0.8, 1).states.array().tanh(), u};
  const auto check_tangent = [&](auto model) {
    model.fit(run);
    const LinearSystem tangent = model.linear_part();
    CHECK(std::abs(tangent.gain()(0) - 5) < 0.25);
    CHECK(std::abs(tangent.poles()(0) - 0.8) < 0.01);
  };
  check_tangent(StateSpaceModel{ShallowNetwork{}, {.order = 1}});
  check_tangent(StateSpaceModel{
      AcceleratedCombiner{LeastSquares{Monomials{1}}, ShallowNetwork{{.units = 3}}}, {.order = 1}});
}

TEST_CASE("a StateSpaceModel of a combiner learns what a sensor hides, and is saved whole") {
  const Trajectory training = with_noise(wiener_plant(random_steps(600, 1)), 0.01, 2);
  const Trajectory test = wiener_plant(0.9 * random_steps(500, 3));
  StateSpaceModel model{
      AcceleratedCombiner{LeastSquares{Monomials{1}}, ShallowNetwork{{.units = 3}}}, {.order = 2}};
  CHECK(model.fit(training).improved());
  CHECK(error_against(model, test, test) < 0.01);
  CHECK(check_derivatives(model, 0.3 * Random(4).normal(3, 3)).passed());

  const ScratchFile file("model.json");
  save_model(file.path, model);
  CHECK(load_model<decltype(model)>(file.path).free_run(test).states ==
        model.free_run(test).states);

  StateSpaceModel linear{LeastSquares{Monomials{1}}, {.order = 2}};
  linear.fit(training);
  StateSpaceModel closed{ClosedRegression{}, {.order = 2}};
  closed.fit(training);
  CHECK(error_against(closed, test, test) < 0.6 * error_against(linear, test, test));
}

TEST_CASE(
    "a StateSpaceModel of a network alone learns what a sensor hides, from a long recording") {
  const Trajectory training = with_noise(wiener_plant(random_steps(11'000, 1)), 0.01, 2);
  const Trajectory test = wiener_plant(0.9 * random_steps(500, 3));
  ShallowNetwork network{{.units = 3, .seed = 5}};
  StateSpaceModel model{std::ref(network), {.order = 2, .max_iterations = 12}};
  const RefineSummary summary = model.fit(training);
  CHECK(summary.error_after < 0.3 * summary.error_before);
  CHECK(network.options().seed == 5);
  CHECK(error_against(model, test, test) < 0.01);

  // Its own loop, with one call of the learner for each row, is the library's general one.
  SystemDescription general = model.description();
  general.simulate = {};
  const Rollout expected = detail::free_run(general, test, 20);
  CHECK(model.free_run(test, 20).states == expected.states);
  CHECK(model.free_run(test, 20).hidden == expected.hidden);
}

TEST_CASE("a StateSpaceModel names what is wrong, and keeps its last fit") {
  check_refused([] { StateSpaceModel(LeastSquares{}, {.order = 0}); }, {"options.order is 0"});
  const Trajectory run = first_order(random_steps(100, 1));
  StateSpaceModel model{LeastSquares{Monomials{1}}, {.order = 1, .inputs = {"pump"}}};
  check_refused([&] { static_cast<void>(model.free_run(run)); }, {"before"});
  model.fit(run);
  check_refused([&] { model.fit(Trajectory{run.states}); }, {"inputs", "pump"});
  check_refused([&] { model.fit(rows_of(run, 0, 5)); }, {"rows", "at least 8"});
  CHECK(error_against(model, run, run) < 1e-8);
}

TEST_CASE("the fast derivatives of a segment agree with finite differences") {
  const auto shape = GENERATE(UnitShape::sigmoid, UnitShape::softplus, UnitShape::cubic);
  const detail::ErrorWeighting weighting{
      GENERATE(detail::Prefilter{}, detail::Prefilter{0.8, -0.5}), {{-0.4, 9}, {-9, 9}}};
  Random random(1);
  const Index seen = GENERATE(4, 6);  // without and with the inputs
  detail::ShallowWeights weights{shape, 0.1 * random.normal(1 + 3 + 2 + 5, 3 + 2),
                                 0.5 * random.normal(5, seen)};
  weights.release();
  Trajectory run{random.normal(70, 2), random.normal(70, 2)};
  run.states(Columns{5, 20, 21, 23, 40}, GENERATE(0, 1)).setConstant(std::nan(""));
  detail::Segment segment{&run, 5, 59, random.normal(3, 1)};
  detail::Gram gram(3 + weights.size());
  VectorXd gradient = VectorXd::Zero(3 + weights.size());
  detail::SegmentModel(weights, 3, weighting).linearise(segment, 1, gram, gradient);

  const auto squares_at = [&](Index i, double step) {
    detail::ShallowWeights moved = weights;
    detail::Segment from = segment;
    VectorXd values = weights.parameters();
    (i < 3 ? from.start(i) : values(i - 3)) += step;
    moved.set_parameters(values);
    return detail::SegmentModel(moved, 3, weighting).squares(from);
  };
  VectorXd differences(gradient.size());
  for (Index i = 0; i < gradient.size(); ++i) {
    differences(i) = (squares_at(i, -1e-6) - squares_at(i, 1e-6)) / 4e-6;
  }
  CHECK(gap(gradient, differences) < 1e-6);
}

TEST_CASE("a network that gains a state runs as before") {
  Random random(1);
  detail::ShallowWeights weights{UnitShape::softplus, 0.1 * random.normal(1 + 3 + 2 + 5, 3 + 2),
                                 0.5 * random.normal(5, GENERATE(4, 6))};
  detail::ShallowWeights larger = detail::grown(weights, 3, 0.5);
  weights.release();
  larger.release();
  const Trajectory run{random.normal(70, 2), random.normal(70, 2)};
  const detail::ErrorWeighting plain;
  const double before =
      detail::SegmentModel(weights, 3, plain).squares({&run, 0, 69, column({1, 2, 3})});
  const double after =
      detail::SegmentModel(larger, 4, plain).squares({&run, 0, 69, column({1, 2, 3, 4})});
  CHECK(std::abs(after / before - 1) < 1e-13);
}

TEST_CASE("errors that follow one another tell less of a state than independent ones") {
  // With a pole of 0.6 their variance is 1 / (1 - 0.36), and they count (1 + 0.6) / (1 - 0.6) times
  // less.
  const MatrixXd white = Random(1).normal(50'000, 1);
  const MatrixXd coloured = first_order(white, 0, 0.6, 1).states;
  CHECK(std::abs(detail::effective_noise(white, 50) - 1) < 0.02);
  CHECK(std::abs(detail::effective_noise(coloured, 50) - 2.5) < 0.06);
  CHECK(std::abs(detail::effective_noise(coloured, 1) - 1.25) < 0.03);
}

TEST_CASE("a Gram matrix agrees with a plain product, at every size") {
  for (Index length = 1; length < 40; ++length) {
    const MatrixXd vectors = Random(length).normal(length, 150);
    detail::Gram gram(length);
    for (Index i = 0; i < vectors.cols(); ++i) {
      std::copy_n(&vectors(0, i), length, gram.next());
    }
    gram.subtract(vectors.leftCols(70));
    CHECK(gap(gram.matrix(), times(vectors.rightCols(80), vectors.rightCols(80).transpose())) <
          1e-13);
  }
}

TEST_CASE("training keeps the linear part stable, even where the data ask for growth") {
  const std::vector recordings{first_order(random_steps(60, 1), 0, 1.03, 0.1)};
  detail::RolloutTrainer trainer({.readout = MatrixXd{{0, 0}, {0.5, 1}, {0.1, 0}}}, {.order = 1});
  trainer.cut(recordings, 60);
  trainer.train(50);
  const double pole = trainer.weights().readout(1, 0);
  CHECK(pole <= 1 + 1e-12);
  CHECK(pole > 0.999);
}

}  // namespace
}  // namespace modcomb::testing
