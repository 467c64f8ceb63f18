#pragma once

// The kinds of value that CLI11 does not read as the programs need them.

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <locale>
#include <map>
#include <sstream>
#include <string>

#include "arguments.hpp"

namespace program {

/// A word that a flag cannot take.
struct BadValue : std::invalid_argument {
  BadValue(const std::string& word, const std::string& expected)
      : std::invalid_argument("has '" + word + "'; expected " + expected) {}
};

/// Adds a flag whose value is `target = read(word)`.
template <class Target, class Read>
CLI::Option* add_value(CLI::App& app, const std::string& flag, Target& target, const Read& read,
                       const std::string& value_name, const std::string& help) {
  const auto assign = [&target, read, flag](const CLI::results_t& words) {
    try {
      target = read(words.back());
    } catch (const BadValue& error) {
      throw std::invalid_argument(flag + " " + error.what());
    }
    return true;
  };
  return app.add_option(flag, CLI::callback_t(assign), help)->type_name(value_name);
}

/// Adds a flag that takes one of some words.
template <class Value, class Target>
CLI::Option* add_choice(CLI::App& app, const std::string& flag, Target& target,
                        const std::map<std::string, Value>& choices, const std::string& help) {
  Names words;
  for (const auto& choice : choices) {
    words.push_back(choice.first);
  }
  const auto read = [choices](const std::string& word) { return choices.at(word); };
  return add_value(app, flag, target, read, "WORD", help)->check(CLI::IsMember(words));
}

/// CLI11 would read 010 as 8.
inline Index whole_number(const std::string& word) {
  Index value = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc{} || end != word.data() + word.size() || value < 0) {
    throw BadValue(word, "a whole number of at least 0");
  }
  return value;
}

/// CLI11 would accept "nan".
inline double finite_number(const std::string& word) {
  std::istringstream stream(word);
  stream.imbue(std::locale::classic());
  double value = 0;
  if (!(stream >> value) || !stream.eof()) {
    throw BadValue(word, "a number");
  }
  return value;
}

inline RowRange row_range(const std::string& word) {
  const std::size_t colon = word.find(':');
  if (colon == std::string::npos) {
    throw BadValue(word, "A:B");
  }
  RowRange range;
  if (colon > 0) {
    range.begin = whole_number(word.substr(0, colon));
  }
  if (colon + 1 < word.size()) {
    range.end = whole_number(word.substr(colon + 1));
  }
  return range;
}

/// The names between commas. A comma in brackets is part of a name, as in data(:,2).
inline Names name_list(const std::string& list) {
  const bool has_brackets = std::ranges::count(list, '(') == std::ranges::count(list, ')');
  Names names{""};
  for (int depth = 0; const char letter : list) {
    depth += static_cast<int>(letter == '(') - static_cast<int>(letter == ')');
    if (letter == ',' && (depth == 0 || !has_brackets)) {
      names.emplace_back();
    } else {
      names.back() += letter;
    }
  }
  if (names.back().empty()) {
    names.pop_back();
  }
  return names;
}

/// The word "none" stands for an empty value.
inline std::string unless_none(const std::string& word) { return word == "none" ? "" : word; }

inline double time_step(const std::string& word) {
  const double step = finite_number(word);
  if (step < 0) {
    throw BadValue(word, "a number of at least 0");
  }
  return step;
}

inline std::vector<double> number_list(const std::string& list) {
  std::vector<double> numbers;
  for (const std::string& word : name_list(unless_none(list))) {
    numbers.push_back(finite_number(word));
  }
  return numbers;
}

inline std::vector<FindingKind> repair_list(const std::string& list) {
  std::vector<FindingKind> kinds;
  for (const std::string& word : name_list(unless_none(list))) {
    const std::size_t before = kinds.size();
    std::ranges::copy_if(detail::repair_kinds, std::back_inserter(kinds), [&](FindingKind kind) {
      return word == "all" || word == to_string(kind);
    });
    if (kinds.size() == before) {
      throw BadValue(word, "all, none, outliers, frozen, gaps, wrapped or resampled");
    }
  }
  return kinds;
}

}  // namespace program
