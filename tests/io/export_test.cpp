#include <modcomb/control.hpp>
#include <modcomb/io/export.hpp>

#include "support/exported_c.hpp"
#include "support/exported_models.hpp"
#include "support/system.hpp"

#ifdef MODCOMB_HAS_XGBOOST
#include <modcomb/compat/xgboost.hpp>
#endif

#ifdef MODCOMB_TESTS_ON_POSIX

namespace modcomb::testing {

TEST_CASE("export: the C of every dictionary gives the library's free run") {
  const NeuralDictionary network(Network<>(4, 3, {.hidden = {5, 5}, .residual = true}));
  const NeuralDictionary ramps(Network<>(4, 2, {.hidden = {3}, .activation = Activation::relu}));
  const MatrixXd centres = 0.3 * Random(4).normal(5, 4);
  const std::vector<Dictionary<>> dictionaries{
      Identity{},
      Monomials{2},
      concatenate(Legendre{1, 3, {{-2, 3}}}, Monomials{0}),
      concatenate(Fourier{2, 9}, RandomFourier{4, 6, 2}),
      concatenate(RadialBasis{centres, 2}, RadialBasis{centres, 3, Kernel::thin_plate}),
      concatenate(network, ramps),
      product(on_columns(Monomials{1}, {3, 0}), named(on_columns(Identity{}, {1, 2}), {"a", "b"})),
      clamped(scaled(Monomials{2}, std::vector<Interval>(4, {-1, 2})),
              {{-0.2, 0.3}, {-detail::infinity, 0.2}, {-1, 1}, {-1, detail::infinity}})};
  for (int number = 0; const Dictionary<>& dictionary : dictionaries) {
    CAPTURE(number++);
    const AnyModel model = fitted_copy(ridge_model(dictionary));
    CHECK(gap_of_export(model, coupled_run(40), 1) < 1e-12);
  }
}

TEST_CASE("export: the C of every learner and kind of model gives the library's free run") {
  const NeuralOptions network{.architecture = {.hidden = {4}}, .training = {.epochs = 2}};
  const AnyLearner cubic = LeastSquares{Monomials{2, 3}};
  const AnyLearner of_some = on_columns(cubic, {3, 0});
  std::vector<AnyModel> models{
      model_of(Edmd{Monomials{2}, {.inputs = 2}}),
      model_of(ParametricKoopman{Monomials{1}, 2, Monomials{1}}),
      model_of(NeuralLearner<>{network}),
      model_of(NeuralKoopman<>{Monomials{1}, 2, network}),
      model_of(
          AcceleratedCombiner{AnyLearner(LeastSquares{}), AnyLearner(on_outputs(of_some, {1}))}),
      small_state_space(UnitShape::sigmoid, {0, 3}),
      KoopmanModel{Structure::hybrid_1, Monomials{2}, network, {.externals = 1}}};
  for (const Structure structure :
       {Structure::linear, Structure::hybrid_1, Structure::hybrid_2, Structure::nonlinear}) {
    models.emplace_back(KoopmanModel{structure,
                                     Monomials{2},
                                     Monomials{1},
                                     {.externals = 1, .neutral_controls = column({0.1})}});
  }
  for (int number = 0; const AnyModel& model : models) {
    CAPTURE(number++);
    CHECK(gap_of_export(fitted_copy(model), coupled_run(60), 20) < 1e-12);
  }
  const AnyModel committee = mixed_committee();
  CHECK(gap_of_export(committee, run_for(committee, 150), 50) < 1e-12);
  const double in_float = gap_of_export(committee, run_for(committee, 150), 50, RealType::c_float);
  CHECK((in_float > 1e-9 && in_float < 1e-4));
}

TEST_CASE("export: a start may lack measurements, as that of a free run may") {
  for (const AnyModel& model :
       {AnyModel(fitted_copy(ridge_model(Monomials{1}))),
        AnyModel(fitted_copy(small_state_space(UnitShape::sigmoid, {0, 3})))}) {
    Trajectory sparse = coupled_run(60);
    for (Index row = 0; row < sparse.states.rows(); ++row) {
      sparse.states(row, row % 2) = NAN;
    }
    CHECK(gap_of_export(model, sparse, 20) < 1e-12);
    sparse.states.setConstant(NAN);
    check_refused([&] { return to_c(model, {.start = sparse}); }, {"too few measurements"});
  }
}

#ifdef MODCOMB_HAS_XGBOOST
TEST_CASE("export: the C of boosted trees gives the library's free run") {
  const auto trees = [](const char* name, const char* value) {
    return fitted_copy(
        model_of(XgBoost<>{{.rounds = 15, .parameters = {{"nthread", "1"}, {name, value}}}}));
  };
  CHECK(gap_of_export(trees("max_depth", "4"), coupled_run(60), 1) < 1e-12);
  CHECK(gap_of_export(trees("gamma", "1"), coupled_run(60), 1) < 1e-12);  // with pruned nodes
  check_refused([&] { return to_c(trees("booster", "gblinear")); }, {"XgBoost", "sum of trees"});
}
#endif

TEST_CASE("export: the C of every layout gives the library's free run") {
  const std::vector<Interval> limits{{-0.2, 0.25}, {-detail::infinity, 0.3}};
  const std::vector<Layout> layouts{
      {.delays = 3, .input_delays = 2, .target = Target::increment, .limits = limits},
      {.delays = 2, .input_delays = 2, .feedthrough = true},
      {.input_delays = 0, .feedthrough = true},
      {.target = Target::rate, .time_step = 0.5, .substeps = 2, .limits = limits},
      {.target = Target::rate, .sampled_inputs = true, .time_step = 0.5, .substeps = 3},
      {.target = Target::rate, .time_step = 0.5, .substeps = 2, .limits = limits, .stiff = true},
      {.target = Target::rate,
       .sampled_inputs = true,
       .time_step = 0.5,
       .substeps = 2,
       .stiff = true}};
  for (int number = 0; const Layout& layout : layouts) {
    CAPTURE(number++);
    CHECK(gap_of_export(fitted_copy(ridge_model(Monomials{1}, layout)), coupled_run(40), 4) <
          1e-12);
  }
  const Trajectory unforced{coupled_run().states};
  for (const Target target : {Target::next_state, Target::rate}) {
    const AnyModel model = fitted_copy(
        ridge_model(Monomials{1}, {.target = target, .time_step = 1, .substeps = 1}), unforced);
    CHECK(gap_of_export(model, rows_of(unforced, 5, 30), 1) < 1e-12);
  }
}

TEST_CASE("export: rates get a fixed step that follows the adaptive one, also if they are stiff") {
  for (const double speed : {1.0, 1e5}) {
    CAPTURE(speed);
    DynamicalModel model{LeastSquares{}, Layout{.target = Target::rate, .time_step = 0.5}};
    model.fit(coupled_run());
    // x0' = speed (x1 - x0), and x1' = u0 - x1 / 2.
    model.set_parameters(column({-speed, speed, 0, 0, 0, -0.5, 1, 0}));
    CHECK(gap_of_export(model, coupled_run(40), 1) < 1e-5);
    CHECK(gap_of_export(model, coupled_run(40), 1, RealType::c_float) < 1e-3);
    CHECK(detail::with_fixed_step(model.description()).layout.stiff == (speed > 1));
  }
}

TEST_CASE("export: the C of a grid, also under an implicit scheme, gives the library's free run") {
  const Axis walls{4, 1.5, {Boundary::Kind::fixed, 0.2}, Boundary{Boundary::Kind::mirrored}};
  const Stencil plane(walls, {3, 2, {Boundary::Kind::periodic}});
  const std::vector<Layout> layouts{
      {.delays = 2, .input_delays = 2, .stencil = plane, .distributed_inputs = true},
      {.target = Target::increment, .stencil = Stencil(walls)},
      {.target = Target::increment, .stencil = Stencil(walls), .scheme = TimeScheme::backward},
      {.target = Target::increment,
       .stencil = Stencil(walls),
       .scheme = TimeScheme::central,
       .sampled_inputs = true},
      {.delays = 2, .target = Target::increment, .scheme = TimeScheme::central}};
  for (int number = 0; const Layout& layout : layouts) {
    CAPTURE(number++);
    const Index nodes = layout.stencil.nodes();
    const Trajectory run{0.2 * Random(5).normal(60, 2 * nodes),
                         Random(6).normal(60, layout.distributed_inputs ? nodes : 1)};
    // In the central scheme, the regression is a mean over a step, and the network is not.
    const AcceleratedCombiner both{
        AnyLearner(LeastSquares<>{Monomials{1, 2}, {.ridge = 300}}),
        AnyLearner(on_columns(AnyLearner(ShallowNetwork{{.units = 1}}), {0})),
        {.max_iterations = 2}};
    AnyModel model = fitted_copy(model_of(both, layout), run);
    model.set_parameters(0.01 * Random(7).normal(model.parameters().size(), 1));
    // The library ends an implicit step at an error of 1e-12.
    CHECK(gap_of_export(model, rows_of(run, 20, 30), 2) <
          (layout.scheme == TimeScheme::forward ? 1e-12 : 1e-10));
  }
}

TEST_CASE("export: names stay text in comments, and become distinct identifiers") {
  const AnyModel model = with_hostile_names();
  CHECK(gap_of_export(model, coupled_run(20), 2) < 1e-12);
  const CCode code = to_c(model, {.prefix = "rig_2"});
  CHECK(
      mentions(code.header, {"RIG_2_INPUT_flow_m_h_more_0 = 0", "RIG_2_INPUT_flow_m_h_more_0_2 = 1",
                             "RIG_2_OUTPUT_2 = 0", "/* flow * / int x; / * ? ?/ */",
                             "<m\xC2\xB3/h> & \"more\" @ $0", "void rig_2_start(rig_2_state *"}));
  CHECK_FALSE(mentions(code.source, {"model_"}));
  for (const char* const prefix : {"", "2fast", "a-b", "../x", "va"}) {
    check_refused([&] { return to_c(model, {.prefix = prefix}); }, {"options.prefix"});
  }
}

TEST_CASE("export: no prefix clashes with C, its headers, the generated code or a column") {
  const AnyModel model = fitted_copy(
      ridge_model(Monomials{1}, {.states = {"step", "INPUTS"}, .inputs = {"time", "real"}}));
  const std::string prefix = GENERATE("time", "features", "math", "stdio", "sin", "int", "fmi2",
                                      "real", "state", "copy", "system", "INPUTS");
  CAPTURE(prefix);
  const ScratchFile driver("my-main.c");
  const std::filesystem::path folder = driver.path.parent_path();
  export_c(folder, model, {.prefix = prefix});
  driver.write(detail::fill_in(R"(#include <math.h>
#include <stdio.h>
#include <time.h>
#include "$0.h"
int main(void) {
  $0_state at;
  $0_real values[2] = {0, 0};
  $0_start(&at);
  $0_step(&at, values, values);
  return printf("%g %g", sin(values[$1_OUTPUT_step]), (double)time(NULL)) < 0;
}
)",
                               prefix, detail::upper_case(prefix)));
  require_success(detail::chained(detail::chained({"cc"}, strict_c),
                                  {"-O0", "-I", folder, driver.path, folder / (prefix + ".c"),
                                   "-lm", "-o", folder / "my-run"}));
}

