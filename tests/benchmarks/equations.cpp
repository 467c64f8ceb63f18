// Equations on one of the published problems: runs with sensitivities, and searches.
//
//     equation_runs REPEATS FOLDER TOLERANCE VALUE...   with a value for each parameter
//     equation_searches REPEATS FOLDER COST             until that negative log-likelihood

#include <modcomb/equations/files.hpp>
#include <modcomb/training/estimation/global_search.hpp>

#include "measure.hpp"

namespace {

namespace estimation = modcomb::detail::estimation;
namespace symbolic = modcomb::detail::symbolic;
using modcomb::Index;

struct PublishedProblem {
  explicit PublishedProblem(const std::string& folder)
      : model(modcomb::read_equations(folder + "/model.txt")),
        problem(model.equations(),
                read_measurements({modcomb::read_table(folder + "/data.csv")}, model).recordings,
                {}, 1) {}

  modcomb::EquationModel model;
  estimation::Problem problem;
};

/// Prints the outputs at all rows, and their derivatives by the logarithms of the parameters.
void time_runs(const benchmark::Arguments& arguments) {
  const PublishedProblem published(arguments.at(1));
  const symbolic::Accuracy accuracy{std::stod(arguments.at(2))};
  Eigen::VectorXd values = published.model.parameters();
  for (Index i = 0; i < values.size(); ++i) {
    values(i) = std::stod(arguments.at(3 + i));
  }
  symbolic::Simulator simulator(published.model.equations());
  symbolic::Run run;
  std::vector<double> outputs;
  std::vector<double> slopes;
  const auto run_all = [&] {
    outputs.clear();
    slopes.clear();
    for (const symbolic::PreparedRecording& recording : published.problem.recordings) {
      const symbolic::RunRequest request{&recording.schedule, 0, recording.rows() - 1,
                                         values.data()};
      if (!simulator.run(request, accuracy, run)) {
        throw std::runtime_error("a run has failed");
      }
      outputs.insert(outputs.end(), run.outputs.data(), run.outputs.data() + run.outputs.size());
      simulator.differentiate(request, run, [&](Index /*row*/, const symbolic::Sensitivities& all) {
        for (Index output = 0; output < run.outputs.cols(); ++output) {
          const double* const row = numbers_of(all.of_output(output));
          slopes.insert(slopes.end(), row, row + values.size());
        }
      });
    }
  };
  benchmark::print("seconds", benchmark::times(std::stoi(arguments.at(0)), run_all));
  benchmark::print("outputs", Eigen::VectorXd::Map(outputs.data(), std::ssize(outputs)));
  benchmark::print("slopes",
                   values.asDiagonal() *
                       Eigen::MatrixXd::Map(slopes.data(), values.size(), std::ssize(outputs)));
}

/// Like the peer's, each search begins at random values, and not in the middle of the bounds.
void time_searches(const benchmark::Arguments& arguments) {
  const PublishedProblem published(arguments.at(1));
  const double goal = std::stod(arguments.at(2));
  std::uint64_t seed = 0;
  const auto search_once = [&] {
    modcomb::detail::Random random(++seed);
    estimation::Draws draw(random);
    Eigen::VectorXd first = published.model.parameters();
    std::ranges::transform(published.model.equations().parameters, first.begin(), std::ref(draw));
    estimation::GlobalSearch search(published.problem, {1e9, 1, 1e15, seed});
    estimation::StopSignal stop([&] { return search.least_cost <= goal; });
    search.run(first, stop);
  };
  benchmark::print("durations", benchmark::times(std::stoi(arguments.at(0)), search_once));
}

const benchmark::Registration equation_runs("equation_runs", time_runs);
const benchmark::Registration equation_searches("equation_searches", time_searches);

}  // namespace
