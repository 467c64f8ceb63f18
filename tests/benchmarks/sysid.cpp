// Arguments: "tanks" or "silverbox", and its CSV file. Trains the example's model as the example
// does, and prints the time, the test errors, and the recordings for the peer.

#include <modcomb/modcomb.hpp>

#include "../../examples/measured/silverbox.hpp"
#include "../../examples/measured/tanks.hpp"
#include "measure.hpp"

namespace {

using namespace modcomb;
using Tests = std::vector<std::pair<std::string, Trajectory>>;

void print_recording(const std::string& name, const Trajectory& recording) {
  benchmark::print("u_" + name, recording.inputs);
  benchmark::print("y_" + name, recording.states);
}

template <class Model>
void identify(Model model, const RefineOptions& options, const Trajectory& training,
              const Tests& tests) {
  const auto train = [&] {
    model.fit(training);
    refine(model, {training}, {}, options);
  };
  // Once, like the peer.
  benchmark::print("seconds", benchmark::seconds(train));
  const Index given = options.given.value_or(0);
  benchmark::print("given", static_cast<double>(given));
  print_recording("training", training);
  for (const auto& [name, test] : tests) {
    Rollout run = model.free_run(test, given);
    run.states = run.states.leftCols(1).eval();  // the rest is hidden
    benchmark::print("rmse_" + name, rmse(run, test.states.bottomRows(test.states.rows() - given)));
    print_recording(name, test);
  }
}

void sysid(const benchmark::Arguments& arguments) {
  const std::string& file = arguments.at(1);
  if (arguments.at(0) == "tanks") {
    namespace tanks = measured::tanks;
    identify(tanks::combination(), tanks::refinement(), tanks::read(file, "Est"),
             {{"test", tanks::read(file, "Val")}});
  } else {
    namespace circuit = measured::silverbox;
    const circuit::Benchmark data = circuit::read(file);
    identify(
        DynamicalModel{AcceleratedCombiner{LeastSquares{}, circuit::spring()}, circuit::layout()},
        circuit::refinement(), data.training, data.tests);
  }
}

}  // namespace

int main(int argc, char** argv) { return benchmark::run(argc, argv, sysid); }
