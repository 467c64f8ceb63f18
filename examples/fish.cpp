// The paper's section 4.4: a robotic fish tracks a speed and a turn rate by its tail's bias and
// amplitude, while the tail's frequency is imposed on it.

#include <modcomb/control.hpp>

#include "support/example.hpp"
#include "support/fish_report.hpp"
#include "systems/fish_tracking.hpp"

namespace {

using namespace modcomb;
namespace fish = systems::fish;

example::Tracking track(const KoopmanModel& model, const ControllerOptions& options,
                        const std::vector<fish::Case>& cases) {
  Controller controller{model, options};
  example::Tracking tracking;
  for (const fish::Case& one : cases) {
    for (std::size_t setting = 0; setting < fish::settings.size(); ++setting) {
      tracking.add(one, setting,
                   run_closed_loop(controller, fish::step, one.reference.row(0), one.reference,
                                   one.frequencies[setting]));
    }
  }
  return tracking;
}

/// The structure with a quadratic parametric part, if it has one, and an estimate of its offset.
example::Tracking track_tuned(Structure structure, unsigned seed,
                              const std::vector<fish::Case>& cases) {
  const std::vector<Trajectory> training = fish::recordings(seed);
  KoopmanModel model{structure, Monomials{3}, Monomials{2}, {.externals = 1}};
  // The thrust is quadratic in the amplitude and the model linear, so it learns best near where it
  // works.
  std::vector<Trajectory> gentle = training;
  std::erase_if(gentle, [](const Trajectory& run) { return run.inputs(0, 1) > 0.4; });
  model.fit(gentle);
  ControllerOptions options = fish::paper_options(training);
  options.removes_offsets = true;
  options.offset_gain = 0.2;
  return track(model, options, cases);
}

void robotic_fish(example::Context& context) {
  const bool quick = context.has("--quick");
  const std::vector<fish::Case> cases =
      context.has("--data") ? example::published_cases(context) : fish::seeded_cases();
  example::FishReport report(context, cases.front());

  const std::vector<Trajectory> training = fish::recordings(0, quick ? 100 : 1000);
  const std::vector<fish::Case> compared(cases.begin(), quick ? cases.begin() + 1 : cases.end());
  const auto compare = [&](const std::string& name, const auto& dictionary,
                           const auto& parametric) {
    std::vector<example::Tracking> results;
    for (const Structure structure :
         {Structure::linear, Structure::hybrid_1, Structure::hybrid_2, Structure::nonlinear}) {
      KoopmanModel model{structure, dictionary, parametric(structure), {.externals = 1}};
      model.fit(training);
      results.push_back(track(model, fish::paper_options(training), compared));
    }
    report.add_structures(name, results);
  };

  // The tail's torque is of degree 5 in its three inputs, all of which K(e, c) has to follow.
  compare("polynomial", Monomials{3}, [&](Structure structure) {
    return Monomials{structure == Structure::nonlinear && !quick ? 5 : 3};
  });
  const Samples steps = make_samples(training);
  const TrainingOptions budget{.epochs = quick ? 4 : 40};
  compare("neural",
          train_dictionary<float>(
              steps.x, steps.y,
              {.features = 21, .architecture = {.hidden = {32, 32}}, .training = budget}),
          [&](Structure) {
            return NeuralOptions{.architecture = {.hidden = {16, 16}}, .training = budget};
          });

  // The linear baseline gets the same choice of runs and the same offset estimate as the best.
  const auto over_seeds = [&](Structure structure) {
    std::vector<example::Tracking> seeds;
    seeds.reserve(5);
    for (unsigned seed = 0; seed < 5; ++seed) {
      seeds.push_back(track_tuned(structure, seed, cases));
    }
    return seeds;
  };
  report.add_median("best_linear", over_seeds(Structure::linear));
  report.finish(report.add_median("best", over_seeds(Structure::hybrid_2)));
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "Robotic fish", robotic_fish, {"--quick"});
}
