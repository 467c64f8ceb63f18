#pragma once

// The flags with which identify and fit_csv read their files.

#include <algorithm>
#include <array>
#include <modcomb/compat/errors.hpp>
#include <modcomb/core/errors.hpp>
#include <modcomb/data/measured_data.hpp>
#include <string>
#include <utility>
#include <vector>

#include "example.hpp"
#include "flags.hpp"

namespace example {

/// Each option of the library that a message may name, and the flag that sets it.
inline constexpr std::array<std::pair<std::string_view, std::string_view>, 12> reading_flags{{
    {"CsvOptions::separator", "--separator"},
    {"CsvOptions::decimal_mark", "--decimal-mark"},
    {"CsvOptions::header", "--header"},
    {"CsvOptions::skip_lines", "--skip-lines"},
    {"CsvOptions::row_names", "--row-names"},
    {"MatOptions::max_bytes", "--max-bytes"},
    {"ReadOptions::dates", "--dates"},
    {"ReadOptions::time_unit", "--time-unit"},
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
      [--time-unit ns|us|ms|s|min|h|d] [--max-bytes N]
Bad values and uneven clocks are repaired, and each repair is reported:
      [--fillers VALUE[,VALUE]] [--no-repair all|outliers,frozen,gaps,wrapped,resampled]
A model remembers these flags and --segment. With --load, give one again to change it.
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

struct ColumnNames {
  Names outputs;
  Names inputs;
};

/// Lists the columns of the files that were given without a flag.
void print_columns(const Context& context);

/// Reads and repairs those files, and prints what that took.
MeasuredData read_training(const Context& context, const ColumnNames& names);

/// Likewise; no recordings if the command line names no test.
MeasuredData read_test(const Context& context, const ColumnNames& names,
                       const LogFormat& training_format);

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
