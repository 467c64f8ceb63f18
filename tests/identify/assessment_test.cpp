// A repair must not be able to flatter a test's score unseen.

#include <modcomb/io/identify.hpp>

#include "support/rigs.hpp"

namespace modcomb::testing {

TEST_CASE("a test is scored on all its values too") {
  DynamicalModel exact{LeastSquares{}};
  exact.fit(first_order(random_steps(100, 1)));
  const Trajectory clean = with_noise(first_order(random_steps(1001, 2)), 0.02, 3);
  const MatrixXd predicted = exact.free_run(clean).states;

  Trajectory test = clean;
  test.states(400) += 10;
  test.states(600) = 0.125;  // the user says that this means "none"
  MatrixXd errors = test.states.bottomRows(1000) - predicted;
  errors(599) = 0;
  const double of_all = errors.norm() / std::sqrt(999);
  errors(399) = 0;
  const double of_trusted = errors.norm() / std::sqrt(998);

  // The test's columns need not have the model's names.
  const Assessment result =
      assess({exact}, repair_recordings({{test}, {"level"}}, {.fillers = {0.125}}), 1);
  CHECK(result.left_out == 1);
  CHECK(std::abs(result.runs.errors.rmse - of_trusted) < 1e-12);
  CHECK(std::abs(result.runs.all_errors.rmse - of_all) < 1e-12);
  const std::string shown = detail::number(of_all, 3);
  CHECK(mentions(result.report(), {"all values", shown.c_str()}));

  const ScratchFile table("results.csv");
  const std::filesystem::path folder = table.path.parent_path();
  write_results(folder, result);
  CHECK(mentions(table.read(), {("test_all_rmse," + detail::number(of_all, 12)).c_str()}));
  std::ostringstream page;
  page << std::ifstream(folder / "index.html").rdbuf();
  CHECK(mentions(page.str(), {"1 value judged faulty", shown.c_str()}));

  const Assessment unrepaired = assess({exact}, {clean}, 1);
  CHECK(unrepaired.runs.all_errors.rmse == unrepaired.runs.errors.rmse);
  CHECK(!mentions(unrepaired.report(), {"all values"}));
}

}  // namespace modcomb::testing
