// Known physics plus a learned part, with a hidden state and saturation, trained on rollouts.
// The model itself is in measured/tanks.hpp.

#include "measured/tanks.hpp"

#include "support/comparison.hpp"

namespace {

using namespace modcomb;
namespace tanks = measured::tanks;

void cascaded_tanks(example::Context& context) {
  const auto file = context.data("tanks/dataBenchmark.csv");
  const Trajectory training = tanks::read(file, "Est");
  example::Comparison models(context, {{"test", tanks::read(file, "Val")}}, tanks::refinement(),
                             "V");

  DynamicalModel physics{tanks::physics(), tanks::layout()};
  models.add("physics", "Physics alone", physics, {training});

  // Without physics nothing says what the hidden level does, so it borrows a first guess.
  physics.fit(training);
  const Trajectory guessed{physics.estimate_states(training), training.inputs};
  models.add("learned", "Learned part alone",
             DynamicalModel{tanks::learned({0, 2, 3}), tanks::layout()}, {guessed});

  models.add(
      "residual", "Residual learning",
      DynamicalModel{IterativeCombiner{tanks::physics(), tanks::learned(), {.max_iterations = 1}},
                     tanks::layout()},
      {training});
  models.add_black_box(tanks::combination(), {training});
  models.add("", "Combination", tanks::combination(), {training});
  models.finish(
      "On rollouts, residual learning is as good as the combination. So the gain here is that of\n"
      "training both parts together on rollouts, and not that of the combiner.");
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "Cascaded tanks", cascaded_tanks);
}
