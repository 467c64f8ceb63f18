// Arguments: "tanks" or "silverbox", its CSV file, and the most rows of the Silverbox to train on.
// Trains the example's model as the example does, and prints the time, the test errors, and the
// recordings for the peer.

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
void train_and_score(Model model, const RefineOptions& options, const Trajectory& training,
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
    train_and_score(tanks::combination(), tanks::refinement(), tanks::read(file, "Est"),
                    {{"test", tanks::read(file, "Val")}});
  } else {
    namespace circuit = measured::silverbox;
    const circuit::Benchmark data = circuit::read(file);
    const Index rows = std::min<Index>(data.training.states.rows(), std::stol(arguments.at(2)));
    train_and_score(
        DynamicalModel{AcceleratedCombiner{LeastSquares{}, circuit::spring()}, circuit::layout()},
        circuit::refinement(), rows_of(data.training, 0, rows), data.tests);
  }
}

const benchmark::Registration sysid_registration("sysid", sysid);

}  // namespace
