#pragma once

#include <array>
#include <charconv>
#include <concepts>
#include <cstddef>
#include <modcomb/core/matrix.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb::detail {

/// `value` to `digits` significant digits (at most 17), whatever the locale.
inline std::string number(double value, int digits = 6) {
  std::array<char, 32> buffer{};
  const auto result = std::to_chars(buffer.data(), buffer.data() + buffer.size(), value,
                                    std::chars_format::general, digits);
  return {buffer.data(), result.ptr};
}

inline void append(std::string& out, std::string_view piece) { out += piece; }
inline void append(std::string& out, double piece) { out += number(piece); }
template <std::integral Integer>
void append(std::string& out, Integer piece) {
  out += number(static_cast<double>(piece), 17);
}

/// Joins strings and numbers.
template <class... Pieces>
std::string text(const Pieces&... pieces) {
  std::string out;
  (append(out, pieces), ...);
  return out;
}

inline std::string join(const Names& names, std::string_view separator) {
  std::string out;
  for (const std::string& name : names) {
    out += &name == names.data() ? "" : separator;
    out += name;
  }
  return out;
}

/// stem0, stem1, ...
inline Names numbered(std::string_view stem, std::ptrdiff_t count) {
  Names names;
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    names.push_back(text(stem, i));
  }
  return names;
}

}  // namespace modcomb::detail
