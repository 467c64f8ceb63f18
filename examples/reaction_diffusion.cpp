// Learns u_t = mu u_zz + R(u) as a diffusion term plus a Koopman model of the reaction, and
// compares it with the other rows of the paper's Table 1.

#include "systems/reaction_diffusion.hpp"

#include <modcomb/modcomb.hpp>
#include <numbers>

#include "support/example.hpp"
#include "support/gradient_descent.hpp"
#include "support/plots.hpp"

namespace {

namespace plant = systems::reaction_diffusion;
using namespace modcomb;
using example::format;

/// With noise of 5% of the field's deviation, on one step and then on rollouts. Runs of ten steps
/// are too short to show the reaction through that, so these recordings are fewer and longer.
template <class Model>
void with_noise(example::Context& context, Model model, const std::vector<Trajectory>& test) {
  std::mt19937_64 random(2);
  std::vector<Trajectory> training = plant::simulate(random, 50, 200);
  const double deviation =
      std::sqrt(make_samples(training, model.layout()).y.array().square().mean());
  for (Trajectory& recording : training) {
    const double limit = std::numbers::sqrt3 * 0.05 * deviation;
    recording.states.reshaped() += systems::uniform(random, recording.states.size(), -limit, limit);
  }
  std::vector<example::Row> rows{{"Training", "Free runs", "mu"}};
  const auto add = [&](const std::string& name, const std::string& label) {
    const double mu = model.learner().g().coefficients()(0, 0) / plant::time_step;
    rows.push_back({label,
                    example::format_error(context.record(
                        "noisy_error_" + name, example::FreeRuns(model, test).domain_error)),
                    format(context.record("noisy_mu_error_" + name, std::abs(mu - plant::mu)))});
  };
  model.fit(training);
  add("one_step", "On one step");
  context.say(
      fit_rollouts(model, training, {}, {.horizons = {20, 200}, .opens_learners = false}).report());
  add("rollouts", "On rollouts, neither learner opened");
  context.table("Relative errors with 5% measurement noise", rows);
}

void reaction_diffusion(example::Context& context) {
  std::mt19937_64 random(1);
  const auto training = plant::simulate(random, 500, 10);
  const auto test = plant::simulate(random, 50, 1000);

  // Every node is a sample, with the columns u, u_x and u_xx.
  const Layout layout{.states = {"u"},
                      .stencil = Stencil{{plant::nodes, plant::spacing, Boundary::fixed(0)}}};
  const auto diffusion = on_columns(LeastSquares{}, layout.columns({"u_xx"}));
  const auto koopman = on_columns(Edmd{Monomials{10}}, layout.columns({"u"}));

  DynamicalModel model{AcceleratedCombiner{diffusion, koopman}, layout};
  const FitSummary summary = model.fit(training);
  const double mu = model.learner().g().coefficients()(0, 0) / plant::time_step;

  // The baselines.
  Chart errors{"Error of 50 free runs: mean and standard deviation", "time", "relative error"};
  errors.log_y = true;
  errors.y_limit = 1e3;
  std::vector<example::Row> rows{{"Model", "Paper", "Here"}};
  const auto add = [&](const std::string& name, const std::string& label, const char* paper,
                       const auto& fitted) {
    const example::FreeRuns runs(fitted, test);
    const double error = context.record("error_" + name, runs.domain_error);
    errors.series.push_back(runs.against_time(label, plant::time_step));
    rows.push_back({label, paper, example::format_error(error)});
  };
  const auto fit = [&](auto learner, Target target = Target::next_state) {
    Layout own = layout;
    own.target = target;
    DynamicalModel baseline{std::move(learner), own};
    baseline.fit(training);
    return baseline;
  };
  const IterativeCombiner one_pass{diffusion, koopman, {.max_iterations = 1}};
  const auto both = concatenate(on_columns(Identity{}, layout.columns({"u_xx"})),
                                on_columns(Monomials{10}, layout.columns({"u"})));
  add("linear", "Linear regression", "0.998", fit(diffusion));
  add("koopman", "Koopman operator", "0.749", fit(koopman));
  add("residual", "Residual learning", ">= 1", fit(one_pass));
  add("joint_gradient", "Joint training, 10,000 gradient steps", "0.388",
      fit(example::GradientDescent{both, 10'000}));
  add("combined", "Model combination", "1e-06", model);
  add("residual_increment", "Residual learning of the increment", "",
      fit(one_pass, Target::increment));
  add("joint_solve", "Joint training, one least-squares solve", "", fit(LeastSquares{both}));
  errors.series.back().dashed = true;
  context.table("Relative error of 50 free runs of 1,000 steps", rows);

  DynamicalModel plain{IterativeCombiner{diffusion, koopman}, layout};
  const FitSummary plain_summary = plain.fit(training);
  context.say(summary.report() + "\nmu = " + format(mu, 15) + " (true: 1). Algorithm 1 takes " +
              format(plain_summary.fits()) + " fits.");
  context.record("mu_error", std::abs(mu - plant::mu));
  context.record("cosine", summary.cosine.value());
  context.record("fits_accelerated", summary.fits());
  context.record("fits_iterative", plain_summary.fits());

  with_noise(context, model, test);

  context.page.figure(errors);
  context.write("free_runs.svg", to_svg(errors));
  context.page.figure(Chart{.title = "Convergence",
                            .x_label = "iteration",
                            .y_label = "relative training error",
                            .series = {example::convergence("Algorithm 1", plain_summary),
                                       example::convergence("AcceleratedCombiner", summary)},
                            .log_y = true});
  // H holds u + dt R(u).
  const Eigen::VectorXd u = Eigen::VectorXd::LinSpaced(101, -1, 1);
  const Eigen::VectorXd learned = (model.learner().h().learner().predict(u) - u) / plant::time_step;
  context.page.figure(
      Chart{"The reaction", "u", "R(u)", {{"learned", u, learned}, plant::true_reaction(u)}});
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "Reaction-diffusion", reaction_diffusion);
}
