#include "recordings.hpp"

#include <algorithm>
#include <iostream>
#include <modcomb/io/logs.hpp>

#ifdef MODCOMB_HAS_MATIO
#include <modcomb/compat/matlab.hpp>
#endif

namespace program {
namespace {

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

DataTable table_of(const Reading& reading, const std::string& file, const Names& text_layout,
                   const Names& known_names) {
  if (is_mat_file(file)) {
    return read_matlab(file, reading.max_bytes);
  }
  CsvOptions options = csv_options(text_layout);
  options.known_names = known_names;
  return read_table(file, options);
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

/// The flags of the training's layout that `own` does not give again.
Names remembered_flags(Names training_layout, const Names& own) {
  std::erase_if(training_layout, [&](const std::string& entry) {
    const std::string flag = entry.substr(0, entry.find('=') + 1);
    return std::ranges::any_of(own, [&](const std::string& one) { return one.starts_with(flag); });
  });
  return training_layout;
}

/// A test is read with the layout flags of the training if that gives numbers in all its columns.
/// Otherwise it was saved in another way, and only the flags that came with --load apply.
DataTable test_table(const Arguments& arguments, const std::string& file, const Names& columns,
                     const Names& training_layout, Names& notes) {
  const Names own = arguments.load ? arguments.reading.text_layout : Names{};
  const Names remembered = remembered_flags(training_layout, own);
  if (remembered.empty() || is_mat_file(file)) {
    return table_of(arguments.reading, file, own, columns);
  }
  std::string flags = detail::join(remembered, " ");
  std::ranges::replace(flags, '=', ' ');
  try {
    DataTable table = table_of(arguments.reading, file, detail::chained(remembered, own), columns);
    if (std::ranges::all_of(rejoined(columns, table), [&](const std::string& name) {
          return detail::count_known(table.numbers(name)) > 0;
        })) {
      notes.push_back(detail::text(file, " is read with ", flags, ", as in training"));
      return table;
    }
  } catch (const InvalidArgument& error) {
    std::cout << "Note: with " << flags << ", " << message_of(error) << ".\n";
  }
  notes.push_back(detail::text(file, " is read without the training's ", flags));
  return table_of(arguments.reading, file, own, columns);
}

/// A flag overrules what the training's format remembers, even if its value is empty.
ReadOptions read_options(const Reading& reading, LogFormat trained) {
  if (reading.segment) {
    trained.segment.clear();
  }
  if (reading.fillers) {
    trained.fillers.clear();
  }
  if (reading.turned_off) {
    trained.turned_off.clear();
  }
  return {.time = reading.time,
          .segment = reading.segment.value_or(""),
          .dates = reading.dates,
          .repairs = {.turned_off = reading.turned_off.value_or(std::vector<FindingKind>{}),
                      .time_step = reading.time_step,
                      .fillers = reading.fillers.value_or(std::vector<double>{}),
                      .training_format = std::move(trained)},
          .time_unit = reading.time_unit};
}

/// Reads and repairs files, and prints what that took. `trained` is null unless they are tests.
MeasuredData read_files(const Arguments& arguments, const FileSelection& selection,
                        const LogFormat* trained, const TableReading& read) {
  const bool is_test = trained != nullptr;
  const Names outputs = selection.outputs.value_or(Names{});
  const Names inputs = selection.inputs.value_or(Names{});
  const Names columns = detail::chained(outputs, inputs);
  Reading reading = arguments.reading;
  std::vector<DataTable> tables;
  tables.reserve(selection.files.size());
  Names notes;
  for (const std::string& file : selection.files) {
    tables.push_back(is_test ? test_table(arguments, file, columns, trained->text_layout, notes)
                             : table_of(reading, file, reading.text_layout, columns));
  }
  if (is_test && !arguments.load) {
    reading.segment.reset();  // the test takes it from the training, and so may lack that column
  }
  ReadOptions options = read_options(reading, is_test ? *trained : LogFormat{});
  options.outputs = by_headers(rejoined(outputs, tables[0]), tables);
  options.inputs = by_headers(rejoined(inputs, tables[0]), tables);
  options.first_row = selection.rows.value_or(RowRange{}).begin;
  options.end_row = selection.rows.value_or(RowRange{}).end;

  MeasuredData data = read ? read(tables, options) : read_measurements(tables, options);
  data.format.text_layout = reading.text_layout;
  data.notes = detail::chained(std::move(notes), data.notes);
  if (const std::string report = data.report(); !report.empty()) {
    std::cout << "In the " << (is_test ? "test" : "training") << " data:\n"
              << report << '\n'
              << std::flush;
  }
  return data;
}

void check_given(Index given, const MeasuredData& test) {
  const auto too_short = std::ranges::count_if(
      test.recordings, [&](const Trajectory& one) { return one.states.rows() <= given; });
  if (given < 1 || (too_short > 0 && too_short == std::ssize(test.recordings))) {
    detail::refuse("--given is ", given,
                   "; expected at least 1, and fewer than the rows of a test recording");
  }
  if (too_short > 0) {
    std::cout << "Note: " << too_short << " test recordings are too short to be scored.\n";
  }
}

/// The test that the command line names, with what it leaves out taken from the training.
FileSelection test_selection(const Arguments& arguments, const Names& outputs,
                             const Names& inputs) {
  const FileSelection& training = arguments.training;
  FileSelection test = arguments.test;
  test.outputs = test.outputs.value_or(training.outputs.value_or(outputs));
  test.inputs = test.inputs.value_or(training.inputs.value_or(inputs));
  if (test.files.empty()) {
    test.files = training.files;
    test.rows = test.rows ? test.rows : training.rows;
  }
  return test;
}

bool tests_training_rows(const Arguments& arguments) {
  const FileSelection& test = arguments.test;
  const RowRange training = arguments.training.rows.value_or(RowRange{});
  return !arguments.load && test.files.empty() && !test.outputs && test.rows &&
         test.rows->ends_after(training.begin) && training.ends_after(test.rows->begin);
}

}  // namespace

void print_columns(const Arguments& arguments) {
  for (const std::string& file : arguments.training.files) {
    std::cout << list_columns(table_of(arguments.reading, file, arguments.reading.text_layout, {}));
  }
}

MeasuredData read_training(const Arguments& arguments, const TableReading& read) {
  return read_files(arguments, arguments.training, nullptr, read);
}

MeasuredData read_test(const Arguments& arguments, const Names& outputs, const Names& inputs,
                       const LogFormat& training_format, const TableReading& read) {
  if (!arguments.has_files()) {
    detail::refuse("there is no file to predict; expected --test TEST.csv");
  }
  if (tests_training_rows(arguments)) {
    std::cout << "Note: some test rows are training rows, so the test flatters the model.\n";
  }
  MeasuredData test;
  if (arguments.load || !arguments.test.files.empty() || arguments.test.rows) {
    test =
        read_files(arguments, test_selection(arguments, outputs, inputs), &training_format, read);
  }
  if (arguments.given) {
    check_given(*arguments.given, test);
  }
  return test;
}

}  // namespace program
