// From logged files to a regression on past values, its equations and a report.

#include <iostream>
#include <modcomb/identify/lagged.hpp>
#include <modcomb/io/assessment_tables.hpp>
#include <modcomb/io/model_file.hpp>
#include <modcomb/io/report.hpp>

#include "../support/printing.hpp"
#include "arguments.hpp"
#include "recordings.hpp"

using namespace program;
using example::format;

namespace {

std::string result_line(const std::string& name, double value) {
  return name + "," + format(value, 12) + "\n";
}

/// Writes the errors, the report on the longest recording, all free runs, and the
/// findings. `results` are the lines of results.csv on the validation.
void write_runs(OutputFolder& output, const LaggedModel& model, const Assessment& runs,
                bool is_test, std::string results, ReportOptions options) {
  options.given = runs.given;
  options.notes += "\n" + runs.found.data.report() + (is_test ? runs.data.report() : "");
  if (is_test) {
    results += result_line("test_rmse", runs.runs.errors.rmse);
    results += result_line("test_all_rmse", runs.runs.all_errors.rmse);
    if (runs.linear_runs) {
      results += result_line("linear_test_rmse", runs.linear_runs->errors.rmse);
    }
    if (runs.left_out > 0) {
      const std::string line = "RMSE over all values, including " + std::to_string(runs.left_out) +
                               " judged faulty: " + format(runs.runs.all_errors.rmse, 4) + "\n";
      std::cout << line;
      options.notes += line;
    }
  }
  example::write_bytes(output.draft() / "results.csv", "name,value\n" + results);
  write_report(output.draft() / "index.html", model,
               std::ranges::max(detail::repair::from_time_zero(runs.data), {},
                                [](const Trajectory& one) { return one.states.rows(); }),
               options);
  write_predictions(output.draft() / "predictions.csv", runs, false);
  write_findings(output.draft() / "findings.csv", all_findings(runs, is_test));
}

void predict_lagged(const Arguments& arguments, OutputFolder& output) {
  const auto model = load_model<LaggedModel>(*arguments.load);
  output.set_loaded_model(example::bytes_of(*arguments.load));
  const Layout& layout = model.layout();
  const MeasuredData test = read_test(arguments, layout.states, layout.inputs, log_format(model));
  const Assessment runs = assess({model}, test, arguments.given);
  const std::string result = "RMSE of the free run: " + format(runs.runs.errors.rmse, 4);
  std::cout << result << '\n';
  write_runs(output, model, runs, true, "",
             {.title = "A saved model on new data", .notes = result});
}

void print_choice(const LaggedIdentification& found, const Assessment& runs, bool has_test) {
  const auto row_of = [&](const std::string& label, const LaggedFit& one, const Runs& own) {
    return example::Row{label, format(one.validation_rmse, 4),
                        has_test ? format(own.errors.rmse, 4) : "none", one.structure};
  };
  example::print_table(
      "RMSE of a free run; the best of " + std::to_string(found.tried) + " candidates",
      {{"Model", "Validation", "Test", "Structure"},
       row_of("Chosen", found.best, runs.runs),
       row_of("Linear", found.linear, *runs.linear_runs)});
  const std::string equation = found.best.model.equation({.digits = 4});
  std::cout << found.best.summary.report() << '\n'
            << found.legend << '\n'
            << (equation.size() < 1000 ? equation : "The report has the equations.") << "\n\n";
}

void fit_lagged(const Arguments& arguments, OutputFolder& output) {
  const MeasuredData training = read_training(arguments);
  // The test is read before the search, so that a bad file stops the program at once.
  const MeasuredData test = read_test(arguments, {}, {}, training.format);
  const bool has_test = !test.recordings.empty();
  LaggedIdentification found = identify_lagged(
      detail::repair::from_time_zero(training),
      {.outputs = training.outputs, .inputs = training.inputs, .given = arguments.given});
  found.best.model.set_log_format(training.format);
  const LaggedFit& best = found.best;

  const Assessment runs =
      assess({.model = best.model, .linear = found.linear.model, .data = training},
             has_test ? test : training, arguments.given);
  print_choice(found, runs, has_test);
  save_model(output.draft() / "model.json", best.model);
  write_runs(
      output, best.model, runs, has_test,
      result_line("validation_rmse", best.validation_rmse) +
          result_line("linear_validation_rmse", found.linear.validation_rmse),
      {.title = has_test ? "The model on the test data" : "The model on its training data",
       .summary = best.summary,
       .notes = "Model: " + best.structure + ".\n" +
                (best.refinement.improved() ? best.refinement.report() : "") + found.legend});
}

void fit_or_predict(const Arguments& arguments, OutputFolder& output) {
  const FileSelection& training = arguments.training;
  if (!arguments.load && (training.files.empty() || training.outputs.value_or(Names{}).empty())) {
    print_columns(arguments);
    throw std::invalid_argument("expected a file and --states, or --load; see --help");
  }
  output.check_writable();
  arguments.load ? predict_lagged(arguments, output) : fit_lagged(arguments, output);
}

}  // namespace

int main(int argc, char** argv) { return run(Name::fit_csv, argc, argv, fit_or_predict); }
