#pragma once

// Reads the values of flags: lists, numbers, choices and ranges of rows.

#include <algorithm>
#include <charconv>
#include <locale>
#include <modcomb/core/matrix.hpp>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "command_line.hpp"

namespace example {

using namespace modcomb;

/// The names between the commas of a flag's value. A comma in brackets is part of a name, as in
/// data(:,2).
inline Names names_of(const CommandLine& context, const std::string& flag,
                      const Names& otherwise = {}) {
  const std::string list = context.value(flag);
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

inline double real_number(const std::string& flag, const std::string& word) {
  std::istringstream stream(word);
  stream.imbue(std::locale::classic());
  double value = 0;
  if (!(stream >> value) || !stream.eof()) {
    throw std::invalid_argument(flag + " has '" + word + "'; expected a number");
  }
  return value;
}

template <class Value>
using Choices = std::vector<std::pair<std::string, Value>>;

template <class Value>
Value choice(const std::string& flag, const std::string& word, const Choices<Value>& choices) {
  std::string words;
  for (const auto& [name, value] : choices) {
    if (name == word) {
      return value;
    }
    words += " " + name;
  }
  throw std::invalid_argument(flag + " has '" + word + "'; expected one of:" + words);
}

/// Nothing if the flag was not given.
template <class Value>
std::optional<Value> choice_of(const CommandLine& context, const std::string& flag,
                               const Choices<Value>& choices) {
  return context.has(flag) ? std::optional(choice(flag, context.value(flag), choices))
                           : std::nullopt;
}

/// The value A:B of a flag, where either end may be left out.
struct RowRange {
  RowRange(const CommandLine& context, const std::string& flag) {
    const std::string words = context.has(flag) ? context.value(flag) : ":";
    const std::size_t colon = words.find(':');
    if (colon == std::string::npos) {
      throw std::invalid_argument(flag + " is '" + words + "'; expected A:B");
    }
    begin = colon == 0 ? 0 : whole_number(flag, words.substr(0, colon));
    end = colon + 1 == words.size() ? std::nullopt
                                    : std::optional(whole_number(flag, words.substr(colon + 1)));
  }

  [[nodiscard]] bool ends_after(Index row) const { return !end || *end > row; }

  Index begin = 0;
  std::optional<Index> end;
};

}  // namespace example
