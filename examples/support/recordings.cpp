// Reads and repairs the files of identify and fit_csv.

#include "recordings.hpp"

#include <modcomb/io/logs.hpp>

#ifdef MODCOMB_HAS_MATIO
#include <modcomb/compat/matlab.hpp>
#endif

namespace example {
namespace {

CsvOptions csv_options(const Context& context, const Names& known_names) {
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

RepairOptions repair_options(const Context& context, const LogFormat& training_format) {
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

DataTable read_matlab(const std::filesystem::path& path,
                      [[maybe_unused]] std::optional<std::uintmax_t> max_bytes) {
#ifdef MODCOMB_HAS_MATIO
  return read_mat(path, {max_bytes.value_or(MatOptions{}.max_bytes)});
#else
  throw FileError(path.string() +
                  ": is a MATLAB file, but this program was built without matio; install "
                  "that (Debian's libmatio-dev), and build it again");
#endif
}

/// The files that were given with this flag.
std::vector<DataTable> tables_of(const Context& context, const std::string& flag,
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

/// Joins the pieces of any column's name that was split at its commas.
Names rejoined(const Names& pieces, const DataTable& table) {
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
Names by_headers(Names columns, const std::vector<DataTable>& tables) {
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
MeasuredData read_files(const Context& context, const std::string& flag, const std::string& role,
                        const ColumnNames& names, const RowRange& rows,
                        const LogFormat& training_format) {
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
                      .repairs = repair_options(context, training_format),
                      .time_unit = choice_of<double>(context, "--time-unit",
                                                     {{"ns", 1e-9},
                                                      {"us", 1e-6},
                                                      {"ms", 1e-3},
                                                      {"s", 1},
                                                      {"min", 60},
                                                      {"h", 3600},
                                                      {"d", 86'400}})
                                       .value_or(0)};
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

}  // namespace

void print_columns(const Context& context) {
  for (const DataTable& table : tables_of(context, "FILE")) {
    std::cout << in_terms_of_flags(list_columns(table));
  }
}

MeasuredData read_training(const Context& context, const ColumnNames& names) {
  return read_files(context, "FILE", "training", names, {context, "--rows"}, {});
}

MeasuredData read_test(const Context& context, const ColumnNames& names,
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

}  // namespace example
