#pragma once

// What the command line of identify or fit_csv asks for.

#include <cstdint>
#include <functional>
#include <modcomb/data/tables/csv_options.hpp>
#include <modcomb/data/tables/read_options.hpp>
#include <modcomb/identify/options.hpp>
#include <modcomb/io/export/options.hpp>
#include <optional>
#include <string>
#include <vector>

#include "../support/output_folder.hpp"

namespace program {

using namespace modcomb;
using example::OutputFolder;

/// The value A:B of a flag, where either end may be left out.
struct RowRange {
  [[nodiscard]] bool ends_after(Index row) const { return !end || *end > row; }

  Index begin = 0;
  std::optional<Index> end = {};
};

/// The files, columns and rows of the training or of the test.
struct FileSelection {
  Names files;
  std::optional<Names> outputs;
  std::optional<Names> inputs;
  std::optional<RowRange> rows;
};

/// How to read and repair the files. What is unset is detected, or is as in the training.
struct Reading {
  Names text_layout;  ///< the flags for text files, as in `LogFormat`
  std::optional<std::uintmax_t> max_bytes;
  std::optional<std::string> time;
  std::optional<std::string> segment;
  DateOrder dates = DateOrder::detect;
  double time_unit = 0;
  double time_step = 0;
  std::optional<std::vector<double>> fillers;
  std::optional<std::vector<FindingKind>> turned_off;
};

struct Arguments {
  [[nodiscard]] bool has_files() const { return !training.files.empty() || !test.files.empty(); }

  FileSelection training;  ///< with --load, it stands in for what `test` leaves out
  FileSelection test;
  Reading reading;
  std::optional<Index> given;
  std::optional<std::string> load;
  std::string output = ".";

  // Only identify has the flags for these.
  std::optional<std::string> equations;
  IdentifyOptions search;
  bool exports_c = false;
  bool exports_fmu = false;
  ExportOptions exporting;
};

enum class Name { identify, fit_csv };

/// A program's `main`. It calls `work`, and then publishes what that has put in the output folder.
int run(Name name, int argc, char** argv,
        const std::function<void(const Arguments&, OutputFolder&)>& work);

/// The options that the flags of a `text_layout` set. Of a repeated flag, the last counts.
CsvOptions csv_options(const Names& text_layout);

/// The message of an error. If an option of the library would mend it, it names that option's flag.
std::string message_of(const InvalidArgument& error);

}  // namespace program
