// A spring's stiffness, from forces that also hold an unknown friction. Least squares fits the
// spring; XGBoost or a scikit-learn script, both unmodified, fits the friction. Position and
// velocity are correlated, so whoever fits first takes some of the other's force.

#include <cstdlib>
#include <modcomb/compat/external_program.hpp>
#include <modcomb/compat/xgboost.hpp>
#include <modcomb/modcomb.hpp>

#include "support/example.hpp"
#include "support/plots.hpp"
#include "systems/sliding_mass.hpp"

namespace {

using namespace modcomb;
using example::format;
namespace rig = systems::sliding_mass;

/// The stiffness that each method finds.
struct Estimates {
  double spring_first = 0;
  double friction_first = 0;
  double combined = 0;
  std::vector<double> sweeps;
};

template <Projector Learner>
Estimates estimate_stiffness(const Learner& foreign, const Samples& data) {
  const auto spring = on_columns(LeastSquares{}, {0});
  const auto friction = on_columns(foreign, {1});
  const auto stiffness = [](const auto& part) { return part.learner().coefficients()(0, 0); };
  Estimates found;

  AcceleratedCombiner model{spring, friction, {.tolerance = 1e-3, .max_iterations = 30}};
  model.fit(data.x, data.y,
            [&](const Iteration& /*unused*/) { found.sweeps.push_back(stiffness(model.g())); });
  found.combined = stiffness(model.g());

  // Residual learning fits each part once, in either order. One of them is the first sweep.
  found.spring_first = found.sweeps.at(0);
  found.friction_first = stiffness(residual_learning(friction, spring, data.x, data.y).h());
  return found;
}

double error_of(double stiffness) { return std::abs(stiffness / rig::stiffness - 1); }

void report(example::Context& context, const Estimates& trees, const Estimates& script) {
  std::vector<example::Row> rows{{"Method", "Stiffness", "Error"}};
  const auto add = [&](const std::string& method, double stiffness) {
    rows.push_back({method, format(stiffness, 4), format(100 * error_of(stiffness)) + "%"});
    return error_of(stiffness);
  };
  const double residual = std::min({add("Residual learning, spring first", trees.spring_first),
                                    add("Residual learning, XGBoost first", trees.friction_first),
                                    add("Residual learning, script first", script.friction_first)});
  const double xgboost = add("Combined with XGBoost", trees.combined);
  const double external = add("Combined with the script", script.combined);
  context.table("A spring of stiffness " + format(rig::stiffness), rows);
  context.record("coefficient_error_residual", residual);
  context.record("coefficient_error_xgboost", xgboost);
  context.record("coefficient_error_external", external);
  context.record("error_ratio", std::max(xgboost, external) / residual);

  const auto line = [](const std::string& label, const std::vector<double>& values) {
    const Index count = std::ssize(values);
    return Series{label, example::counting(count), Eigen::VectorXd::Map(values.data(), count)};
  };
  Series truth = line(
      "true", std::vector(std::max(trees.sweeps.size(), script.sweeps.size()), rig::stiffness));
  truth.dashed = true;
  context.page.figure(
      Chart{"The coefficient, sweep by sweep",
            "sweep",
            "stiffness",
            {line("with XGBoost", trees.sweeps), line("with the script", script.sweeps), truth}});
}

std::string python() {
  const char* chosen = std::getenv("MODCOMB_PYTHON");  // NOLINT(concurrency-mt-unsafe)
  return chosen == nullptr || *chosen == '\0' ? "python3" : chosen;
}

void foreign_learners(example::Context& context) {
  const Samples data = rig::measure(1000, /*seed=*/1);

  const XgBoost trees{
      {.rounds = 100, .parameters = {{"max_depth", "3"}, {"eta", "0.1"}, {"nthread", "1"}}}};
  const ExternalProgram script{{python(), MODCOMB_SCRIPTS_DIR "/kernel_ridge.py"},
                               {.timeout_seconds = 120}};

  report(context, estimate_stiffness(trees, data), estimate_stiffness(script, data));
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "Foreign learners", foreign_learners);
}