TEST_CASE("export: a model with code of yours is refused, and the part is named") {
  const auto refused = [](const AnyModel& model, const char* part) {
    check_refused([&] { return to_c(model); }, {"cannot be exported", part});
  };
  auto with_physics = unfitted_with_physics();
  with_physics.fit(file_run);
  refused(with_physics, "part G of its learner is of the type Physics");
  const auto sine = [](const MatrixXd& x) -> MatrixXd { return x.array().sin(); };
  refused(fitted_copy(ridge_model(concatenate(Identity{}, sine))),
          "a dictionary of its learner is a function of yours");
  refused(fitted_copy(DynamicalModel{SavableGain{}}, file_run),
          "its learner is of the type SavableGain");

  const AnyModel model = with_hostile_names();
  check_refused([&] { return to_c(model, {.start = coupled_run(1)}); },
                {"options.start", "at least 2"});
  check_refused([&] { return to_c(model, {.start = file_run}); }, {"options.start.states"});
}

TEST_CASE("export: a committee builds for a Cortex-M4, with no heap and no doubles") {
  const std::string compiler = "arm-none-eabi-gcc";
  if (!detail::run_program({compiler, "--version"}, 60).failure.empty()) {
    std::cout << "SKIPPED: " << compiler << " is missing\n";
    return;
  }
  const ScratchFile program("model.elf");
  const std::filesystem::path folder = program.path.parent_path();
  export_c(folder, mixed_committee(), {.real = RealType::c_float});
  // Without system calls, the link would fail if anything wanted a heap.
  require_success(
      detail::chained(detail::chained({compiler}, strict_c),
                      {"-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16",
                       "-Wdouble-promotion", "-Wconversion", "-nostartfiles",
                       "-Wl,--entry=model_step", folder / "model.c", "-lm", "-o", program.path}));
  CHECK(mentions(program.read(), {"model_step"}));
  CHECK_FALSE(mentions(program.read(), {"__aeabi_dmul"}));
}

}  // namespace modcomb::testing

#endif
