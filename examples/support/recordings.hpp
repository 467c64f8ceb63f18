#pragma once

// The flags with which identify and fit_csv choose the rows and columns of their files.

#include <algorithm>
#include <charconv>
#include <limits>
#include <modcomb/io/identify.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "example.hpp"

namespace example {

using namespace modcomb;

/// The names between the commas of a flag's value.
inline Names names_of(const Context& context, const std::string& flag,
                      const Names& otherwise = {}) {
  Names names;
  std::istringstream stream(context.value(flag));
  for (std::string name; std::getline(stream, name, ',');) {
    names.push_back(name);
  }
  return context.has(flag) ? names : otherwise;
}

inline Index whole_number(const std::string& flag, const std::string& word) {
  Index value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc{} || end != word.data() + word.size() || value < 0) {
    throw std::invalid_argument(flag + " has '" + word +
                                "'; expected a whole number of at least 0");
  }
  return value;
}

/// The value A:B of a flag, where either end may be left out.
struct RowRange {
  RowRange(const Context& context, const std::string& flag)
      : words(context.has(flag) ? context.value(flag) : ":") {
    const std::size_t colon = words.find(':');
    if (colon == std::string::npos) {
      throw std::invalid_argument(flag + " is '" + words + "'; expected A:B");
    }
    begin = colon == 0 ? 0 : whole_number(flag, words.substr(0, colon));
    end = colon + 1 == words.size() ? std::nullopt
                                    : std::optional(whole_number(flag, words.substr(colon + 1)));
  }

  [[nodiscard]] bool ends_after(Index row) const { return !end || *end > row; }

  std::string words;
  Index begin = 0;
  std::optional<Index> end;
};

inline std::vector<Trajectory> read_recordings(const Context& context, const std::string& file,
                                               const Names& outputs, const Names& inputs,
                                               const RowRange& rows) {
  const CsvTable table = read_csv(file);
  const Index end = rows.end.value_or(table.rows());
  if (table.rows() == 0) {
    throw std::invalid_argument(file + " has no rows of data");
  }
  if (rows.begin >= end || end > table.rows()) {
    throw std::invalid_argument(file + " has " + std::to_string(table.rows()) + " rows, and rows " +
                                rows.words +
                                " were asked for; expected at least one of them, counted from 0");
  }
  try {
    return recordings_of(table.slice(rows.begin, end),
                         {outputs, inputs, context.value("--time"), context.value("--segment")});
  } catch (const FileError&) {
    throw;  // it names the file already
  } catch (const InvalidArgument& error) {
    const bool is_of_times = std::string(error.what()).starts_with("in the recording");
    throw std::invalid_argument(
        file + ": " + error.what() +
        (is_of_times ? ". --segment names a column that tells recordings apart" : ""));
  }
}

inline std::vector<Trajectory> read_training(const Context& context, const Names& outputs,
                                             const Names& inputs) {
  return read_recordings(context, context.value("FILE"), outputs, inputs, {context, "--rows"});
}

/// Nothing if the command line names no test.
inline std::vector<Trajectory> read_test(const Context& context, const Names& outputs,
                                         const Names& inputs) {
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
  return read_recordings(
      context, context.value(context.has("--test") ? "--test" : "FILE"),
      names_of(context, "--test-outputs", names_of(context, "--test-states", outputs)),
      names_of(context, "--test-inputs", inputs), rows);
}

inline std::optional<Index> given_of(const Context& context, const std::vector<Trajectory>& test) {
  if (!context.has("--given")) {
    return {};
  }
  const Index given = whole_number("--given", context.value("--given"));
  const auto too_short = std::ranges::count_if(
      test, [&](const Trajectory& one) { return one.states.rows() <= given; });
  if (given < 1 || (!test.empty() && too_short == std::ssize(test))) {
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
