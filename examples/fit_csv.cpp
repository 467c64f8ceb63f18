// From a CSV file to a regression on past values, its equations and a report.

#include <modcomb/io/model_file.hpp>
#include <modcomb/io/report.hpp>

#include "support/recordings.hpp"

using namespace example;

namespace {

/// The report on the longest of `recordings`, and all their free runs.
void write_runs(Context& context, const LaggedModel& model,
                const std::vector<Trajectory>& recordings, const ReportOptions& options) {
  write_report(
      context.output("index.html"), model,
      std::ranges::max(recordings, {}, [](const Trajectory& one) { return one.states.rows(); }),
      options);
  write_predictions(context.output("predictions.csv"), assess({model}, recordings, options.given),
                    "", false);
  context.has_own_page = true;
  std::cout << "Wrote " << context.output("index.html").string() << " and predictions.csv\n";
}

void predict_lagged(Context& context) {
  const auto model = load_model<LaggedModel>(context.value("--load"));
  const std::vector<Trajectory> test =
      read_test(context, names_of(context, "--states", model.layout().states),
                names_of(context, "--inputs", model.layout().inputs));
  const Index given = given_of(context, test).value_or(model.layout().history());
  const std::string result =
      "RMSE of the free run: " +
      format(context.record("test_rmse", free_run_rmse(model, test, given)), 4);
  std::cout << result << '\n';
  write_runs(context, model, test,
             {.title = "A saved model on new data", .given = given, .notes = result});
}

void fit_lagged(Context& context) {
  const Names states = names_of(context, "--states");
  const Names inputs = names_of(context, "--inputs");
  if (!context.has("FILE") || states.empty()) {
    throw std::invalid_argument(
        "expected TRAIN.csv --states NAME[,NAME], or --load MODEL; see examples/run --help");
  }
  const std::vector<Trajectory> training = read_training(context, states, inputs);
  const std::vector<Trajectory> test =
      read_test(context, states, inputs);  // a bad file stops at once
  const std::optional<Index> asked = given_of(context, test);
  const LaggedIdentification found =
      identify_lagged(training, {.outputs = states, .inputs = inputs, .given = asked});
  const LaggedFit& best = found.best;
  save_model(context.output("model.json"), best.model);

  const Index given = asked.value_or(
      std::max(best.model.layout().history(), found.linear.model.layout().history()));
  const auto row_of = [&](const std::string& label, const std::string& prefix,
                          const LaggedFit& one) {
    return Row{label, format(context.record(prefix + "validation_rmse", one.validation_rmse), 4),
               test.empty() ? "none"
                            : format(context.record(prefix + "test_rmse",
                                                    free_run_rmse(one.model, test, given)),
                                     4),
               one.structure};
  };
  context.table("RMSE of a free run; the best of " + std::to_string(found.tried) + " candidates",
                {{"Model", "Validation", "Test", "Structure"},
                 row_of("Chosen", "", best),
                 row_of("Linear", "linear_", found.linear)});
  const std::string equation = best.model.equation({.digits = 4});
  std::cout << best.summary.report() << '\n'
            << found.legend << '\n'
            << (equation.size() < 1000 ? equation : "The report has the equations.") << "\n\nWrote "
            << context.output("model.json").string() << '\n';
  write_runs(
      context, best.model, test.empty() ? training : test,
      {.title = test.empty() ? "The model on its training data" : "The model on the test data",
       .summary = best.summary,
       .given = given,
       .notes = "Model: " + best.structure + ".\n" +
                (best.refinement.improved() ? best.refinement.report() : "") + found.legend});
}

}  // namespace

int main(int argc, char** argv) {
  return run(argc, argv, "fit_csv",
             [](Context& context) {
               context.has("--load") ? predict_lagged(context) : fit_lagged(context);
             },
             {"FILE", "--states=", "--inputs=", "--test=", "--given=", "--time=", "--segment=",
              "--rows=", "--test-rows=", "--test-states=", "--test-inputs=", "--load="});
}
