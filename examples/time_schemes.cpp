// The reaction-diffusion equation again, from accurate data, with a network as the reaction. What
// limits the model now is the time scheme.

#include <modcomb/modcomb.hpp>

#include "support/example.hpp"
#include "support/plots.hpp"
#include "systems/reaction_diffusion.hpp"

namespace {

namespace plant = systems::reaction_diffusion;
using namespace modcomb;
using example::format;

void time_schemes(example::Context& context) {
  const bool quick = context.has("--quick");
  std::mt19937_64 random(1);
  const auto training = plant::simulate(random, quick ? 100 : 500, 10, plant::Integrator::adaptive);
  const auto test = plant::simulate(random, quick ? 2 : 10, 1000, plant::Integrator::adaptive);

  std::vector<example::Row> rows{{"Scheme", "Error", "mu", "Sweeps", "Stopped because"}};
  Chart convergence{.title = "Convergence",
                    .x_label = "iteration",
                    .y_label = "relative training error",
                    .log_y = true};
  Chart errors{.title = "Error of the free runs: mean and standard deviation",
               .x_label = "time",
               .y_label = "relative error",
               .log_y = true};
  Chart reactions{"The learned reaction", "u", "R(u)"};
  const Eigen::VectorXd u = Eigen::VectorXd::LinSpaced(101, -1, 1);

  for (const auto& [name, scheme] :
       {std::pair<std::string, TimeScheme>{"forward", TimeScheme::forward},
        {"backward", TimeScheme::backward},
        {"central", TimeScheme::central}}) {
    const Layout layout{.states = {"u"},
                        .target = Target::increment,
                        .stencil = Stencil{{plant::nodes, plant::spacing, Boundary::fixed(0)}},
                        .scheme = scheme};
    const NeuralLearner<double, float> network{
        {.architecture = {.hidden = {64, 64}, .activation = Activation::relu},
         .training = {
             .epochs = quick ? 12 : 36, .epochs_per_sweep = 3, .on_epoch = ProgressBar{}}}};
    DynamicalModel model{AcceleratedCombiner{on_columns(LeastSquares{}, layout.columns({"u_xx"})),
                                             on_columns(network, layout.columns({"u"}))},
                         layout};
    const FitSummary summary = model.fit(training);

    const example::FreeRuns runs(model, test);
    const double mu = model.learner().g().coefficients()(0, 0) / plant::time_step;
    rows.push_back({name,
                    example::format_error(context.record("error_" + name, runs.relative_error)),
                    format(context.record("mu_" + name, mu), 6), format(summary.iterations),
                    std::string(to_string(summary.stop_reason))});
    convergence.series.push_back(example::convergence(name, summary));
    errors.series.push_back(runs.against_time(name, plant::time_step));
    reactions.series.push_back(
        {name, u, model.learner().h().learner().predict(u) / plant::time_step});
  }
  context.table("Relative error of " + std::to_string(test.size()) + " free runs of 1,000 steps",
                rows);
  reactions.series.push_back(plant::true_reaction(u));
  for (const Chart& chart : {convergence, errors, reactions}) {
    context.page.figure(chart);
  }
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "Time schemes", time_schemes, {"--quick"});
}
