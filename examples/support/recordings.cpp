// Reads and repairs the files of identify and fit_csv.

#include "recordings.hpp"

#include <modcomb/io/logs.hpp>

#ifdef MODCOMB_HAS_MATIO
#include <modcomb/compat/matlab.hpp>
#endif

namespace example {
namespace {

CsvOptions csv_options(const CommandLine& context, const Names& known_names) {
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
  LogFormat& remembered = options.training_format;
  const auto overriding = [&](const std::string& flag, auto& old_value) {
    if (context.has(flag)) {
      old_value.clear();
    }
    return context.value(flag) == "none" ? Names{} : names_of(context, flag);
  };
  Choices<std::vector<FindingKind>> repairs{{"all", {}}};
  for (const FindingKind kind : detail::repair_kinds) {
    repairs[0].second.push_back(kind);
    repairs.emplace_back(to_string(kind), std::vector{kind});
  }
  for (const std::string& word : overriding("--no-repair", remembered.turned_off)) {
    std::ranges::copy(choice("--no-repair", word, repairs), std::back_inserter(options.turned_off));
  }
  for (const std::string& word : overriding("--fillers", remembered.fillers)) {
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

DataTable table_of(const CommandLine& flags, const std::string& file, const Names& known_names) {
  std::optional<std::uintmax_t> max_bytes;
  if (flags.has("--max-bytes")) {
    max_bytes = whole_number("--max-bytes", flags.value("--max-bytes"));
  }
  return naming_flags([&] {
    return is_mat_file(file) ? read_matlab(file, max_bytes)
                             : read_table(file, csv_options(flags, known_names));
  });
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

constexpr std::array layout_flags{"--separator", "--decimal-mark", "--header", "--skip-lines",
                                  "--row-names"};

/// A test is read with the layout flags of the training if that gives numbers in all its columns.
/// Otherwise it was saved in another way, and only the flags that came with --load apply.
DataTable test_table(const CommandLine& given, const std::string& file, const Names& columns,
                     const Names& training_layout, Names& notes) {
  CommandLine own = given;
  CommandLine merged = given;
  Names remembered;
  for (const std::string flag : layout_flags) {
    if (!given.has("--load")) {
      own.erase(flag);
    }
    for (const std::string& entry : training_layout) {
      if (!own.has(flag) && entry.starts_with(flag + "=")) {
        merged.set(flag, entry.substr(flag.size() + 1));
        remembered.push_back(flag + " " + merged.value(flag));
      }
    }
  }
  if (remembered.empty() || is_mat_file(file)) {
    return table_of(own, file, columns);
  }
  const std::string flags = detail::join(remembered, " ");
  try {
    DataTable table = table_of(merged, file, columns);
    if (std::ranges::all_of(rejoined(columns, table), [&](const std::string& name) {
          return detail::count_known(table.numbers(name)) > 0;
        })) {
      notes.push_back(detail::text(file, " is read with ", flags, ", as in training"));
      return table;
    }
  } catch (const std::exception& error) {
    std::cout << "Note: with " << flags << ", " << in_terms_of_flags(error.what()) << ".\n";
  }
  notes.push_back(detail::text(file, " is read without the training's ", flags));
  return table_of(own, file, columns);
}

/// Reads and repairs the files of a flag, and prints what that took. `training` is null unless they
/// are tests.
MeasuredData read_files(const Context& context, const std::string& flag, const ColumnNames& names,
                        const RowRange& rows, const LogFormat* training) {
  const Names columns = detail::chained(names.outputs, names.inputs);
  std::vector<DataTable> tables;
  Names notes;
  for (const std::string& file : context.values(flag)) {
    tables.push_back(training != nullptr
                         ? test_table(context, file, columns, training->text_layout, notes)
                         : table_of(context, file, columns));
  }
  const auto by_name = [&](const Names& pieces) {
    return naming_flags([&] { return by_headers(rejoined(pieces, tables[0]), tables); });
  };
  ReadOptions options{
      .outputs = by_name(names.outputs),
      .inputs = by_name(names.inputs),
      .first_row = rows.begin,
      .end_row = rows.end,
      .dates = choice_of<DateOrder>(
                   context, "--dates",
                   {{"day-first", DateOrder::day_first}, {"month-first", DateOrder::month_first}})
                   .value_or(DateOrder::detect),
      .repairs = repair_options(context, training != nullptr ? *training : LogFormat{}),
      .time_unit = choice_of<double>(context, "--time-unit",
                                     {{"ns", 1e-9},
                                      {"us", 1e-6},
                                      {"ms", 1e-3},
                                      {"s", 1},
                                      {"min", 60},
                                      {"h", 3600},
                                      {"d", 86'400}})
                       .value_or(0)};
  // A test in the training's own command gets the segment column from there, and so may lack it.
  if (context.has("--segment") && (training == nullptr || context.has("--load"))) {
    options.segment = context.value("--segment") == "none" ? "" : context.value("--segment");
    options.repairs.training_format.segment.clear();
  }
  if (context.has("--time")) {
    options.time = context.value("--time") == "none" ? "" : context.value("--time");
  }
  MeasuredData data = naming_flags([&] { return read_measurements(tables, options); });
  for (const std::string layout_flag : layout_flags) {
    if (context.has(layout_flag)) {
      data.format.text_layout.push_back(layout_flag + "=" + context.value(layout_flag));
    }
  }
  data.notes = detail::chained(std::move(notes), data.notes);
  std::ranges::transform(data.notes, data.notes.begin(), in_terms_of_flags);
  if (const std::string report = data.report(); !report.empty()) {
    std::cout << "In the " << (training != nullptr ? "test" : "training") << " data:\n"
              << report << '\n'
              << std::flush;
  }
  return data;
}

}  // namespace

void print_columns(const Context& context) {
  for (const std::string& file : context.values("FILE")) {
    std::cout << in_terms_of_flags(list_columns(table_of(context, file, {})));
  }
}

MeasuredData read_training(const Context& context, const ColumnNames& names) {
  return read_files(context, "FILE", names, {context, "--rows"}, nullptr);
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
      context, context.has("--test") ? "--test" : "FILE",
      {names_of(context, "--test-outputs", names_of(context, "--test-states", names.outputs)),
       names_of(context, "--test-inputs", names.inputs)},
      rows, &training_format);
}

}  // namespace example
