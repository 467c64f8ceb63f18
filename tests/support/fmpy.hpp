#pragma once

// Hands FMUs to FMPy, an independent implementation of the FMI standard.

#include <modcomb/compat/fmu.hpp>
#include <modcomb/io/npy.hpp>

#include "support/system.hpp"

#ifdef MODCOMB_TESTS_ON_POSIX

namespace modcomb::testing {

/// Runs a script of tests/io. Without FMPy, it marks the test as skipped.
inline void run_with_fmpy(const std::string& script, const Names& arguments) {
  const char* python = std::getenv("MODCOMB_FMPY");  // NOLINT(concurrency-mt-unsafe)
  if (python == nullptr || *python == '\0') {
    std::cout << "SKIPPED: MODCOMB_FMPY does not name a Python with FMPy\n";
    return;
  }
  require_success(detail::chained({python, MODCOMB_TESTS_DIR "/io/" + script}, arguments));
}

/// What an FMU must declare.
struct ExpectedFmu {
  double seconds;            ///< of a sample period
  std::string dependencies;  ///< for each output, the numbers of its direct inputs, as in "01,,1"
  Names names = {};          ///< of the inputs and outputs; by default the model's
};

/// The FMU starts after 50 rows of `run`, and must reproduce the free run of the others.
inline void check_with_fmpy(const AnyModel& model, const Trajectory& run,
                            const ExpectedFmu& expected, const std::string& prefix = "model") {
  const ScratchFile fmu("model.fmu");
  const std::filesystem::path folder = fmu.path.parent_path();
  export_fmu(fmu.path, model, {.prefix = prefix, .start = rows_of(run, 0, 50)});
  write_npy(folder / "inputs.npy", rows_of(run, 50, run.states.rows()).inputs);
  write_npy(folder / "outputs.npy", model.free_run(run, 50).states);
  const auto [outputs, inputs] = recorded_names(model);
  run_with_fmpy(
      "fmpy_free_run.py",
      detail::chained({folder, detail::exact_number(expected.seconds), expected.dependencies},
                      expected.names.empty() ? detail::chained(inputs, outputs) : expected.names));
}

}  // namespace modcomb::testing

#endif
