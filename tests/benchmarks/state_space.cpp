// Arguments: the folder of a set of the suite, the given rows, the order, the hidden units, the
// seed, and the iterations. Trains one state-space model, and prints the time and the test error.

#include <modcomb/identify/state_space_model.hpp>
#include <modcomb/io/csv.hpp>
#include <modcomb/learners/shallow_network.hpp>
#include <modcomb/systems/errors.hpp>

#include "measure.hpp"

namespace {

void state_space(const benchmark::Arguments& arguments) {
  using namespace modcomb;
  const auto read = [&](const char* file) {
    const CsvTable table = read_csv(std::filesystem::path(arguments.at(0)) / file);
    return Trajectory{table.column("y"), table.column("u")};
  };
  const Trajectory training = read("train.csv");
  const Trajectory test = read("test.csv");
  const Index given = std::stol(arguments.at(1));
  StateSpaceModel model{
      ShallowNetwork{{.units = std::stol(arguments.at(3)), .seed = std::stoul(arguments.at(4))}},
      {.order = std::stol(arguments.at(2)), .max_iterations = std::stoi(arguments.at(5))}};
  benchmark::print("seconds", benchmark::seconds([&] { model.fit(training); }));
  benchmark::print("parameters", static_cast<double>(model.parameters().size()));
  benchmark::print("rmse", rmse(model.free_run(test, given),
                                test.states.bottomRows(test.states.rows() - given)));
}

const benchmark::Registration state_space_registration("state_space", state_space);

}  // namespace
