// From logged files to a saved model, its predictions with a band, and a report.

#include <iostream>
#include <modcomb/compat/fmu.hpp>
#include <modcomb/equations/files.hpp>
#include <modcomb/identify/terminal_observer.hpp>
#include <modcomb/io/assessment_files.hpp>
#include <modcomb/io/model_file.hpp>

#include "arguments.hpp"
#include "recordings.hpp"
#include "search.hpp"

using namespace program;

namespace {

/// Writes what --export asks for, if anything. The exported model starts after the rows `start`.
void write_exports(const Arguments& arguments, OutputFolder& output, const AnyModel& model,
                   const Trajectory& start) {
  ExportOptions options = arguments.exporting;
  options.start = start;
  if (arguments.exports_fmu) {
    export_fmu(output.draft() / (options.prefix + ".fmu"), model, options);
  }
  if (arguments.exports_c) {
    export_c(output.draft(), model, options);
  }
}

/// Equations name their own columns, and follow any clock. They may be null.
TableReading reading_for(const EquationModel* equations) {
  if (equations == nullptr) {
    return {};
  }
  return [equations](const std::vector<DataTable>& tables, const ReadOptions& options) {
    return read_measurements(tables, *equations, options);
  };
}

void write_assessment(OutputFolder& output, const Assessment& assessment, bool is_test) {
  if (is_test) {
    std::cout << "\nOn the test data. " << assessment.report();
  }
  write_results(output.draft(), assessment, {.is_test = is_test});
}

void predict(const Arguments& arguments, OutputFolder& output) {
  if (arguments.given && !arguments.has_files()) {
    throw std::invalid_argument("--given was given; expected --test with it");
  }
  const auto model = load_model<AnyModel>(*arguments.load);
  output.set_loaded_model(example::bytes_of(*arguments.load));
  if ((arguments.exports_c || arguments.exports_fmu) && !arguments.has_files()) {
    write_exports(arguments, output, model, {});
    return;
  }
  const auto [outputs, inputs] = recorded_names(model);
  const MeasuredData test = read_test(arguments, outputs, inputs, log_format(model),
                                      reading_for(model.target<EquationModel>()));
  for (const std::string& warning : model.warnings()) {
    std::cout << "From its training: " << warning << ".\n";
  }
  const Assessment assessment = assess({model}, test, arguments.given);
  write_assessment(output, assessment, true);
  write_exports(arguments, output, model, assessment.start);
}

/// Data at their own times have no step, but a test needs the usual one.
LogFormat format_for_tests(const MeasuredData& training) {
  LogFormat format = training.format;
  for (const Trajectory& recording : training.recordings) {
    format.time_step = detail::usual_time_step("a recording", recording, format.time_step);
  }
  return format;
}

void train(const Arguments& arguments, OutputFolder& output) {
  const std::optional<EquationModel> equations =
      arguments.equations ? std::optional(read_equations(*arguments.equations)) : std::nullopt;
  const TableReading read = reading_for(equations ? &*equations : nullptr);
  const MeasuredData training = read_training(arguments, read);
  // The test is read before the search, so that a bad file stops the program at once.
  const MeasuredData test = read_test(arguments, {}, {}, format_for_tests(training), read);
  const bool has_test = !test.recordings.empty();
  const Identification found = [&] {
    TerminalObserver terminal;
    IdentifyOptions options = arguments.search;
    options.given = arguments.given;
    options.observer = std::ref(terminal);
    return equations ? search(*equations, training, options) : search(training, options);
  }();
  std::cout << found.report();
  const Assessment assessment = equations && !has_test
                                    ? assess(found)
                                    : assess(found, has_test ? test : training, arguments.given);
  save_model(output.draft() / "model.json", found.model);
  write_assessment(output, assessment, has_test);
  try {
    write_exports(arguments, output, found.model, has_test ? assessment.start : Trajectory{});
  } catch (const FileError&) {  // a full disk must leave the earlier run
    throw;
  } catch (const std::exception&) {  // a refusal or a missing compiler must not cost the training
    output.publish();
    throw;
  }
}

void identify_or_predict(const Arguments& arguments, OutputFolder& output) {
  if (!arguments.load && arguments.training.files.empty()) {
    throw std::invalid_argument("expected a file, or --load; see --help");
  }
  if (!arguments.load && !arguments.equations &&
      arguments.training.outputs.value_or(Names{}).empty()) {
    print_columns(arguments);
    std::cout << "To find a model, name some of them with --outputs and --inputs, or in the file "
                 "for --equations.\n";
    return;
  }
  output.check_writable();
  detail::check_prefix(arguments.exporting.prefix);  // before the search, which takes long
  arguments.load ? predict(arguments, output) : train(arguments, output);
}

}  // namespace

int main(int argc, char** argv) { return run(Name::identify, argc, argv, identify_or_predict); }
