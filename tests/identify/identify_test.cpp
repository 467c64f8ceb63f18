#include <csignal>
#include <modcomb/io/identify.hpp>
#include <modcomb/io/model_file.hpp>
#include <modcomb/testing.hpp>

#include "support/rigs.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace modcomb::testing {
namespace {

Trajectory noisy_wiener(Index rows, std::uint64_t seed) {
  return with_noise(wiener_plant(random_steps(rows, seed)), 0.01, seed + 10);
}

TEST_CASE("identify finds a hidden nonlinearity, and its band holds about nine rows in ten") {
  const Identification found = identify(
      noisy_wiener(1000, 1), {.outputs = {"=y"}, .inputs = {"<b>"}, .effort = Effort::quick});
  const Trajectory test = noisy_wiener(2000, 2);
  const Assessment result = assess(found, {test}, 50);
  CAPTURE(found.report());
  CHECK(error_against(found.model, test, wiener_plant(test.inputs)) < 0.01);
  CHECK(result.linear_runs->errors.rmse > 0.05);
  CHECK(std::abs(result.runs.errors.rmse - free_run_rmse(found.model, {test}, 50)) < 1e-14);
  CHECK(result.runs.coverage > 0.8);
  CHECK(result.runs.coverage < 0.97);

  // Later measurements are never read, and the last input may be missing.
  Trajectory spoilt{test.states, test.inputs.topRows(1999)};
  spoilt.states.bottomRows(1950).setConstant(9);
  CHECK(found.model.free_run(spoilt, 50).states.topRows(1949) ==
        result.runs.rollouts[0].states.topRows(1949));

  // Its equations, stepped by the library, give the same run, and have the right derivatives.
  SystemDescription system = detail::describe(found.model);
  system.simulate = nullptr;
  CHECK(gap(detail::free_run(system, test, 50).states, result.runs.rollouts[0].states) < 1e-12);
  const MatrixXd states = found.model.estimate_states(rows_of(test, 0, 50));
  CHECK(check_derivatives(found.model, side_by_side(states.bottomRows(1), column({0.3}))).passed());

  const ScratchFile file("model.json");
  save_model(file.path, found.model);
  const Rollout again = load_model<Committee>(file.path).free_run(test, 50);
  CHECK(again.states == result.runs.rollouts[0].states);
  CHECK(again.high == result.runs.rollouts[0].high);

  const auto folder = file.path.parent_path();
  write_results(folder, result);
  const CsvTable predictions = read_csv(folder / "predictions.csv");
  CHECK(predictions.names() == Names{"row", "=y", "=y_low", "=y_high", "=y_measured"});
  CHECK(predictions.column("row")(0) == 50);
  CHECK(predictions.column("=y_low") == again.low);
  CHECK(predictions.column("=y_measured") == test.states.bottomRows(1950));
  const CsvTable results = read_csv(folder / "results.csv");
  CHECK(results.labels("name") ==
        Names{"validation_rmse", "validation_nrmse", "linear_validation_rmse",
              "linear_validation_nrmse", "test_rmse", "test_nrmse", "test_all_rmse",
              "test_all_nrmse", "linear_test_rmse", "linear_test_nrmse", "coverage"});
  write_report(file.path, result);
  CHECK(mentions(file.read(),
                 {"How good it is", "&#60;b&#62; to =y: gain", "residuals against &#60;b&#62;"}));
  CHECK_FALSE(mentions(file.read(), {"<b>"}));
}

TEST_CASE("findings are written so that a spreadsheet keeps their text") {
  const ScratchFile file("findings.csv");
  write_findings(file.path,
                 {{FindingKind::extrapolation, "=1+1", 3, 7, "=1+1 reaches 2, \"far\""}});
  CHECK(file.read() ==
        "kind,column,first_row,last_row,message\nextrapolation,'=1+1,3,7,\"'=1+1 reaches 2, "
        "\"\"far\"\"\"\n");
}

TEST_CASE(
    "identify gives the same model for a seed on any number of threads, and another for another") {
  const auto saved = [](std::uint64_t seed, [[maybe_unused]] int threads) {
#ifdef _OPENMP
    const int before = omp_get_max_threads();
    omp_set_num_threads(threads);
#endif
    const ScratchFile file("model.json");
    save_model(file.path,
               identify(noisy_wiener(400, 1), {.effort = Effort::quick, .seed = seed}).model);
#ifdef _OPENMP
    omp_set_num_threads(before);
#endif
    return file.read();
  };
  const std::string first = saved(1, 1);
  CHECK((saved(1, 3) == first));
  CHECK((saved(2, 1) != first));
}

TEST_CASE("an observer or Ctrl-C ends identify with the best model so far") {
  std::vector<double> done;
  const auto observer = [&](const IdentifyProgress& progress) {
    done.push_back(progress.done);
    return progress.stage == "state-space models" ? Verdict::stop : Verdict::proceed;
  };
  const Identification found = identify(noisy_wiener(1000, 1), {.observer = observer});
  CHECK(found.was_stopped);
  CHECK(std::ranges::is_sorted(done));
  CHECK(done.back() < 0.5);
  CHECK(found.validation.rmse < found.linear_validation.rmse);

  const auto before = std::signal(SIGINT, SIG_DFL);  // a test runner may have left it ignored
  {
    TerminalObserver terminal;
    std::raise(SIGINT);
    const Identification at_once =
        identify(noisy_wiener(1000, 1), {.observer = std::ref(terminal)});
    CHECK(at_once.was_stopped);
    CHECK(at_once.model.free_run(noisy_wiener(100, 2)).completed());
  }
  CHECK(std::signal(SIGINT, before) == SIG_DFL);
}

TEST_CASE("identify learns from many short recordings, and steps from none into the next") {
  std::vector<Trajectory> recordings;
  for (std::uint64_t i = 0; i < 25; ++i) {
    recordings.push_back(
        with_noise(rows_of(first_order(random_steps(100, i)), 60, 100), 0.02, 100 + i));
    recordings.back().inputs.conservativeResize(39, 1);
  }
  const Identification found = identify(recordings, {.effort = Effort::quick});
  const Trajectory test = first_order(random_steps(500, 99));
  CHECK(error_against(found.model, test, test) < 0.01);
}

TEST_CASE("identify learns a limit cycle without inputs") {
  Trajectory run{MatrixXd(1200, 1)};
  Eigen::Vector2d x{0.5, 0};
  for (Index k = 0; k < run.states.rows(); ++k) {
    run.states(k) = x(0);
    for (int i = 0; i < 100; ++i) {  // van der Pol's oscillator
      x += 0.002 * Eigen::Vector2d{x(1), 1.5 * (1 - x(0) * x(0)) * x(1) - x(0)};
    }
  }
  const Trajectory measured = with_noise(run, 0.01, 1);
  const Identification found = identify_quickly(rows_of(measured, 0, 1000));
  CHECK(error_against(found.model, rows_of(measured, 1000, 1200), rows_of(run, 1000, 1200)) < 0.03);
}

TEST_CASE("identify copes with the least data, and with columns that never change") {
  const Trajectory few = first_order(Random(1).normal(20, 1));
  const Trajectory test = first_order(Random(2).normal(60, 1));
  CHECK(error_against(identify_quickly(few).model, test, test, 10) < 1e-6);

  const MatrixXd ones = MatrixXd::Ones(60, 1);
  const Trajectory flat{side_by_side(test.states, 5 * ones), side_by_side(test.inputs, ones)};
  const Identification found = identify_quickly(flat);
  CHECK(kinds_of(found.findings) == Names{"poor_excitation"});
  CHECK(error_against(found.model, flat, flat, 10) < 1e-6);
}

TEST_CASE("identify names what is wrong with its arguments") {
  const auto refuses = [](const std::vector<Trajectory>& recordings, const IdentifyOptions& options,
                          std::initializer_list<const char*> pieces) {
    check_refused([&] { static_cast<void>(identify(recordings, options)); }, pieces);
  };
  Trajectory run = noisy_wiener(100, 1);
  refuses({}, {}, {"number of recordings"});
  refuses({rows_of(run, 0, 19)}, {}, {"19 measured training rows", "at least 20"});
  refuses({run}, {.outputs = {"a", "b"}}, {"100 x 1", "a, b"});
  refuses({run, {run.states}}, {}, {"recordings[1].inputs"});
  refuses({run}, {.given = 0}, {"options.given"});
  refuses({{MatrixXd::Constant(100, 1, NAN), run.inputs}}, {}, {"y0 is NaN in every row"});
  run.inputs(7) = NAN;
  refuses({run}, {}, {"NaN", "row 7"});
  check_refused([] { static_cast<void>(Committee{}.free_run({})); }, {"before"});
}

}  // namespace
}  // namespace modcomb::testing
