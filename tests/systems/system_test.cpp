// Everything that takes a system in time takes a user's own, a KoopmanModel and an AnyModel alike.

#include <limits>
#include <memory>
#include <modcomb/control.hpp>
#include <modcomb/io/report.hpp>
#include <modcomb/testing.hpp>

#include "support/laws.hpp"
#include "support/spaces.hpp"
#include "support/systems.hpp"

namespace modcomb::testing {
namespace {

static_assert(RefinableSystem<SensedPlant> && RefinableSystem<KoopmanModel> &&
              RefinableSystem<AnyModel>);
static_assert(RefinableSystem<DynamicalModel<LeastSquares<>>> &&
              !RefinableSystem<DynamicalModel<BlackBox>>);
static_assert(TrainableSystem<KoopmanModel> && TrainableSystem<AnyModel> &&
              !DynamicalSystem<LeastSquares<>>);

/// Any description, as a system.
struct Described {
  [[nodiscard]] SystemDescription description() const { return system; }
  SystemDescription system;
};

TEST_CASE("a system whose output is a function of its state and input runs as by hand") {
  const auto [recording, states] = sensed_run(120, 1);
  const Rollout from_state = simulate(SensedPlant{}, states.topRows(1), 119, recording.inputs);
  CHECK(gap(from_state.states, recording.states.bottomRows(119)) < 1e-14);
  CHECK(gap(from_state.hidden, states.bottomRows(119)) < 1e-14);
  CHECK(gap(estimate_states(SensedPlant{}, recording), states) < 1e-8);

  Trajectory spoilt = recording;
  spoilt.states.bottomRows(110).setConstant(1e6);  // a free run never reads these
  CHECK(gap(free_run(SensedPlant{}, spoilt, 10).states, recording.states.bottomRows(110)) < 1e-8);
  CHECK(free_run(SensedPlant{}, recording).states.rows() == 120 - 41);
}

TEST_CASE("refine finds the parameters of both functions of a user's system") {
  SensedPlant model{column({0.6, 1, 0})};
  CHECK(check_derivatives(model, Random(2).normal(3, 3)).checked.size() == 2);
  check_passed(check_derivatives(model, Random(2).normal(3, 3)));
  CHECK(refine(model, {sensed_run(300, 3).recording}, {sensed_run(100, 4).recording}).improved());
  CHECK(gap(model.values, SensedPlant{}.values) < 1e-7);
  CHECK(cross_validate(SensedPlant{column({0.6, 1, 0})}, {sensed_run(400, 5).recording}) < 1e-6);

  const ScratchFile page("report.html");
  write_report(page.path, model, sensed_run(100, 6).recording);
  CHECK(mentions(page.read(), {"reading: the free run", "predicts 59 steps"}));
  CHECK_FALSE(mentions(page.read(), {"Equations"}));
}

/// x[k+1] = p0 x[k] + u[k], through a formula that is given the sizes below.
struct Misdeclared {
  [[nodiscard]] SystemDescription description() const {
    const auto step = [](const double* s, double* next) { *next = s[2] * s[0] + s[1]; };
    return {
        .layout = {.states = {"x"}, .inputs = {"u"}},
        .dynamics = with_numerical_derivatives(step, inputs, 1, VectorXd::Constant(count, pole))};
  }
  [[nodiscard]] VectorXd parameters() const { return column({pole}); }
  void set_parameters(const VectorXd& values) { pole = values(0); }
  Index inputs = 2;
  Index count = 1;
  double pole = 0.5;
};

TEST_CASE("a formula with other sizes than its system is refused") {
  const Trajectory recording{Random(1).normal(30, 1), Random(2).normal(30, 1)};
  check_refused(
      [&] {
        static_cast<void>(free_run(Misdeclared{1, 2}, recording));
      },
      {"dynamics reads 1 inputs", "expected 2"});
  Misdeclared too_many{2, 2};
  check_refused([&] { refine(too_many, {recording}); }, {"has 2 parameters", "all 1"});
  check_refused([&] { static_cast<void>(check_derivatives(too_many, MatrixXd::Ones(1, 2))); },
                {"has 2 parameters"});
}

TEST_CASE("refine can judge by runs of a given length") {
  const Trajectory recording{Random(3).normal(41, 1), Random(4).normal(41, 1)};
  const MatrixXd errors = recording.states.bottomRows(40) - 0.5 * recording.states.topRows(40) -
                          recording.inputs.topRows(40);
  Misdeclared model;
  const RefineSummary summary =
      refine(model, {recording}, {}, {.weights = column({1}), .validation_horizon = 1});
  CHECK(std::abs(summary.error_before - errors.norm() / std::sqrt(40)) < 1e-12);
}

TEST_CASE("a user's rates are integrated, and an output may read a delayed system") {
  const auto decay = [](const double* s, double* rate) { *rate = s[1] - s[0]; };
  const Described continuous{{.layout = {.states = {"T"},
                                         .inputs = {"u"},
                                         .target = Target::rate,
                                         .time_step = 0.5,
                                         .substeps = 50},
                              .dynamics = with_numerical_derivatives(decay, 2, 1)}};
  const Rollout run = simulate(continuous, column({0}), 4, MatrixXd::Ones(4, 1));
  CHECK(std::abs(run.states(3) - (1 - std::exp(-2))) < 1e-9);

  const auto swing = [](const double* s, double* next) { *next = 2 * std::cos(0.3) * s[0] - s[1]; };
  const auto doubled = [](const double* s, double* y) { *y = 2 * s[0]; };
  const Described delayed{{.layout = {.states = {"x"}, .delays = 2},
                           .dynamics = with_numerical_derivatives(swing, 2, 1),
                           .outputs = {"y"},
                           .output_function = with_numerical_derivatives(doubled, 1, 1)}};
  const Trajectory wave{2 * (0.3 * grid(50, 0, 49).array() + 1).sin()};
  CHECK(gap(free_run(delayed, wave, 2).states, wave.states.bottomRows(48)) < 1e-8);
}

TEST_CASE("a description that contradicts itself, or its recording, is refused") {
  const Trajectory recording = sensed_run(60, 7).recording;
  const auto refuses = [&](const auto& change, std::initializer_list<const char*> pieces) {
    Described model{SensedPlant{}.description()};
    change(model.system);
    check_refused([&] { static_cast<void>(free_run(model, recording)); }, pieces);
  };
  refuses([](SystemDescription& s) { s.layout.states = {}; }, {"layout.states is empty"});
  refuses([](SystemDescription& s) { s.layout.states = {"x"}; },
          {"dynamics has 2 entries; expected 1"});
  refuses([](SystemDescription& s) { s.outputs = {}; },
          {"output_function has 1 entries; expected 0"});
  refuses([](SystemDescription& s) { s.layout.target = Target::rate; }, {"time_step is 0"});
  refuses([](SystemDescription& s) { s.layout.hidden = {0, 0, 0}; }, {"layout.hidden"});
  refuses(
      [](SystemDescription& s) { s.states_from = [](const Trajectory& r) { return r.states; }; },
      {"states_from returned 1 x 1; expected 1 x 2"});
  check_refused(
      [&] {
        static_cast<void>(
            free_run(SensedPlant{}, {recording.states, recording.inputs.topRows(59)}));
      },
      {"59 of inputs; expected 60"});
  check_refused(
      [&] {
        static_cast<void>(free_run(SensedPlant{}, {MatrixXd::Zero(60, 2), recording.inputs}));
      },
      {"expected 1 columns, for reading"});
  CHECK(free_run(SensedPlant{column({1e3, 1, 0})}, recording, 2).status == RolloutStatus::diverged);
}

TEST_CASE("a KoopmanModel's description is the step that its controller takes") {
  const Trajectory recording{Random(8).normal(200, 2), Random(9).normal(200, 3)};
  for (const Structure structure :
       {Structure::linear, Structure::hybrid_1, Structure::hybrid_2, Structure::nonlinear}) {
    CAPTURE(static_cast<int>(structure));
    KoopmanModel model{structure,
                       Monomials{2},
                       Monomials{2},
                       {.externals = 1, .neutral_controls = column({0.5, -1})}};
    model.fit(recording);
    check_passed(check_derivatives(model, Random(10).normal(1, 9)));

    VectorXd z;
    AffineStep step;
    model.lift(recording.states.row(0), z);
    for (Index k = 0; k < 3; ++k) {
      const VectorXd c = recording.inputs.row(k).head(2);
      model.linearise(z, c, recording.inputs.row(k).tail(1), step);
      z = times(step.a, z) + times(step.b, c) + step.d;
    }
    CHECK(gap(model.free_run(recording).states.row(2).transpose(), z.head(2)) < 1e-12);
    CHECK(gap(predict_ahead(model, recording, 3).states.row(0).transpose(), z.head(2)) < 1e-12);
  }
}

TEST_CASE("refining a KoopmanModel removes the bias of noise, and it still drives a controller") {
  KoopmanModel model{Structure::hybrid_2, Identity{}, Monomials{1}, {.externals = 1}};
  const HoldOut data = hold_out({noisy_lag(3000, 0.3, 11)});
  const Trajectory truth = noisy_lag(300, 0, 12);
  model.fit(data.training);
  const double before = free_run_rmse(model, {truth});
  refine(model, data.training, data.validation);
  CHECK(free_run_rmse(model, {truth}) < before / 5);
  CHECK(model.free_run(truth).hidden.col(0).isOnes());

  // One step from 0 to 1 at e = 0 takes c = 1 / 0.2.
  Controller controller{model, {.horizon = 1, .infinite_horizon = false}};
  CHECK(std::abs(controller.step(column({0}), column({1}), column({0})).input(0) - 5) < 0.4);
}

TEST_CASE("an AnyModel holds any system by value, and models of different types compete") {
  const std::vector recordings{noisy_lag(400, 0.01, 13)};
  LeastSquares lent;
  const std::vector<AnyModel> candidates{
      DynamicalModel{std::ref(lent)},
      KoopmanModel{Structure::hybrid_2, Identity{}, Monomials{1}, {.externals = 1}}};
  const auto selection = select_model(candidates, recordings);
  CHECK(selection.best == 1);
  CHECK(selection.errors[0] == cross_validate(DynamicalModel{LeastSquares{}}, recordings));
  CHECK(selection.model->target<KoopmanModel>() != nullptr);
  CHECK(selection.model->target<SensedPlant>() == nullptr);
  CHECK_FALSE(candidates[1].is_fitted());

  AnyModel linear = candidates[0];
  linear.fit(recordings);
  CHECK_FALSE(lent.fit_state().is_fitted);
  CHECK(mentions(linear.equation(), {"x0[k+1] = 0."}));
  AnyModel copy = linear;
  CHECK(refine(copy, recordings).improved());
  CHECK(copy.parameters() != linear.parameters());

  AnyModel fixed = Described{SensedPlant{}.description()};
  check_refused([&] { fixed.fit(recordings); }, {"cannot be fitted"});
  check_refused([&] { refine(fixed, recordings); }, {"no parameters"});
  check_refused([&] { static_cast<void>(AnyModel{}.free_run(recordings[0])); }, {"empty"});
}

TEST_CASE("cross-validation leaves a lent learner as it was, however deep it lies") {
  const std::vector recordings{noisy_lag(200, 0.01, 14)};
  LeastSquares lent;
  auto wrapped = on_columns(std::ref(lent), {0});
  DynamicalModel model{AcceleratedCombiner{std::ref(wrapped), on_columns(LeastSquares{}, {1})}};
  model.fit(recordings);
  const MatrixXd before = lent.coefficients();
  const DynamicalModel owning{
      AcceleratedCombiner{on_columns(LeastSquares{}, {0}), on_columns(LeastSquares{}, {1})}};
  CHECK(cross_validate(model, recordings) == cross_validate(owning, recordings));
  CHECK(lent.coefficients() == before);
  CHECK(AnyModel(model).free_run(recordings[0]).states == model.free_run(recordings[0]).states);

  struct Unique : LeastSquares<> {
    std::unique_ptr<int> handle;
  } unique;
  check_refused([&] { cross_validate(DynamicalModel{std::ref(unique)}, recordings); },
                {"cannot be copied", "cross_validate"});
}

TEST_CASE("a model is not fitted after a fit that turned NaN") {
  const std::vector recordings{noisy_lag(100, 0.01, 15)};
  double factor = 1;
  DynamicalModel model{AcceleratedCombiner{
      LeastSquares{}, BlackBox{[&](const MatrixXd& y) -> MatrixXd { return factor * y; }}}};
  model.fit(recordings);
  CHECK(model.is_fitted());
  factor = std::numeric_limits<double>::quiet_NaN();
  CHECK(model.fit(recordings).stop_reason == StopReason::non_finite);
  CHECK_FALSE(model.is_fitted());
  CHECK(cross_validate(model, recordings) == detail::infinity);

  const NeuralOptions reckless{.architecture = {.hidden = {4, 4}, .activation = Activation::relu},
                               .training = {.epochs = 3, .step_size = 1e200}};
  DynamicalModel network{on_columns(NeuralLearner{reckless}, {0, 1})};
  CHECK(network.fit(recordings).status == TrainingStatus::non_finite);
  CHECK_FALSE(network.is_fitted());
}

}  // namespace
}  // namespace modcomb::testing
