// A sheet of heart muscle: known diffusion of the voltage v, plus an unknown membrane with three
// gates m, h and n, driven by a stimulus I. The paper's Tables 2 and 3.

#include "systems/cardiac.hpp"

#include <modcomb/modcomb.hpp>

#include "support/cardiac_report.hpp"
#include "support/example.hpp"
#include "support/joint_adam.hpp"
#include "support/plots.hpp"

namespace {

namespace plant = systems::cardiac;
using namespace modcomb;
using Runs = example::CardiacReport::Runs;

struct Data {
  Trajectory training;
  std::array<Trajectory, 2> tests;  // the start of the training run, and another stimulus
  double time_step = 0;
};

Data simulate(bool physiological) {
  const auto sign = physiological ? plant::Sign::physiological : plant::Sign::published;
  const int finer = physiological ? 10 : 1;  // an action potential rises within one snapshot
  const double step = plant::snapshot_interval / finer;
  const Trajectory sine = plant::simulate(sign, plant::Stimulus::sine, 49 * finer, step);
  return {sine,
          {Trajectory{sine.states.topRows(15 * finer + 1), sine.inputs.topRows(15 * finer + 1)},
           plant::simulate(sign, plant::Stimulus::cosine, 10 * finer, step)},
          step};
}

/// The forward scheme has one input for a step, so give it the mean of the step's two ends.
Data with_mean_stimulus(Data data) {
  for (Trajectory* run : {&data.training, data.tests.data(), &data.tests[1]}) {
    const Index steps = run->inputs.rows() - 1;
    run->inputs = ((run->inputs.topRows(steps) + run->inputs.bottomRows(steps)) / 2).eval();
  }
  return data;
}

Layout layout_for(TimeScheme scheme) {
  const Axis axis{plant::side, plant::spacing, Boundary::mirrored()};
  return {.states = {"v", "m", "h", "n"},
          .inputs = {"I"},
          .target = Target::increment,
          .stencil = {axis, axis},
          .distributed_inputs = true,
          .scheme = scheme,
          .sampled_inputs = true};
}

Columns columns(const Names& names) { return layout_for(TimeScheme::forward).columns(names); }

/// G: the two second differences of v, acting on v alone.
auto diffusion() { return on_outputs(on_columns(LeastSquares{}, columns({"v_xx", "v_yy"})), {0}); }

template <Projector L>
auto membrane(L learner) {
  return on_columns(std::move(learner), columns({"v", "m", "h", "n", "I"}));
}

template <class Model>
Runs free_runs(const Model& model, const Data& data) {
  return {model.free_run(data.tests[0]), model.free_run(data.tests[1])};
}

template <Projector L>
Runs fit_and_run(L learner, const Data& data) {
  DynamicalModel model{std::move(learner), layout_for(TimeScheme::forward)};
  model.fit(data.training);
  return free_runs(model, data);
}

template <class Model>
double conductivity_error(const Model& model, const Data& data) {
  const Eigen::ArrayXd found = model.learner().g().coefficients().array() / data.time_step;
  return (found / plant::conductivity - 1).abs().maxCoeff();
}

/// The paper's Psi = [1, x, NN(x)] of 27 features, trained first and then frozen.
NeuralDictionary pretrain(const Data& data, const TrainingOptions& training) {
  Layout layout = layout_for(TimeScheme::forward);
  layout.target = Target::next_state;
  const Samples steps = make_samples({data.training}, layout);
  return train_dictionary<float>(steps.x(Eigen::indexing::all, columns({"v", "m", "h", "n", "I"})),
                                 steps.y,
                                 {.features = 22,
                                  .architecture = {.hidden = {64, 64}, .residual = true},
                                  .training = training});
}

/// The paper's five rows. Each network gets the same dictionary and the same number of epochs.
void papers_models(Data data, bool quick, example::Context& context,
                   example::CardiacReport& report) {
  if (quick) {
    data.training = data.tests[0];
  }
  Chart convergence{.title = "The neural combination",
                    .x_label = "iteration",
                    .y_label = "relative training error",
                    .log_y = true};
  std::vector<Runs> seeds;
  std::vector<double> conductivity_errors;
  for (std::uint64_t seed = 0; seed < (quick ? 1U : 3U); ++seed) {
    const NeuralOptions options{.architecture = {.hidden = {32, 32}, .residual = true},
                                .training = {.epochs = quick ? 4 : 40,
                                             .epochs_per_sweep = 2,
                                             .seed = seed,
                                             .on_epoch = ProgressBar{}}};
    const NeuralDictionary psi = pretrain(data, options.training);
    const auto koopman = membrane(NeuralKoopman<double, float>{psi, 1, options});

    DynamicalModel model{AcceleratedCombiner{diffusion(), koopman},
                         layout_for(TimeScheme::forward)};
    convergence.series.push_back(
        example::convergence("seed " + std::to_string(seed), model.fit(data.training)));
    seeds.push_back(free_runs(model, data));
    conductivity_errors.push_back(conductivity_error(model, data));

    if (seed == 0) {
      const auto joint = on_columns(example::JointAdam{psi, options},
                                    columns({"v", "m", "h", "n", "I", "v_xx", "v_yy"}));
      report.add("linear", "Linear regression", {fit_and_run(diffusion(), data)});
      report.add("koopman", "Parametric Koopman", {fit_and_run(koopman, data)});
      report.add(
          "residual", "Residual learning",
          {fit_and_run(IterativeCombiner{diffusion(), koopman, {.max_iterations = 1}}, data)});
      report.add("joint", "Joint training by Adam", {fit_and_run(joint, data)});
    }
  }
  report.add("neural", "Neural combination", seeds);
  std::sort(conductivity_errors.begin(), conductivity_errors.end());
  context.record("neural_conductivity_error", conductivity_errors[seeds.size() / 2]);
  context.page.figure(convergence);
}

/// Least squares for H, on polynomials up to degree 5.
auto polynomial_membrane(const Data& data, double ridge) {
  std::vector<Interval> ranges;
  for (Index field = 0; field < 4; ++field) {
    const auto values = data.training.states.middleCols(field * plant::nodes, plant::nodes);
    ranges.push_back({values.minCoeff(), values.maxCoeff()});
  }
  const Columns states{0, 1, 2, 3};
  const auto driven = product(on_columns(Identity{}, {4}), on_columns(Monomials{1}, states));
  const LeastSquares polynomial{concatenate(on_columns(Legendre{5, ranges}, states), driven),
                                {.ridge = ridge}};
  return membrane(polynomial);
}

auto polynomial_model(const Data& data, double ridge) {
  return DynamicalModel{AcceleratedCombiner{diffusion(), polynomial_membrane(data, ridge)},
                        layout_for(TimeScheme::central)};
}

/// Action potentials trace a thin loop, off which a polynomial is wild unless it is penalised.
/// Picks the penalty whose free run follows the start of the training run best.
double choose_ridge(const Data& data) {
  const Trajectory& start = data.tests[0];
  std::pair best{std::numeric_limits<double>::infinity(), 0.0};
  for (const double ridge : {0.1, 1.0, 10.0}) {
    auto model = polynomial_model(data, ridge);
    model.fit(data.training);
    const double error =
        relative_error(model.free_run(start), start.states.bottomRows(start.states.rows() - 1));
    best = std::min(best, {error, ridge});
  }
  return best.second;
}

void best_model(const Data& data, double ridge, example::Context& context,
                example::CardiacReport& report) {
  // The baseline gets the same polynomials and the same time scheme.
  DynamicalModel one_pass{
      IterativeCombiner{diffusion(), polynomial_membrane(data, ridge), {.max_iterations = 1}},
      layout_for(TimeScheme::central)};
  one_pass.fit(data.training);
  report.add("best_residual", "Polynomial residual learning", {free_runs(one_pass, data)});

  auto model = polynomial_model(data, context.record("best_ridge", ridge));
  const FitSummary summary = model.fit(data.training);
  report.add("best", "Polynomial combination", {free_runs(model, data)});
  const double error = context.record("best_conductivity_error", conductivity_error(model, data));
  context.say("The polynomial combination has the conductivities within " +
              example::format(100 * error, 2) + "%.\n" + summary.report());
}

void cardiac(example::Context& context) {
  const bool physiological = context.has("--physiological");
  const Data data = simulate(physiological);
  example::CardiacReport report(context, data.tests, data.time_step);
  if (!physiological) {
    context.record("simulator_error", plant::gap_to_published(data.training));
    papers_models(with_mean_stimulus(data), context.has("--quick"), context, report);
  }
  double ridge = 0;
  if (physiological) {
    ridge = context.has("--quick") ? 1 : choose_ridge(data);
  }
  best_model(data, ridge, context, report);
  if (!physiological) {
    report.add_published("The paper's combination", {{{"0.327", "1.69", "0.52", "0.247"},
                                                      {"0.956", "7.81", "0.387", "0.885"}}});
  }
  report.finish();
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "The cardiac model", cardiac, {"--quick", "--physiological"});
}
