// Arguments: the repeats, the Silverbox's CSV file, and the steps. Times a free run of the
// example's second model on the multisine test. Refinement would change only its coefficients.

#include <modcomb/modcomb.hpp>

#include "../../examples/measured/silverbox.hpp"
#include "measure.hpp"

namespace {

void silverbox_run(const benchmark::Arguments& arguments) {
  using namespace modcomb;
  namespace circuit = measured::silverbox;
  const circuit::Benchmark data = circuit::read(arguments.at(1));
  DynamicalModel model{AcceleratedCombiner{LeastSquares{}, circuit::spring()}, circuit::layout()};
  model.fit(data.training);

  const Index steps = std::stol(arguments.at(2));
  const Trajectory test = rows_of(data.tests.front().second, 0, circuit::given + steps);
  Rollout run;
  const auto free_run = [&] { run = model.free_run(test, circuit::given); };
  benchmark::print("seconds", benchmark::times(std::stoi(arguments.at(0)), free_run));
  benchmark::print("answer", run.states);
  benchmark::print("measured", test.states.bottomRows(steps));
}

}  // namespace

int main(int argc, char** argv) { return benchmark::run(argc, argv, silverbox_run); }
