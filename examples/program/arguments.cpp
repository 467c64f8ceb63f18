// The flags of identify and fit_csv.

#include "arguments.hpp"

#include <map>
#include <string_view>

#include "../support/command_line.hpp"
#include "flag_values.hpp"

namespace program {
namespace {

constexpr const char* text_group = "Text files, whose layout is detected by default";

void add_data_flags(CLI::App& app, Arguments& arguments, const std::string& outputs) {
  FileSelection& training = arguments.training;
  FileSelection& test = arguments.test;
  app.add_option("FILE", training.files, "The training recordings: text, .npy or .mat")->take_all();
  add_value(app, "--" + outputs, training.outputs, name_list, "NAMES",
            "The measured columns, by name or by number from 0, between commas")
      ->multi_option_policy(CLI::MultiOptionPolicy::Throw);
  add_value(app, "--inputs", training.inputs, name_list, "NAMES", "The columns that drive them")
      ->multi_option_policy(CLI::MultiOptionPolicy::Throw);
  add_value(app, "--rows", training.rows, row_range, "A:B", "The rows to train on");
  app.add_option("--test", test.files, "A file to score; may be repeated")
      ->type_name("FILE")
      ->allow_extra_args(false)
      ->take_all();
  add_value(app, "--test-" + outputs, test.outputs, name_list, "NAMES", "If the test's differ");
  add_value(app, "--test-inputs", test.inputs, name_list, "NAMES", "If the test's differ");
  add_value(app, "--test-rows", test.rows, row_range, "A:B", "The rows to test on");
  add_value(app, "--given", arguments.given, whole_number, "N", "The rows that start a free run");
  add_value(app, "--load", arguments.load, std::identity{}, "FILE",
            "A saved model, which remembers how its log was read");
  app.add_option("--output", arguments.output, "The folder for the results")->type_name("DIR");
  app.add_option("--data")->group("");  // examples/run takes it for any example
}

void add_text_flags(CLI::App& app, CsvOptions& options) {
  app.option_defaults()->group(text_group);
  add_choice<char>(app, "--separator", options.separator,
                   {{"comma", ','},
                    {"semicolon", ';'},
                    {"tab", '\t'},
                    {"pipe", '|'},
                    {"space", ' '},
                    {",", ','},
                    {";", ';'},
                    {"\\t", '\t'},
                    {"\t", '\t'},
                    {"|", '|'},
                    {" ", ' '}},
                   "What separates the cells")
      ->option_text("WORD:{comma,pipe,semicolon,space,tab}");
  add_choice<char>(app, "--decimal-mark", options.decimal_mark,
                   {{"point", '.'}, {"comma", ','}, {".", '.'}, {",", ','}}, "The decimal mark")
      ->option_text("WORD:{comma,point}");
  add_choice<CsvHeader>(app, "--header", options.header,
                        {{"none", CsvHeader::none},
                         {"names", CsvHeader::names},
                         {"names-and-units", CsvHeader::names_and_units}},
                        "The rows above the data");
  add_value(app, "--skip-lines", options.skip_lines, whole_number, "N", "Lines to ignore on top");
  add_choice<bool>(app, "--row-names", options.row_names, {{"yes", true}, {"no", false}},
                   "Whether the column without a name is the first");
}

void add_reading_flags(CLI::App& app, Reading& reading) {
  app.option_defaults()->group("Clocks and repairs");
  add_value(app, "--time", reading.time, unless_none, "NAME", "The clock: NAME, DATE,TIME or none");
  add_value(app, "--segment", reading.segment, unless_none, "NAME",
            "A column that starts a new recording wherever it changes");
  add_choice<DateOrder>(
      app, "--dates", reading.dates,
      {{"day-first", DateOrder::day_first}, {"month-first", DateOrder::month_first}},
      "How to read 01/02/2024");
  add_choice<double>(
      app, "--time-unit", reading.time_unit,
      {{"ns", 1e-9}, {"us", 1e-6}, {"ms", 1e-3}, {"s", 1}, {"min", 60}, {"h", 3600}, {"d", 86'400}},
      "The unit of a clock of plain numbers");
  add_value(app, "--time-step", reading.time_step, time_step, "STEP", "The step to resample to");
  add_value(app, "--fillers", reading.fillers, number_list, "VALUES",
            "Further values that mean no measurement, or none");
  add_value(app, "--no-repair", reading.turned_off, repair_list, "KINDS",
            "all, none, or some of outliers,frozen,gaps,wrapped,resampled");
  add_value(app, "--max-bytes", reading.max_bytes, whole_number, "N",
            "The most that a MATLAB file may unpack to");
}

void add_search_flags(CLI::App& app, IdentifyOptions& options) {
  app.option_defaults()->group("The search, which Ctrl-C ends with the best model so far");
  add_choice<Effort>(
      app, "--effort", options.effort,
      {{"quick", Effort::quick}, {"normal", Effort::normal}, {"thorough", Effort::thorough}},
      "How long to search");
  add_value(app, "--seed", options.seed, whole_number, "N", "The seed of the random starts");
}

void add_export_flags(CLI::App& app, Arguments& arguments) {
  app.option_defaults()->group("Export, which starts after the given rows of any test");
  ExportOptions& options = arguments.exporting;
  CLI::Option* const format =
      app.add_option("--export", "Write model.h and model.c, or model.fmu; may be repeated")
          ->type_name("WORD")
          ->take_all()
          ->check(CLI::IsMember(Names{"c", "fmu"}))
          ->each([&arguments](const std::string& word) {
            (word == "c" ? arguments.exports_c : arguments.exports_fmu) = true;
          });
  add_choice<RealType>(app, "--real", options.real,
                       {{"double", RealType::c_double}, {"float", RealType::c_float}},
                       "The floating-point type")
      ->needs(format);
  add_value(app, "--prefix", options.prefix, std::identity{}, "NAME", "Of files and public names")
      ->needs(format);
  add_value(app, "--compiler", options.compiler, unless_none, "NAME", "For the FMU, or none")
      ->needs(format);
}

/// The flags for text files that were given, in the form that a model remembers.
Names given_text_flags(const CLI::App& app) {
  Names flags;
  for (const CLI::Option* const option : app.get_options()) {
    if (option->get_group() == text_group && option->count() > 0) {
      flags.push_back(option->get_name() + "=" + option->results().back());
    }
  }
  return flags;
}

std::vector<std::filesystem::path> input_files(const Arguments& arguments) {
  std::vector<std::filesystem::path> files;
  std::ranges::copy(arguments.training.files, std::back_inserter(files));
  std::ranges::copy(arguments.test.files, std::back_inserter(files));
  for (const std::optional<std::string>& file : {arguments.load, arguments.equations}) {
    if (file) {
      files.emplace_back(*file);
    }
  }
  return files;
}

}  // namespace

int run(Name name, int argc, char** argv,
        const std::function<void(const Arguments&, OutputFolder&)>& work) {
  const bool is_identify = name == Name::identify;
  CLI::App app(
      is_identify
          ? "Finds a model of recordings. Without --outputs or --equations, it lists their columns."
          : "Finds a regression on past values of recordings, with its equations.");
  app.footer(
      "It writes model.json, index.html, results.csv, predictions.csv and findings.csv.\n"
      "Earlier runs are kept in DIR/modcomb-runs.");
  app.option_defaults()->take_last();
  Arguments arguments;
  CsvOptions checked;  // each file's own options come from csv_options
  add_data_flags(app, arguments, is_identify ? "outputs" : "states");
  if (is_identify) {
    add_value(app, "--equations", arguments.equations, std::identity{}, "FILE",
              "The known physics, whose constants it finds; they name the columns")
        ->excludes("--load");
    add_search_flags(app, arguments.search);
    add_export_flags(app, arguments);
  }
  add_text_flags(app, checked);
  add_reading_flags(app, arguments.reading);

  return example::parse_and_run(app, argc, argv, [&] {
    arguments.reading.text_layout = given_text_flags(app);
    OutputFolder output(arguments.output.empty() ? "." : arguments.output, input_files(arguments));
    try {
      work(arguments, output);
    } catch (const InvalidArgument& error) {
      throw std::invalid_argument(message_of(error));
    }
    output.publish();
  });
}

CsvOptions csv_options(const Names& text_layout) {
  CsvOptions options;
  CLI::App app;
  app.set_help_flag();
  app.option_defaults()->take_last();
  add_text_flags(app, options);
  app.parse(Names(text_layout.rbegin(), text_layout.rend()));  // CLI11 takes them in reverse
  return options;
}

std::string message_of(const InvalidArgument& error) {
  static const std::map<std::string_view, std::string> flags{
      {"CsvOptions::separator", "--separator"},
      {"CsvOptions::decimal_mark", "--decimal-mark"},
      {"CsvOptions::header", "--header"},
      {"CsvOptions::skip_lines", "--skip-lines"},
      {"CsvOptions::row_names", "--row-names"},
      {"MatOptions::max_bytes", "--max-bytes"},
      {"ReadOptions::dates", "--dates"},
      {"ReadOptions::time", "--time"},
      {"RepairOptions::time_step", "--time-step"},
      {"RepairOptions::turned_off", "--no-repair"},
      {"options.prefix", "--prefix"}};
  const auto flag = flags.find(error.option().text);
  return flag == flags.end() ? error.what() : error.reason() + " (see " + flag->second + ")";
}

}  // namespace program
