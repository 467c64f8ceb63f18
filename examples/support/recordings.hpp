#pragma once

// The flags with which identify and fit_csv read their files.

#include <algorithm>
#include <array>
#include <modcomb/compat/errors.hpp>
#include <modcomb/io/identify.hpp>
#include <string>
#include <utility>
#include <vector>

#include "flags.hpp"
#include "matlab.hpp"

namespace example {

/// Each option of the library that a message may name, and the flag that sets it.
inline constexpr std::array<std::pair<std::string_view, std::string_view>, 11> reading_flags{{
    {"CsvOptions::separator", "--separator"},
    {"CsvOptions::decimal_mark", "--decimal-mark"},
    {"CsvOptions::header", "--header"},
    {"CsvOptions::skip_lines", "--skip-lines"},
    {"CsvOptions::row_names", "--row-names"},
    {"MatOptions::max_bytes", "--max-bytes"},
    {"ReadOptions::dates", "--dates"},
    {"ReadOptions::time", "--time"},
    {"RepairOptions::time_step", "--time-step"},
    {"RepairOptions::fillers", "--fillers"},
    {"RepairOptions::turned_off", "--no-repair"},
}};

inline constexpr const char* reading_usage = R"(
Files may be text, .npy or .mat. Their layout and their clock are found, unless flags give them:
      [--separator comma|semicolon|tab|pipe|space] [--decimal-mark point|comma]
      [--header none|names|names-and-units] [--skip-lines N] [--row-names yes|no]
      [--time NAME|DATE,TIME|none] [--dates day-first|month-first] [--time-step STEP]
      [--max-bytes N]
Bad values and uneven clocks are repaired, and each repair is reported:
      [--fillers VALUE[,VALUE]] [--no-repair all|outliers,frozen,gaps,wrapped,resampled]
)";

/// `flags`, and those that both programs take.
inline Row with_reading_flags(Row flags) {
  flags.insert(flags.end(), {"FILE", "--inputs=", "--segment=", "--test=", "--given=", "--rows=",
                             "--test-rows=", "--test-inputs=", "--load="});
  for (const auto& [option, flag] : reading_flags) {
    flags.push_back(std::string(flag) + "=");
  }
  return flags;
}

inline std::string in_terms_of_flags(std::string message) {
  std::vector flags(reading_flags.begin(), reading_flags.end());
  flags.insert(flags.end(), {{"options.prefix", "--prefix"}, {"options.compiler", "--compiler"}});
  for (const auto& [option, flag] : flags) {
    for (std::size_t at = message.find(option); at != std::string::npos;
         at = message.find(option, at)) {
      message.replace(at, option.size(), flag);
    }
  }
  return message;
}

/// Calls `action()`, and names flags in any error of its arguments.
template <class Action>
auto naming_flags(const Action& action) {
  try {
    return action();
  } catch (const InvalidArgument& error) {
    throw std::invalid_argument(in_terms_of_flags(error.what()));
  } catch (const ProgramError& error) {
    throw ProgramError(in_terms_of_flags(error.what()));
  }
}

inline CsvOptions csv_options(const Context& context, const Names& known_names) {
  return {.separator = choice_of<char>(context, "--separator",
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
                                        {" ", ' '}}),
          .decimal_mark = choice_of<char>(context, "--decimal-mark",
                                          {{"point", '.'}, {"comma", ','}, {".", '.'}, {",", ','}}),
          .header = choice_of<CsvHeader>(context, "--header",
                                         {{"none", CsvHeader::none},
                                          {"names", CsvHeader::names},
                                          {"names-and-units", CsvHeader::names_and_units}})
                        .value_or(CsvHeader::detect),
          .skip_lines = context.has("--skip-lines")
                            ? whole_number("--skip-lines", context.value("--skip-lines"))
                            : 0,
          .row_names = choice_of<bool>(context, "--row-names", {{"yes", true}, {"no", false}}),
          .known_names = known_names};
}

inline RepairOptions repair_options(const Context& context, const LogFormat& training_format) {
  RepairOptions options{.training_format = training_format};
  Choices<std::vector<FindingKind>> repairs{{"all", {}}};
  for (const FindingKind kind : {FindingKind::outliers, FindingKind::frozen, FindingKind::gaps,
                                 FindingKind::wrapped, FindingKind::resampled}) {
    repairs[0].second.push_back(kind);
    repairs.emplace_back(to_string(kind), std::vector{kind});
  }
  for (const std::string& word : names_of(context, "--no-repair")) {
    std::ranges::copy(choice("--no-repair", word, repairs), std::back_inserter(options.turned_off));
  }
  for (const std::string& word : names_of(context, "--fillers")) {
    options.fillers.push_back(real_number("--fillers", word));
  }
  options.time_step =
      context.has("--time-step") ? real_number("--time-step", context.value("--time-step")) : 0;
  return options;
}

/// The files that were given with this flag.
inline std::vector<DataTable> tables_of(const Context& context, const std::string& flag,
                                        const Names& known_names = {}) {
  std::optional<std::uintmax_t> max_bytes;
  if (context.has("--max-bytes")) {
    max_bytes = whole_number("--max-bytes", context.value("--max-bytes"));
  }
  std::vector<DataTable> tables;
  for (const std::string& file : context.values(flag)) {
    tables.push_back(naming_flags([&] {
      return is_mat_file(file) ? read_matlab(file, max_bytes)
                               : read_table(file, csv_options(context, known_names));
    }));
  }
  return tables;
}

