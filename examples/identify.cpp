// From logged files to a saved model, its predictions with a band, and a report.

#include <modcomb/compat/fmu.hpp>
#include <modcomb/identify/terminal_observer.hpp>
#include <modcomb/io/assessment_files.hpp>
#include <modcomb/io/models/save_model.hpp>

#include "support/loading.hpp"
#include "support/recordings.hpp"
#include "support/search.hpp"

using namespace example;

namespace {

constexpr const char* usage = R"(Usage:
  identify TRAIN... --outputs NAME[,NAME] [--inputs NAME[,NAME]] [--segment NAME]
      [--test TEST]... [--given N] [--rows A:B] [--test-rows A:B]
      [--test-outputs NAME[,NAME]] [--test-inputs NAME[,NAME]]
      [--effort quick|normal|thorough] [--seed N] [--output DIR]
  identify --load MODEL --test TEST [--given N] [--segment NAME] [--output DIR]
  identify --load MODEL --export c|fmu [--real double|float] [--prefix NAME] [--compiler NAME|none]
  identify FILE...      lists the columns

It writes model.json, index.html, results.csv, predictions.csv and findings.csv. Ctrl-C ends the
search with the best model so far. --export writes model.h and model.c, or model.fmu; with --test,
they start after the given rows of that file. Earlier runs are kept in DIR/modcomb-runs.
)";

Effort effort_of(const Context& context) {
  return choice_of<Effort>(
             context, "--effort",
             {{"quick", Effort::quick}, {"normal", Effort::normal}, {"thorough", Effort::thorough}})
      .value_or(Effort::normal);
}

/// What --export asks for. The flags are checked before any long work.
struct Export {
  explicit Export(const Context& context) {
    for (const char* const flag : {"--real", "--prefix", "--compiler"}) {
      if (context.has(flag) && !context.has("--export")) {
        throw std::invalid_argument(std::string(flag) + " was given; expected --export with it");
      }
    }
    if (context.has("--load") && context.has("--given") && !context.has("--test") &&
        !context.has("FILE")) {
      throw std::invalid_argument("--given was given; expected --test with it");
    }
    for (const std::string& word : context.values("--export")) {
      (choice<bool>("--export", word, {{"c", true}, {"fmu", false}}) ? as_c : as_fmu) = true;
    }
    options.real =
        choice_of<RealType>(context, "--real",
                            {{"double", RealType::c_double}, {"float", RealType::c_float}})
            .value_or(options.real);
    options.prefix = context.has("--prefix") ? context.value("--prefix") : options.prefix;
    naming_flags([&] { detail::check_prefix(options.prefix); });
    if (context.has("--compiler")) {
      options.compiler = context.value("--compiler") == "none" ? "" : context.value("--compiler");
    }
  }

  void write(Context& context, const AnyModel& model, const Trajectory& start = {}) {
    options.start = start;
    const fs::path folder = context.output.draft();
    if (as_fmu) {
      naming_flags([&] { export_fmu(folder / (options.prefix + ".fmu"), model, options); });
    }
    if (as_c) {
      naming_flags([&] { export_c(folder, model, options); });
    }
  }

  bool as_c = false;
  bool as_fmu = false;
  ExportOptions options;
};

void write_files(Context& context, const Assessment& assessment, bool is_test) {
  if (is_test) {
    std::cout << "\nOn the test data. " << assessment.report();
  }
  write_results(context.output.draft(), assessment, {.is_test = is_test});
}

void predict(Context& context) {
  context.output.check_writable();
  Export exported(context);
  AnyModel model;
  load_any_model(context.value("--load"), model);
  context.output.set_loaded_model(bytes_of(context.value("--load")));
  if (context.has("--export") && !context.has("--test") && !context.has("FILE")) {
    exported.write(context, model);
    return;
  }
  const auto [outputs, inputs] = recorded_names(model);
  const MeasuredData test = read_test(
      context, {names_of(context, "--outputs", outputs), names_of(context, "--inputs", inputs)},
      log_format(model));
  for (const std::string& warning : model.warnings()) {
    std::cout << "From its training: " << warning << ".\n";
  }
  const Assessment assessment = assess({model}, test, given_of(context, test));
  write_files(context, assessment, true);
  exported.write(context, model, assessment.start);
}

void train(Context& context) {
  const ColumnNames names{names_of(context, "--outputs"), names_of(context, "--inputs")};
  if (!context.has("FILE")) {
    throw std::invalid_argument(std::string("expected a file, or --load\n\n") + usage);
  }
  if (names.outputs.empty()) {
    print_columns(context);
    std::cout << "To find a model, name some of them with --outputs and --inputs.\n";
    return;
  }
  context.output.check_writable();
  Export exported(context);
  IdentifyOptions options{.effort = effort_of(context)};
  const MeasuredData training = read_training(context, names);
  const MeasuredData test = read_test(context, names, training.format);  // a bad file stops at once
  const bool has_test = !test.recordings.empty();
  options.given = given_of(context, test);
  options.seed = context.has("--seed") ? whole_number("--seed", context.value("--seed")) : 0;
  const Identification found = [&] {
    TerminalObserver terminal;
    options.observer = std::ref(terminal);
    return search(training, options);
  }();
  std::cout << found.report();
  const Assessment assessment = assess(found, has_test ? test : training, options.given);
  save_model(context.output.draft() / "model.json", found.model);
  write_files(context, assessment, has_test);
  try {
    exported.write(context, found.model, has_test ? assessment.start : Trajectory{});
  } catch (const ProgramError&) {  // a missing compiler must not cost the training
    context.save();
    throw;
  }
}

}  // namespace

int main(int argc, char** argv) {
  return run(
      argc, argv, "identify",
      [](Context& context) {
        context.has_own_page = context.has_own_results = true;
        if (context.values("--outputs").size() > 1 || context.values("--inputs").size() > 1) {
          throw std::invalid_argument(
              "--outputs or --inputs was given twice; expected each once, with commas between its "
              "columns");
        }
        if (context.has("--help")) {
          std::cout << usage << reading_usage;
        } else {
          context.has("--load") ? predict(context) : train(context);
        }
      },
      with_reading_flags({"--outputs=", "--test-outputs=", "--effort=", "--seed=", "--export=",
                          "--real=", "--prefix=", "--compiler=", "--help"}));
}
