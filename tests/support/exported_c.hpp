#pragma once

// Compiles and runs the C of an exported model.

#include <fstream>
#include <modcomb/io/export.hpp>

#include "support/system.hpp"

#ifdef MODCOMB_TESTS_ON_POSIX

namespace modcomb::testing {

/// Reads a row of inputs and prints a row of outputs, for the number of rows that comes first.
inline constexpr const char* c_driver = R"(#include <stdio.h>
#include "model.h"
int main(int argc, char **argv) {
  FILE *file = fopen(argv[argc - 1], "r");
  model_state state;
  model_real inputs[MODEL_INPUTS + 1], outputs[MODEL_OUTPUTS];
  double value;
  int rows;
  FILE *results = fopen(argv[1], "w");
  model_start(&state);
  for (rows = fscanf(file, "%d", &rows) == 1 ? rows : 0; rows > 0; --rows) {
    for (int i = 0; i + 1 <= MODEL_INPUTS && fscanf(file, "%lf", &value) == 1; ++i) inputs[i] = (model_real)value;
    model_step(&state, inputs, outputs);
    for (int i = 0; i < MODEL_OUTPUTS; ++i) fprintf(results, "%.17g ", (double)outputs[i]);
  }
  return fclose(results);
}
)";

inline const Names strict_c{"-std=c99", "-Wall",   "-Wextra", "-pedantic",
                            "-Wshadow", "-Werror", "-O2"};

/// The relative gap between the exported C and the library's free run.
inline double gap_of_export(const AnyModel& model, const Trajectory& recording, Index given,
                            RealType real = RealType::c_double) {
  const ScratchFile driver("main.c");
  const std::filesystem::path folder = driver.path.parent_path();
  driver.write(c_driver);
  export_c(folder, model, {.real = real, .start = rows_of(recording, 0, given)});
  require_success(detail::chained(detail::chained({"cc"}, strict_c),
                                  {driver.path, folder / "model.c", "-lm", "-o", folder / "run"}));
  const Rollout expected = model.free_run(recording, given);
  REQUIRE(expected.completed());
  std::string inputs = detail::text(expected.states.rows());
  for (Index k = given; k < recording.inputs.rows(); ++k) {
    for (Index i = 0; i < recording.inputs.cols(); ++i) {
      inputs += " " + detail::exact_number(recording.inputs(k, i));
    }
  }
  const ScratchFile given_inputs("inputs");
  given_inputs.write(inputs);
  require_success({folder / "run", folder / "outputs", given_inputs.path});
  std::ifstream printed(folder / "outputs");
  MatrixXd found = MatrixXd::Zero(expected.states.cols(), expected.states.rows());
  for (double& value : found.reshaped()) {
    printed >> value;
  }
  return gap(found.transpose(), expected.states);
}

}  // namespace modcomb::testing

#endif
