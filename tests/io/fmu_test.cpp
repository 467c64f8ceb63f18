#include "support/exported_models.hpp"
#include "support/fmpy.hpp"

#ifdef MODCOMB_TESTS_ON_POSIX

namespace modcomb::testing {
namespace {

AnyModel with_feedthrough() {
  return fitted_copy(ridge_model(Monomials{1}, {.feedthrough = true, .time_step = 1.0 / 3}));
}

}  // namespace

TEST_CASE("fmu: a model without feedthrough gives its free run in both interfaces") {
  const AnyModel model = with_hostile_names();
  // FMPy lengthens its default step beyond the model's in a run of over 1,000 samples.
  check_with_fmpy(model, run_for(model, 1300),
                  {0.1, ",", {hostile_names[1], hostile_names[3], "2 ? .", hostile_names[0]}},
                  "time");
  const AnyModel unforced =
      fitted_copy(ridge_model(Identity{}, {.states = {"time", "y"}}), {coupled_run().states});
  check_with_fmpy(unforced, run_for(unforced, 90), {1, ",", {"time_2", "y"}}, "features");
}

TEST_CASE("fmu: a model with feedthrough gives its free run, in model exchange") {
  check_with_fmpy(with_feedthrough(), coupled_run(1300), {1.0 / 3, "01,01"}, "fmi2Functions");
  // The first input has a dead time.
  check_with_fmpy(mixed_committee(), coupled_run(90), {1, "1,1"});
}

TEST_CASE("fmu: an output depends only on the inputs from which a path leads to it") {
  const auto linear_in = [](const Columns& columns) {
    return AnyLearner(LeastSquares<>{on_columns(Monomials{1}, columns)});
  };
  const auto inputs_of = [](const AnyModel& model) {
    return detail::direct_inputs(detail::describe(fitted_copy(model)));
  };
  // A sample holds two states, the two inputs of the row that is predicted, and the two before.
  const Layout layout{.feedthrough = true};
  CHECK(inputs_of(model_of(linear_in({0, 1, 4, 5}), layout)) == std::vector<Columns>{{}, {}});
  const AcceleratedCombiner both{linear_in({0, 1, 3}), AnyLearner(on_outputs(linear_in({2}), {1}))};
  CHECK(inputs_of(model_of(both, layout)) == std::vector<Columns>{{1}, {0, 1}});
  // The first input of this committee has a dead time.
  CHECK(detail::direct_inputs(detail::describe(mixed_committee())) ==
        std::vector<Columns>{{1}, {1}});

  // One state, two inputs, and one unit, which reads the second input and acts on the first output.
  detail::ShallowWeights weights{.readout = MatrixXd::Zero(5, 3), .hidden = MatrixXd::Zero(1, 4)};
  weights.readout.col(0).setOnes();
  weights.readout.row(1).setOnes();
  weights.hidden(0, 3) = weights.readout(4, 1) = -1;
  const MatrixXd pattern = detail::ShallowAtSample(weights).sparsity(3).bottomRightCorner(2, 2);
  CHECK(pattern == side_by_side(column({0, 0}), column({1, 0})));
}

TEST_CASE("fmu: calls against the standard fail, and two source FMUs link into one program") {
  const ScratchFile plain("plain.fmu");
  const ScratchFile direct("direct.fmu");
  export_fmu(plain.path, fitted_copy(ridge_model(Monomials{1})), {.prefix = "plain"});
  export_fmu(direct.path, with_feedthrough(),
             {.prefix = "int", .real = RealType::c_float, .always_co_simulation = true});
  run_with_fmpy("fmpy_standard.py", {plain.path, direct.path});
}

TEST_CASE("fmu: the binary lies in the folder of the compiler's target, or is refused") {
  const AnyModel model = with_feedthrough();
  const ScratchFile file("model.fmu");
  file.write("the old one");
  CHECK_THROWS_AS(export_fmu(file.path, model, {.compiler = "no-such-compiler"}), ProgramError);
  CHECK(file.read() == "the old one");

  const auto [compiler, expected] = GENERATE(table<std::string, std::string>(
      {{"aarch64-linux-gnu-gcc", "binaries/aarch64-linux/model.so"},
       {"x86_64-linux-gnu-gcc", "binaries/linux64/model.so"},
       {"x86_64-w64-mingw32-gcc-posix", "binaries/win64/model.dll"},
       {"arm-none-eabi-gcc", "no folder for the operating system"}}));
  if (!detail::run_program({compiler, "--version"}, 60).failure.empty()) {
    std::cout << "SKIPPED: " << compiler << " is missing\n";
  } else if (expected.starts_with("binaries")) {
    export_fmu(file.path, model, {.compiler = compiler});
    CHECK(mentions(file.read(), {expected.c_str()}));
  } else {
    try {
      export_fmu(file.path, model, {.compiler = compiler});
      FAIL("it was not refused");
    } catch (const ProgramError& error) {
      CHECK(mentions(error.what(), {expected.c_str()}));
    }
  }
}

}  // namespace modcomb::testing

#endif
