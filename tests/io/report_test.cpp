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

}  // namespace modcomb::testing
