// From a log to an FMU that runs in seconds.

#include <modcomb/io/csv.hpp>
#include <modcomb/io/identify.hpp>
#include <modcomb/io/model_file.hpp>

#include "support/fmpy.hpp"
#include "support/rigs.hpp"

#ifdef MODCOMB_TESTS_ON_POSIX

namespace modcomb::testing {
namespace {

/// Logs the usual plant with this much feedthrough, and checks the FMU of its saved model.
void check_fmu_of_log(const MatrixXd& stamps, double feedthrough, const ExpectedFmu& expected) {
  Trajectory run = with_noise(first_order(random_steps(stamps.rows(), 1)), 0.02, 11);
  run.states += feedthrough * run.inputs;
  const ScratchFile log("rig.csv");
  write_csv(log.path, side_by_side(stamps, side_by_side(run.inputs, run.states)),
            {"time", "u", "y"});
  const MeasuredData data =
      read_measurements({read_table(log.path)}, {.outputs = {"y"}, .inputs = {"u"}});
  const ScratchFile saved("model.json");
  save_model(saved.path, identify(data, {.effort = Effort::quick}).model);
  const auto model = load_model<AnyModel>(saved.path);
  const std::string definition = "MODEL_TIME_STEP_SECONDS ";
  const std::string header = to_c(model).header;
  CHECK(std::stod(header.substr(header.find(definition) + definition.size())) == expected.seconds);
  check_with_fmpy(model, rows_of(run, 0, 150), expected);
}

}  // namespace

TEST_CASE("rig: the FMU of a jittered log has the nominal step, and only real feedthrough") {
  const MatrixXd stamps = grid(1000, 1, 100.9) + 0.002 * Random(5).normal(1000, 1);
  check_fmu_of_log(stamps, 0, {0.1, ""});
  check_fmu_of_log(stamps, 0.5, {0.1, "0"});
}

TEST_CASE("rig: the FMU of a log in milliseconds since 1970, or in Excel's days, runs in seconds") {
  const MatrixXd rows = grid(1000, 0, 999);
  check_fmu_of_log(1.7e12 + 250 * rows.array(), 0, {0.25, ""});
  check_fmu_of_log(45'352 + rows.array() / 1440, 0.5, {60, "0"});
}

}  // namespace modcomb::testing

#endif
