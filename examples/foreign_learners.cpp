// A spring's stiffness, from forces that also hold an unknown friction. Least squares fits the
// spring; XGBoost or a scikit-learn script, both unmodified, fits the friction. Position and
// velocity are correlated, so whoever fits first takes some of the other's force. Then the same
// learners are trained on rollouts of the mass in motion, whose sensors are noisy.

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

/// Trains the spring and the friction on one step, and then on rollouts. It returns a row of the
/// table.
template <Projector Learner>
example::Row train_on_rollouts(example::Context& context, const std::string& name,
                               const Learner& foreign, RefineOptions options) {
  const std::vector<Trajectory> training{rig::drive(2000, 0.15, /*seed=*/2)};
  const std::vector<Trajectory> test{rig::drive(2000, 0, /*seed=*/3)};
  const Physics spring{
      [](const Eigen::VectorXd& s, const Eigen::VectorXd& p) {
        return Eigen::Vector2d{rig::time_step * s(1), rig::time_step * (p(1) * s(2) - p(0) * s(0))};
      },
      {{"stiffness", 1}, {"1/mass", 1}}};
  DynamicalModel model{AcceleratedCombiner{spring,
                                           on_outputs(on_columns(foreign, {1}), {1}),
                                           {.tolerance = 1e-3, .max_iterations = 8}},
                       {.states = {"x", "v"}, .inputs = {"u"}, .target = Target::increment}};
  // Each step of a run launches the script, so the test is many short runs side by side.
  const auto test_error = [&] { return lockstep_rmse(model, test, 1, 30); };
  model.fit(training);
  const double before = context.record("one_step_rmse_" + name, test_error());
  options.estimate_starts = true;
  options.validation_horizon = options.horizons.back();
  context.say(fit_rollouts(model, training, {}, options).report());
  const double after = context.record("rollout_rmse_" + name, test_error());
  return {name, format(before), format(after),
          format(context.record("rollout_gain_" + name, before / after))};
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
  context.table("RMSE of free runs of 30 steps",
                {{"Friction by", "One step", "On rollouts", "Gain"},
                 train_on_rollouts(context, "xgboost", trees,
                                   {.horizons = {10, 30, 60}, .max_iterations = 5}),
                 train_on_rollouts(context, "external", script,
                                   {.horizons = {15}, .max_iterations = 3, .max_fits = 20})});
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "Foreign learners", foreign_learners);
}
