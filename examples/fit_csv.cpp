// From a CSV file to a regression on past values, its equations and a report.

#include <modcomb/io/assessment_tables.hpp>
#include <modcomb/io/model_file.hpp>
#include <modcomb/io/report.hpp>

#include "support/lagged_search.hpp"
#include "support/recordings.hpp"

using namespace example;

namespace {

/// The report on the longest stretch without a hole, all free runs, and the findings.
void write_runs(Context& context, const LaggedModel& model, const Assessment& runs, bool is_test,
                ReportOptions options) {
  options.given = runs.given;
  options.notes += "\n" + runs.found.data.report() + (is_test ? runs.data.report() : "");
  if (is_test) {
    const double of_all = context.record("test_all_rmse", runs.runs.all_errors.rmse);
    if (runs.left_out > 0) {
      const std::string line = "RMSE over all values, including " + std::to_string(runs.left_out) +
                               " judged faulty: " + format(of_all, 4) + "\n";
      std::cout << line;
      options.notes += line;
    }
  }
  write_report(context.output.draft() / "index.html", model,
               std::ranges::max(without_holes(runs.data).recordings, {},
                                [](const Trajectory& one) { return one.states.rows(); }),
               options);
  write_predictions(context.output.draft() / "predictions.csv", runs, false);
  write_findings(context.output.draft() / "findings.csv", all_findings(runs, is_test));
  context.has_own_page = true;
}

void predict_lagged(Context& context) {
  context.output.check_writable();
  const auto model = load_model<LaggedModel>(context.value("--load"));
  context.output.set_loaded_model(bytes_of(context.value("--load")));
  const MeasuredData test = read_test(context,
                                      {names_of(context, "--states", model.layout().states),
                                       names_of(context, "--inputs", model.layout().inputs)},
                                      log_format(model));
  const Assessment runs =
      assess({as_any(model)}, test, given_of(context, test).value_or(model.layout().history()));
  const std::string result =
      "RMSE of the free run: " + format(context.record("test_rmse", runs.runs.errors.rmse), 4);
  std::cout << result << '\n';
  write_runs(context, model, runs, true, {.title = "A saved model on new data", .notes = result});
}

void fit_lagged(Context& context) {
  const Names states = names_of(context, "--states");
  const Names inputs = names_of(context, "--inputs");
  if (!context.has("FILE") || states.empty()) {
    print_columns(context);
    throw std::invalid_argument(
        "expected TRAIN.csv --states NAME[,NAME], or --load MODEL; see examples/run --help");
  }
  context.output.check_writable();
  const MeasuredData training = read_training(context, {states, inputs});
  const MeasuredData test =
      read_test(context, {states, inputs}, training.format);  // a bad file stops at once
  const bool has_test = !test.recordings.empty();
  const std::optional<Index> asked = given_of(context, test);
  LaggedIdentification found =
      search_lagged(without_holes(training).recordings,
                    {.outputs = training.outputs, .inputs = training.inputs, .given = asked});
  found.best.model.set_log_format(training.format);
  const LaggedFit& best = found.best;

  const Index given = asked.value_or(
      std::max(best.model.layout().history(), found.linear.model.layout().history()));
  const Assessment runs =
      assess({.model = as_any(best.model), .linear = as_any(found.linear.model), .data = training},
             has_test ? test : training, given);
  const auto row_of = [&](const std::string& label, const std::string& prefix, const LaggedFit& one,
                          const Runs& own) {
    return Row{label, format(context.record(prefix + "validation_rmse", one.validation_rmse), 4),
               has_test ? format(context.record(prefix + "test_rmse", own.errors.rmse), 4) : "none",
               one.structure};
  };
  context.table("RMSE of a free run; the best of " + std::to_string(found.tried) + " candidates",
                {{"Model", "Validation", "Test", "Structure"},
                 row_of("Chosen", "", best, runs.runs),
                 row_of("Linear", "linear_", found.linear, *runs.linear_runs)});
  const std::string equation = best.model.equation({.digits = 4});
  std::cout << best.summary.report() << '\n'
            << found.legend << '\n'
            << (equation.size() < 1000 ? equation : "The report has the equations.") << "\n\n";
  save_model(context.output.draft() / "model.json", best.model);
  write_runs(
      context, best.model, runs, has_test,
      {.title = has_test ? "The model on the test data" : "The model on its training data",
       .summary = best.summary,
       .notes = "Model: " + best.structure + ".\n" +
                (best.refinement.improved() ? best.refinement.report() : "") + found.legend});
}

}  // namespace

int main(int argc, char** argv) {
  return run(
      argc, argv, "fit_csv",
      [](Context& context) {
        context.has("--load") ? predict_lagged(context) : fit_lagged(context);
      },
      with_reading_flags({"--states=", "--test-states="}));
}
