// Runs the README's program as it stands, and adds the results.csv and page that every example has.

#include <modcomb/modcomb.hpp>

#include "example.hpp"
#include "plots.hpp"

namespace readme {
#include "../quickstart.cpp"
}  // namespace readme

namespace {

void quickstart(example::Context& context) {
  using namespace modcomb;
  if (readme::main() != 0) {
    throw std::runtime_error("the fit did not converge");
  }
  const Eigen::MatrixXd v = Eigen::VectorXd::LinSpaced(200, -2, 2);
  const Eigen::MatrixXd drag = 0.7 * readme::Drag::term(v);
  const Eigen::MatrixXd force = drag.array() + 0.3 * v.array() + 0.1;
  AcceleratedCombiner model{readme::Drag{}, LeastSquares{Monomials{1}}};
  const FitSummary summary = model.fit(v, force);
  const auto once = residual_learning(model.g(), model.h(), v, force);

  context.table("The drag coefficient",
                {{"True", "Combination", "Residual learning"},
                 {"0.7", example::format(context.record("drag", model.g().c)),
                  example::format(context.record("drag_residual", once.g().c))}});
  context.page.figure(Chart{.title = "Convergence",
                            .x_label = "iteration",
                            .y_label = "relative training error",
                            .series = {example::convergence("AcceleratedCombiner", summary)},
                            .log_y = true});
  context.page.figure(Chart{"The drag",
                            "v",
                            "force",
                            {{"combination", v, model.g().predict(v)},
                             {"residual learning", v, once.g().predict(v)},
                             {"true", v, drag, {}, true}}});
}

}  // namespace

int main(int argc, char** argv) { return example::run(argc, argv, "Quickstart", quickstart); }
