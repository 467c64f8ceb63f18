#pragma once

// Writes numbers and the names of features for LaTeX's maths mode.

#include <algorithm>
#include <cstdlib>
#include <modcomb/core/text.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail {

/// Turns the exponent of a number such as "1.5e-07" into a power of ten.
inline std::string latex_number(const std::string& plain) {
  const std::size_t mark = plain.find('e');
  if (mark == std::string::npos) {
    return plain;
  }
  return text(std::string_view(plain).substr(0, mark), " \\times 10^{",
              std::strtol(&plain[mark + 1], nullptr, 10), "}");
}

/// A run of letters, with the digits that follow it as an index.
inline std::string latex_word(std::string_view letters, std::string_view digits) {
  std::string word(letters);
  if (letters.size() > 1) {
    word = letters == "sin" || letters == "cos" ? text("\\", letters)
                                                : text("\\mathrm{", letters, "}");
  }
  return digits.empty() ? word : text(word, "_{", digits, "}");
}

inline std::string latex_symbol(char symbol) {
  if (symbol == ' ') {
    return "\\,";
  }
  if (std::string_view("{}$&#%_").find(symbol) != std::string_view::npos) {
    return {'\\', symbol};
  }
  if (symbol == '\\') {
    return "\\backslash{}";
  }
  if (symbol == '^' || symbol == '~') {
    return symbol == '^' ? "\\hat{}" : "\\sim{}";
  }
  return {static_cast<unsigned char>(symbol) < 32 ? ' ' : symbol};
}

/// A feature's name, such as "x0^2 sin(v)", for maths mode. No name can inject a command.
inline std::string latex_name(std::string_view name) {
  const auto take = [&name](bool (*belongs)(char)) {
    const std::string_view run =
        name.substr(0, std::find_if_not(name.begin(), name.end(), belongs) - name.begin());
    name.remove_prefix(run.size());
    return run;
  };
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
  std::string out;
  while (!name.empty()) {
    if (const std::string_view letters = take(is_letter); !letters.empty()) {
      out += latex_word(letters, take(is_digit));
    } else if (name.size() > 1 && name[0] == '^' && is_digit(name[1])) {
      name.remove_prefix(1);
      out += text("^{", take(is_digit), "}");
    } else {
      out += latex_symbol(name[0]);
      name.remove_prefix(1);
    }
  }
  return out;
}

}  // namespace modcomb::detail
