// A measured electronic Duffing oscillator (Wigren and Schoukens, 2013), as a linear model with a
// long memory plus a polynomial with a short one. The two are nearly parallel.

#include <modcomb/modcomb.hpp>

#include "measured/silverbox.hpp"
#include "support/example.hpp"
#include "support/plots.hpp"

namespace {

using namespace modcomb;
using example::format;
namespace circuit = measured::silverbox;
using circuit::given;

void draw_free_run(example::Context& context, const Rollout& run, const Trajectory& test) {
  const Index count = std::min<Index>(200, run.states.rows());
  const Eigen::VectorXd time = example::counting(count, 0, 1 / 610.35);
  const Eigen::VectorXd measured = test.states.bottomRows(count);
  const Eigen::VectorXd predicted = run.states.bottomRows(count);
  context.page.figure(
      Chart{"The end of the multisine test",
            "s",
            "V",
            {{"free run", time, predicted}, {"measured", time, measured, {}, true}}});
  context.page.figure(Chart{
      "Its error", "s", "mV", {{"free run - measured", time, 1000 * (predicted - measured)}}});
}

void silverbox(example::Context& context) {
  const auto data = circuit::read(context.data("silverbox/SNLS80mV.csv"));
  const Layout layout = circuit::layout();
  const LeastSquares linear;
  const auto polynomial =
      on_columns(LeastSquares{concatenate(Monomials{0}, Monomials{2, 3})}, layout.latest(4));

  std::vector<example::Row> rows{
      {"Model", "Multisine", "Arrow", "Arrow, interior", "Fits", "From optimum"}};
  Chart convergence{.title = "Convergence",
                    .x_label = "iteration",
                    .y_label = "bound on the distance to the optimum",
                    .log_x = true,
                    .log_y = true};
  const auto add = [&](const std::string& name, const std::string& label, auto learner) {
    DynamicalModel model{std::move(learner), layout};
    const bool is_refined = name.ends_with("refined");
    example::Row effort{"1", ""};
    if constexpr (requires { model.fit(data.training).fits(); }) {
      const FitSummary summary = model.fit(data.training);
      effort = {format(context.record("fits_" + name, summary.fits()), 6),
                format(summary.error_estimate, 1)};
      if (!is_refined && name != "black_box" && summary.iterations > 1) {
        convergence.series.push_back(
            example::convergence(label, summary, &Iteration::error_estimate));
      }
      if (name == "accelerated") {
        context.say(summary.report());
        draw_free_run(context, model.free_run(data.tests[0].second, given), data.tests[0].second);
        context.record("cosine", summary.cosine.value());
      }
    } else {
      model.fit(data.training);
    }
    if (is_refined) {
      context.say(label + "\n" +
                  refine(model, {data.training}, {}, circuit::refinement()).report());
    }
    if (name == "black_box") {
      RefineOptions closed = circuit::refinement();
      closed.opens_learners = false;
      closed.max_fits = 100;
      const RefineSummary summary = fit_rollouts(model, {data.training}, {}, closed);
      context.record("black_box_fits", static_cast<double>(summary.fits));
      context.say(label + "\n" + summary.report());
    }
    const std::string prefix = name == "accelerated" ? "rmse_" : name + "_rmse_";
    example::Row& row = rows.emplace_back(example::Row{label});
    for (const auto& [test, recording] : data.tests) {
      const double error = rmse(model.free_run(recording, given),
                                recording.states.bottomRows(recording.states.rows() - given));
      context.record(prefix + test, error);
      row.push_back(example::format_error(1000 * error));
    }
    row.insert(row.end(), effort.begin(), effort.end());
  };

  add("linear", "Linear part alone", linear);
  add("polynomial", "Polynomial part alone", polynomial);
  add("residual", "Residual learning",
      IterativeCombiner{linear, polynomial, {.max_iterations = 1}});
  add("algorithm1", "Algorithm 1", IterativeCombiner{linear, polynomial, {.max_iterations = 1500}});
  add("algorithm2", "Algorithm 2",
      AcceleratedCombiner{
          linear, polynomial, {.max_iterations = 1499, .acceleration = Acceleration::line_search}});
  add("accelerated", "AcceleratedCombiner", AcceleratedCombiner{linear, polynomial});

  // The second model is refined, so its baselines are too.
  const IterativeCombiner one_pass{linear, circuit::spring(), {.max_iterations = 1}};
  const AcceleratedCombiner combination{linear, circuit::spring()};
  add("linear_refined", "Linear part alone, refined", linear);
  add("residual_one_step", "Residual learning, H of outputs", one_pass);
  add("residual_refined", "Residual learning, H of outputs, refined", one_pass);
  add("one_step", "Combination, H of outputs", combination);
  add("refined", "Combination, H of outputs, refined", combination);
  add("black_box", "The same on rollouts, neither learner opened", combination);
  context.table("RMSE of a free run, in mV", rows);
  context.say(
      "Once refined, residual learning is as good as the combination. The combiner's gain shows\n"
      "in the rows that are fitted to one step.\n");
  context.page.figure(convergence);
}

}  // namespace

int main(int argc, char** argv) { return example::run(argc, argv, "Silverbox", silverbox); }