inline void print_columns(const Context& context) {
  for (const DataTable& table : tables_of(context, "FILE")) {
    std::cout << in_terms_of_flags(list_columns(table));
  }
}

/// Joins the pieces of any column's name that was split at its commas.
inline Names rejoined(const Names& pieces, const DataTable& table) {
  Names names;
  for (std::size_t first = 0, end = 1; first < pieces.size(); first = end++) {
    names.push_back(pieces[first]);
    std::string longer = pieces[first];
    for (std::size_t i = end;
         i < pieces.size() && std::ranges::count(table.names(), names.back()) == 0; ++i) {
      longer += "," + pieces[i];
      if (std::ranges::count(table.names(), longer) > 0) {
        names.back() = longer;
        end = i + 1;
      }
    }
  }
  return names;
}

/// Each column by its header, where all files have the same one for it, and for no other.
inline Names by_headers(Names columns, const std::vector<DataTable>& tables) {
  for (std::string& column : columns) {
    if (column.find_first_not_of("0123456789") != std::string::npos) {
      continue;
    }
    const std::string header = tables[0].name_of(tables[0].find(column));
    const bool is_clear = std::ranges::all_of(tables, [&](const DataTable& table) {
      return std::ranges::count(table.names(), header) == 1 &&
             table.find(header) == table.find(column);
    });
    column = is_clear ? header : column;
  }
  return columns;
}

/// Reads and repairs the files of a flag, and prints what that took.
inline MeasuredData read_files(const Context& context, const std::string& flag,
                               const std::string& role, const RecordedNames& names,
                               const RowRange& rows, const LogFormat& training_format) {
  Names known_names = names.outputs;
  known_names.insert(known_names.end(), names.inputs.begin(), names.inputs.end());
  const std::vector<DataTable> tables = tables_of(context, flag, known_names);
  ReadOptions options{.outputs = rejoined(names.outputs, tables[0]),
                      .inputs = rejoined(names.inputs, tables[0]),
                      .segment = context.value("--segment"),
                      .first_row = rows.begin,
                      .end_row = rows.end,
                      .dates = choice_of<DateOrder>(context, "--dates",
                                                    {{"day-first", DateOrder::day_first},
                                                     {"month-first", DateOrder::month_first}})
                                   .value_or(DateOrder::detect),
                      .repairs = repair_options(context, training_format)};
  if (context.names_numbered_columns) {
    options.outputs = naming_flags([&] { return by_headers(options.outputs, tables); });
    options.inputs = naming_flags([&] { return by_headers(options.inputs, tables); });
  }
  if (context.has("--time")) {
    options.time = context.value("--time") == "none" ? "" : context.value("--time");
  }
  MeasuredData data = naming_flags([&] { return read_measurements(tables, options); });
  std::ranges::transform(data.notes, data.notes.begin(), in_terms_of_flags);
  if (const std::string report = data.report(); !report.empty()) {
    std::cout << "In the " << role << " data:\n" << report << '\n' << std::flush;
  }
  return data;
}

inline MeasuredData read_training(const Context& context, const RecordedNames& names) {
  return read_files(context, "FILE", "training", names, {context, "--rows"}, {});
}

/// No recordings if the command line names no test.
inline MeasuredData read_test(const Context& context, const RecordedNames& names,
                              const LogFormat& training_format) {
  const bool has_own_rows = context.has("--test") || context.has("--test-rows");
  if (!has_own_rows && !context.has("--load")) {
    return {};
  }
  if (!context.has("--test") && !context.has("FILE")) {
    throw std::invalid_argument("there is no file to predict; expected --test TEST.csv");
  }
  const RowRange rows(context, has_own_rows ? "--test-rows" : "--rows");
  const RowRange training(context, "--rows");
  if (!context.has("--test") && !context.has("--load") && !context.has("--test-states") &&
      !context.has("--test-outputs") && rows.ends_after(training.begin) &&
      training.ends_after(rows.begin)) {
    std::cout << "Note: some test rows are training rows, so the test flatters the model.\n";
  }
  return read_files(
      context, context.has("--test") ? "--test" : "FILE", "test",
      {names_of(context, "--test-outputs", names_of(context, "--test-states", names.outputs)),
       names_of(context, "--test-inputs", names.inputs)},
      rows, training_format);
}

inline std::optional<Index> given_of(const Context& context, const MeasuredData& test) {
  if (!context.has("--given")) {
    return {};
  }
  const Index given = whole_number("--given", context.value("--given"));
  const auto too_short = std::ranges::count_if(
      test.recordings, [&](const Trajectory& one) { return one.states.rows() <= given; });
  if (given < 1 || (too_short > 0 && too_short == std::ssize(test.recordings))) {
    throw std::invalid_argument(
        "--given is " + std::to_string(given) +
        "; expected at least 1, and fewer than the rows of a test recording");
  }
  if (too_short > 0) {
    std::cout << "Note: " << too_short << " test recordings are too short to be scored.\n";
  }
  return given;
}

}  // namespace example
