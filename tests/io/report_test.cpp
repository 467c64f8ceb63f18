#include <fstream>
#include <modcomb/io/report.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {

TEST_CASE("a report has every section, and names stay text") {
  Trajectory run{MatrixXd::Zero(3000, 1), Random(0).normal(3000, 1)};
  for (Index k = 0; k + 1 < 3000; ++k) {
    run.states(k + 1) = 0.5 * run.states(k) + run.inputs(k);
  }
  DynamicalModel model{AcceleratedCombiner{LeastSquares{}, LeastSquares{Monomials{2, 3}}},
                       Layout{.states = {"<b>"}}};
  const FitSummary summary = model.fit(run);
  const ScratchFile file("report.html");
  write_report(file.path, model, run, {.summary = summary});
  const std::string page = file.read();
  CHECK(mentions(page, {"Convergence", "c(G,H) is 0.", "share",
                        "&#60;b&#62;[k+1] = 0.5 &#60;b&#62; + 1 u0", "free run", "residuals"}));
  CHECK(!mentions(page, {"<b>"}));
  CHECK(page.size() < 200'000);

  model.learner().h().set_parameters(VectorXd::Ones(7));
  write_report(file.path, model, run);
  CHECK(mentions(file.read(), {"It fails at step", "diverged"}));
}

TEST_CASE("a report leaves out what was not measured") {
  const double none = std::nan("");
  Trajectory run{MatrixXd::Zero(401, 2), Random(0).normal(400, 1)};
  for (Index k = 0; k < 400; ++k) {
    run.states.row(k + 1) << 0.5 * run.states(k, 0) + run.inputs(k), run.states(k, 0);
  }
  DynamicalModel model{LeastSquares{}};
  model.fit(run);
  for (Index k = 1; k <= 400; ++k) {
    run.states.row(k) << (k % 4 == 0 ? run.states(k, 0) + 0.25 : none), none;
  }
  const ScratchFile file("report.html");
  write_report(file.path, model, run);
  const std::string page = file.read();
  CHECK(mentions(page, {"<td>x0</td><td>0.25</td>", "<td>x1</td><td>not measured</td>",
                        "x0: residuals against u0"}));
  CHECK_FALSE(mentions(page, {"x1: residuals"}));
  CHECK_FALSE(mentions(page, {"nan"}));
}

TEST_CASE("a line joins sparse measurements, and breaks only at their gaps") {
  const Index rows = GENERATE(100, 30'000);
  const VectorXd times = grid(rows, 0, static_cast<double>(rows - 1));
  VectorXd values = VectorXd::Constant(rows, std::nan(""));
  for (Index k = 0; k < rows; k += 5) {
    values(k) = k > 20 && k < 70 ? std::nan("") : 1;
  }
  CHECK(detail::gaps_in(values) == std::vector<std::pair<Index, Index>>{{21, 69}});
  const Series line = detail::line_through("", times, values);
  CHECK(line.y.array().isNaN().count() == 1);
  CHECK(line.y.size() <= detail::most_drawn_points + 1);

  // The correlation of the known pairs is not diluted by the others.
  const VectorXd signal = Random(0).normal(rows, 1);
  const VectorXd residuals = values.cwiseProduct(signal);
  CHECK(detail::correlation("", residuals, signal).y(0) > 0.9);
  CHECK(detail::correlation("", residuals, residuals).x(1) == 5);
}

TEST_CASE("a report on a grid shows the middle node") {
  const Trajectory run{Random(0).normal(30, 7)};
  DynamicalModel model{LeastSquares{}, Layout{.states = {"u"}, .stencil = Stencil{{7, 1}}}};
  model.fit(run);
  const ScratchFile file("report.html");
  write_report(file.path, model, run);
  const double error = rmse(model.free_run(run), run.states.bottomRows(29));
  CHECK(mentions(file.read(), {"u at node 3: the free run",
                               ("<td>u</td><td>" + detail::number(error, 3)).c_str()}));
}

}  // namespace modcomb::testing
