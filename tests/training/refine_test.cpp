#include <complex>
#include <numbers>

#include "support/derivatives.hpp"

namespace modcomb::testing {
namespace {

/// Position and speed of x'' = u - stiffness x - damping x'.
Eigen::Vector2d spring_law(const VectorXd& x, const VectorXd& p) {
  return {x(1), x(2) - p(0) * x(0) - p(1) * x(1)};
}

auto spring(double stiffness, double damping, double most_damping = 5) {
  return Physics{&spring_law, {{"stiffness", stiffness, 0}, {"damping", damping, 0, most_damping}}};
}

/// Of that system with 4 and 0.4, by the closed form of each step.
Trajectory spring_recording(int seed, Index length, double noise) {
  Random random(seed);
  Trajectory run{MatrixXd::Zero(length, 1), 4 * random.normal(length, 1)};
  const std::complex<double> pole(-0.2, std::sqrt(3.96));
  double speed = 1;
  for (Index k = 0; k + 1 < length; ++k) {
    const double offset = run.states(k) - run.inputs(k) / 4;
    const auto wave =
        std::complex(offset, -(speed + 0.2 * offset) / pole.imag()) * std::exp(0.1 * pole);
    run.states(k + 1) = run.inputs(k) / 4 + wave.real();
    speed = (wave * pole).real();
  }
  run.states += noise * random.normal(length, 1);
  return run;
}

const Layout spring_layout{.states = {"x", "v"},
                           .inputs = {"u"},
                           .target = Target::rate,
                           .time_step = 0.1,
                           .substeps = 2,
                           .hidden = {0}};

/// y = gain tanh(x0), as a user would expose it.
struct Saturation {
  static void fit(const MatrixXd& /*x*/, const MatrixXd& /*y*/) {}
  [[nodiscard]] MatrixXd predict(const MatrixXd& x) const { return gain * x.col(0).array().tanh(); }
  [[nodiscard]] VectorXd parameters() const { return column({gain}); }
  void set_parameters(const VectorXd& values) { gain = values(0); }
  [[nodiscard]] Derivatives derivatives(const VectorXd& x) const {
    const double value = std::tanh(x(0));
    return {gain * (1 - value * value) * VectorXd::Unit(x.size(), 0).transpose(), column({value})};
  }
  double gain = 0.3;
};
static_assert(Refinable<Saturation>);

template <class L>
void check_sensitivities(L learner, const Layout& layout) {
  const auto states = std::ssize(layout.states);
  const Index columns = detail::sample_columns(layout);
  Random random(1);
  learner.fit(random.normal(60, columns), 0.3 * random.normal(60, states));
  const MatrixXd inputs = random.normal(20, 1);
  const Index window = states * layout.delays;
  const VectorXd at = detail::joined(0.1 * random.normal(window, 1), learner.parameters());
  MatrixXd exact(states, at.size());
  const auto final_state = [&](const VectorXd& unknowns) {
    learner.set_parameters(unknowns.tail(at.size() - window));
    SystemDescription system{layout, detail::sample_function_of(learner, columns, states)};
    system.midpoint_part = detail::midpoint_part_of(learner, columns, states);
    Stepper stepper(system);
    stepper.track({.start = true, .parameters = at.size() - window});
    stepper.start(unknowns.head(window));
    for (Index k = 3; k < 10; ++k) {
      REQUIRE(stepper.step(inputs, k));
    }
    stepper.observe(inputs, 10);
    VectorXd state(states);
    for (Index i = 0; i < states; ++i) {
      state(i) = stepper.state(i);
      exact.row(i) = stepper.output_sensitivities(i);
    }
    return state;
  };
  const MatrixXd expected = differences(final_state, at);
  final_state(at);
  CHECK(expected.leftCols(window).norm() > 0);
  CHECK(gap(exact, expected) < 1e-6);

  const MatrixXd sample = random.normal(1, columns);
  MatrixXd value(1, states);
  detail::sample_function_of(learner, columns, states).evaluate(sample.data(), value.data());
  CHECK(gap(value, learner.predict(sample)) < 1e-12);
}

}  // namespace

TEST_CASE("the sensitivities of a rollout agree with finite differences") {
  const Layout delayed{.states = {"a", "b"},
                       .inputs = {"u"},
                       .delays = 3,
                       .input_delays = 2,
                       .feedthrough = true,
                       .target = Target::increment};
  const Layout continuous{.states = {"a", "b"},
                          .inputs = {"u"},
                          .target = Target::rate,
                          .sampled_inputs = true,
                          .time_step = 0.3,
                          .substeps = 2,
                          .limits = {{-9, 9}, {-0.15, 0.15}}};
  const Layout single{.states = {"a"}, .inputs = {"u"}, .delays = 2};
  const NeuralOptions small{.architecture = {.hidden = {4, 4}, .residual = true},
                            .training = {.epochs = 1}};
  check_sensitivities(
      AcceleratedCombiner{LeastSquares{},
                          on_outputs(on_columns(LeastSquares{Monomials{2, 3}}, {0, 3}), {1})},
      delayed);
  check_sensitivities(NeuralLearner{small}, delayed);
  check_sensitivities(NeuralKoopman{Monomials{1}, 1, small}, continuous);
  check_sensitivities(ParametricKoopman{Monomials{1}, 1, Fourier{1}}, single);
  check_sensitivities(Edmd{Monomials{2}, {.inputs = 1}}, single);
  check_sensitivities(spring(1, 1), continuous);
  check_sensitivities(Saturation{}, single);

  Layout other = continuous;
  other.stiff = true;
  check_sensitivities(spring(1, 1), other);
  other.substeps = 0;
  other.limits = {};
  other.tolerance = 1e-12;
  check_sensitivities(spring(1, 1), other);
  other.stiff = false;
  check_sensitivities(spring(1, 1), other);
  for (const TimeScheme scheme : {TimeScheme::backward, TimeScheme::central}) {
    check_sensitivities(AcceleratedCombiner{LeastSquares{}, Saturation{}},
                        {.states = {"a"},
                         .inputs = {"u"},
                         .delays = 2,
                         .input_delays = 2,
                         .target = Target::increment,
                         .scheme = scheme,
                         .sampled_inputs = true});
  }
}

TEST_CASE("a polynomial model at one sample agrees with its predict, at every size") {
  Random random(0);
  for (Index inputs = 1; inputs <= 7; ++inputs) {
    for (int degree = 1; degree <= 4; ++degree) {
      const Index outputs = 1 + (inputs + degree) % 6;
      LeastSquares model{Monomials{degree / 2, degree}};
      model.fit(random.normal(3, inputs), random.normal(3, outputs));
      const MatrixXd sample = random.normal(1, inputs);
      MatrixXd value(1, outputs);
      detail::sample_function_of(model, inputs, outputs).evaluate(sample.data(), value.data());
      CHECK(gap(value, model.predict(sample)) < 1e-12);
    }
  }
}

TEST_CASE("physics finds parameters that enter nonlinearly, within their bounds") {
  const auto decay = [](const VectorXd& t, const VectorXd& p) {
    return p(0) * std::exp(-t(0) / p(1));
  };
  const MatrixXd t = grid(50, 0, 3e-6);
  const MatrixXd y = 2e4 * (-t.array() / 7e-7).exp();
  Physics model{decay, {{"size", 1e4}, {"time", 2e-6, 1e-9}}};
  model.fit(t, y);
  CHECK(std::abs(model.parameter("time") / 7e-7 - 1) < 1e-9);

  Physics held{decay, {{"size", 1e4}, {"time", 2e-6, 1e-6}}};
  held.fit(t, y);
  CHECK(held.parameter("time") == 1e-6);
  CHECK(gap(held.predict(t), project((-t.array() / 1e-6).exp(), y)) < 1e-8);

  AcceleratedCombiner with_offset{model, LeastSquares{Monomials{0}}};
  with_offset.fit(t, y.array() + 500);
  CHECK(std::abs(with_offset.h().coefficients()(0) - 500) < 1e-3);

  check_refused([&] { Physics{decay, {{"a", 2, 0, 1}}}; }, {"\"a\" starts at 2"});
  check_refused([&] { static_cast<void>(model.parameter("tau")); }, {"tau", "size, time"});
  check_refused([&] { model.fit(t, side_by_side(y, y)); }, {"the law's result", "expected 2"});
}

TEST_CASE("a rate is stepped to fourth order, and held within its limits") {
  const auto error_with = [](int substeps, const std::vector<Interval>& limits) {
    DynamicalModel model{
        LeastSquares{LeastSquaresOptions{.lower = column({1}), .upper = column({1})}},
        Layout{.target = Target::rate, .substeps = substeps, .limits = limits}};
    model.fit(Trajectory{grid(3, 1, 2), {}, grid(3, 0, 0.2)});
    return model.simulate(column({1}), 10).states(9) - std::numbers::e;
  };
  CHECK(std::abs(error_with(1, {}) / error_with(2, {}) - 16) < 1);
  CHECK(error_with(1, {{0, 2}}) == 2 - std::exp(1));
  check_refused([] { make_samples({Trajectory{grid(3, 1, 2)}}, {.target = Target::rate}); },
                {"time step is unknown"});
}

TEST_CASE("with output noise and a hidden state, refinement removes the bias of the one-step fit") {
  DynamicalModel model{spring(3, 1), spring_layout};
  const std::vector training{spring_recording(0, 1500, 0.05)};
  model.fit(training);
  CHECK(gap(model.learner().parameters(), column({4, 0.4})) > 0.1);
  const RefineSummary summary = refine(model, training, {spring_recording(1, 200, 0.05)});
  CHECK(summary.improved());
  CHECK(std::abs(model.learner().parameter("stiffness") / 4 - 1) < 0.01);
  CHECK(std::abs(model.learner().parameter("damping") / 0.4 - 1) < 0.02);

  model.learner().set_parameters(column({4, 0.4}));
  Trajectory test = spring_recording(2, 100, 0);
  const MatrixXd truth = test.states.bottomRows(90);
  CHECK(std::abs(model.estimate_states(test)(0, 1) - 1) < 1e-4);
  test.states.bottomRows(90).setConstant(NAN);  // never read
  const Rollout run = model.free_run(test, 10);
  CHECK(rmse(run, truth) < 1e-4);
  CHECK(run.hidden.rows() == 90);
}

TEST_CASE("refinement keeps bounds, and is never worse on the validation data") {
  DynamicalModel model{spring(3, 0.1, 0.2), spring_layout};
  const std::vector training{spring_recording(0, 200, 0.01)};
  model.fit(training);
  refine(model, training);
  CHECK(model.learner().parameter("damping") == 0.2);

  DynamicalModel exact{spring(3, 1), spring_layout};
  exact.fit(training);
  exact.learner().set_parameters(column({4, 0.4}));
  const RefineSummary summary =
      refine(exact, {spring_recording(0, 60, 1)}, {spring_recording(1, 100, 0)});
  CHECK((!summary.improved() && !summary.history.empty()));
  CHECK(exact.learner().parameters() == column({4, 0.4}));
}

TEST_CASE("a black box stays frozen while its partner is refined, past steps that diverge") {
  Random random(0);
  Trajectory run{MatrixXd::Zero(2000, 1), random.normal(2000, 1)};
  for (Index k = 0; k + 1 < 2000; ++k) {
    run.states(k + 1) =
        0.95 * run.states(k) - 0.02 * std::pow(run.states(k), 3) + 0.2 * run.inputs(k);
  }
  run.states += 0.2 * random.normal(2000, 1);
  const FixedModel cubic{
      [](const MatrixXd& x) -> MatrixXd { return -0.02 * x.col(0).array().cube(); }};
  DynamicalModel model{AcceleratedCombiner{cubic, LeastSquares{}}};
  model.fit(run);
  CHECK(gap(model.learner().parameters(), column({0.95, 0.2})) > 0.05);
  CHECK(refine(model, {run}).parameters == 2);
  CHECK(gap(model.learner().parameters(), column({0.95, 0.2})) < 0.01);

  model.learner().set_parameters(column({1.5, 2}));
  CHECK(std::isinf(refine(model, {run}, {}, {.horizons = {2, 16, 500}}).error_before));
  CHECK(gap(model.learner().parameters(), column({0.95, 0.2})) < 0.01);
}

}  // namespace modcomb::testing
