#pragma once

// Names a learner or a dictionary in a message, by its type.

#include <modcomb/core/text.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail {

/// Such as "of the type Physics", without namespaces and template arguments, from a
/// `signature_of`. That may be null.
inline std::string described_type(const char* signature) {
  const std::string_view whole = signature != nullptr ? signature : "";
  const std::size_t equals = whole.find("= ");
  std::string outer;
  int depth = 0;
  for (const char letter : equals != std::string_view::npos ? whole.substr(equals + 2) : "") {
    depth += letter == '<' ? 1 : 0;
    outer += depth == 0 && letter != ']' ? std::string(1, letter) : "";
    depth -= letter == '>' ? 1 : 0;
  }
  // A lambda has no name: g++ puts it in angle brackets, and clang in round ones.
  const std::string name = outer.substr(outer.find_last_of(':') + 1);
  return name.empty() || name.back() == ')' ? "a function of yours" : text("of the type ", name);
}

}  // namespace modcomb::detail
