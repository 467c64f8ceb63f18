// A faulty recording must give as good a model as the clean one.

#include <modcomb/io/identify.hpp>
#include <modcomb/io/model_file.hpp>

#include "support/rigs.hpp"

namespace modcomb::testing {
namespace {

Trajectory clocked_plant(std::uint64_t seed) {
  Trajectory run = with_noise(first_order(random_steps(1000, seed)), 0.02, seed + 10);
  run.times = grid(1000, 0, 99.9);
  return run;
}

Identification identify_repaired(const Trajectory& run) {
  return identify(repair_recordings({{run}}), {.effort = Effort::quick});
}

/// As a logger would save it, at one row in 100 ms, from shortly before midnight.
std::string messy_log(const Trajectory& run) {
  std::string lines = "Rig 4;;\nOperator;anon;\nGain;1;1\n;;\nstamp;pump;level\n-;V;m\n";
  const auto with_comma = [](double value) {
    std::string digits = detail::number(value, 9);
    std::ranges::replace(digits, '.', ',');
    return digits;
  };
  for (Index k = 0; k < run.states.rows(); ++k) {
    const Index tenths = 863'000 + k;
    const auto field = [&](Index unit, Index count) {
      return detail::text(100 + tenths / unit % count).substr(1);
    };
    const std::string level = with_comma(run.states(k > 300 && k < 420 ? 300 : k));
    if (k < 900 || k >= 940) {
      lines += detail::text("2024-03-0", 1 + tenths / 864'000, "T", field(36'000, 24), ":",
                            field(600, 60), ":", field(10, 60), ".", tenths % 10, "+01:00;",
                            with_comma(run.inputs(k)), ";");
      const std::string cell = k % 173 == 60 ? "" : level;
      lines += k % 211 == 100 ? "-999" : cell;
      lines += "\n";
    }
  }
  return lines;
}

TEST_CASE("rig: fillers, a spike, a stuck sensor, empty cells and a gap cost no accuracy") {
  const auto fault = GENERATE(range(0, 5));
  Trajectory run = clocked_plant(1);
  const Names kinds{"outliers", "outliers", "frozen", "gaps", "gaps"};
  if (fault == 0) {
    run.states(Columns{100, 101, 640}, 0).setConstant(-999);
  } else if (fault == 1) {
    run.states(500) = 85;
  } else if (fault == 2) {
    run.states.middleRows(400, 150).setConstant(run.states(399));
  } else if (fault == 3) {
    run.states(Columns{90, 310, 311, 800}, 0).setConstant(std::nan(""));
    run.inputs(Columns{200, 650}, 0).setConstant(std::nan(""));
  } else {
    for (MatrixXd* const values : {&run.states, &run.inputs}) {
      values->bottomRows(600).topRows(570) = values->bottomRows(570).eval();
    }
    run.times.tail(600).array() += 3;
    run = rows_of(run, 0, 970);
  }
  const Identification found = identify_repaired(run);
  CAPTURE(fault, found.data.report(), found.report());
  CHECK(kinds_of(found.data.findings) ==
        Names(std::max<std::size_t>(found.data.findings.size(), 1), kinds[fault]));
  CHECK(found.findings.empty());
  CHECK(error_against(found.model, clocked_plant(101), first_order(random_steps(1000, 101))) <
        0.003);
}

TEST_CASE("rig: a heading that wraps gives the model of the unwrapped one") {
  const double period = GENERATE(2 * pi, 360.0);
  const auto heading = [&](std::uint64_t seed) {
    return with_noise(first_order(random_steps(1000, seed).array() + 0.3, 0, 1, 0.03 * period),
                      0.003 * period, seed);
  };
  const auto wrapped = [&](Trajectory run) {
    run.states = run.states.unaryExpr([&](double angle) { return std::remainder(angle, period); });
    return run;
  };
  const Identification found = identify_repaired(wrapped(heading(1)));
  CHECK(kinds_of(found.data.findings) == Names{"wrapped"});
  const MeasuredData test =
      repair_recordings({{wrapped(heading(2))}}, {.training_format = log_format(found.model)});
  CHECK(assess(found, test, 50).runs.errors.rmse <
        1.05 * assess(identify_quickly(heading(1)), {heading(2)}, 50).runs.errors.rmse);
}

TEST_CASE("rig: a messy file gives nearly the clean one's model, and its faults are reported") {
  const auto plant = [](std::uint64_t seed) {
    return with_noise(wiener_plant(random_steps(1500, seed)), 0.02, seed);
  };
  const ScratchFile file("rig.csv");
  file.write(messy_log(plant(1)));
  const ReadOptions columns{.outputs = {"level"}, .inputs = {"pump"}};
  const Identification found =
      identify(read_measurements({read_table(file.path)}, columns), {.effort = Effort::quick});
  const double clean = assess(identify_quickly(plant(1)), {plant(2)}, 50).runs.errors.rmse;
  CHECK(assess(found, {plant(2)}, 50).runs.errors.rmse < 1.2 * clean);

  // The faults of a test are not scored, and its run goes on through them.
  file.write(messy_log(plant(2)));
  const Assessment result = assess(found, read_measurements({read_table(file.path)}, columns), 50);
  CHECK(result.runs.errors.rmse < 1.2 * clean);
  const std::filesystem::path folder = file.path.parent_path();
  write_results(folder, result);
  const DataTable predictions = read_table(folder / "predictions.csv");
  CHECK(predictions.numbers("level").size() == 1460 - 2 * 50);
  CHECK(predictions.numbers("row")(300) == 350);
  CHECK((std::isnan(predictions.numbers("level_measured")(300)) &&
         predictions.numbers("level").allFinite()));
  CHECK(mentions(
      detail::csv::read_bytes(folder / "findings.csv"),
      {"outliers,level,100,100,", "frozen,level,301,419,", "gaps,stamp,899,900,\"In the test"}));
  CHECK(mentions(detail::csv::read_bytes(folder / "index.html"),
                 {"Repairs of the training data", "class='shaded'"}));
}

TEST_CASE("rig: a saved model knows its clock, and refuses another sample rate") {
  const ScratchFile file("rig.csv");
  const auto read = [&](double step, const LogFormat& format,
                        const std::optional<std::string>& time) {
    const Trajectory run = clocked_plant(1);
    write_csv(file.path,
              side_by_side(grid(1000, 0, 999 * step), side_by_side(run.inputs, run.states)),
              {"tick", "u", "y"});
    return read_measurements({read_table(file.path)}, {.outputs = {"y"},
                                                       .inputs = {"u"},
                                                       .time = time,
                                                       .repairs = {.training_format = format},
                                                       .time_unit = 60});
  };
  const ScratchFile saved("model.json");
  save_model(saved.path, identify(read(0.1, {}, "tick"), {.effort = Effort::quick}).model);
  const auto model = load_model<AnyModel>(saved.path);
  CHECK(detail::step_in_seconds(model.description()) == 6);
  CHECK(detail::step_in_seconds(model.description().stand_in()) == 6);
  CHECK(assess({model}, read(0.1, log_format(model), {})).runs.errors.rmse < 0.022);
  check_refused([&] { return read(0.5, log_format(model), {}); },
                {"rig.csv", "tick", "step of 0.5", "expected 0.1"});
  check_refused([&] { return assess({model}, read(0.5, {}, "tick")); },
                {"step of 0.5", "expected 0.1"});
}

}  // namespace
}  // namespace modcomb::testing
