#pragma once

// Parses JSON text whatever the locale.
//
// nlohmann/json reads a number with std::strtod, after swapping its point for the first byte of the
// locale's decimal mark. That loses the fraction where the mark has several bytes, as in ps_AF. So
// the parser is only shown numbers without a point. Unlike switching the locale, this is portable
// and does not concern other threads.

#include <algorithm>
#include <modcomb/core/decimal.hpp>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail {

/// Copies `json`, but lets `respell(out, parts)` append each number that has a fraction.
template <class Respell>
std::string respell_fractions(std::string_view json, Respell respell) {
  std::string out;
  out.reserve(json.size() + json.size() / 4);
  bool in_string = false;
  while (!json.empty()) {
    in_string = in_string != (json[0] == '"');
    std::size_t length = in_string && json[0] == '\\' ? 2 : 1;
    // A zero before another digit is not JSON. It is copied, so that the parser refuses it.
    const bool starts_number = !in_string && json[0] >= '0' && json[0] <= '9' &&
                               (json[0] != '0' || leading_digits(json.substr(1, 1)).empty());
    const DecimalParts parts = starts_number ? split_decimal(json) : DecimalParts{};
    length = std::min(std::max(length, parts.length), json.size());
    // So is a number whose exponent lacks its digits, as in 1.5e.
    const bool is_cut_off = length == parts.whole.size() + 1 + parts.fraction.size() &&
                            json.substr(length, 1).find_first_of("eE") == 0;
    if (parts.fraction.empty() || is_cut_off) {
      out += json.substr(0, length);
    } else {
      respell(out, parts);
    }
    json.remove_prefix(length);
  }
  return out;
}

/// Throws what `nlohmann::json::parse` throws.
inline nlohmann::json parse_json(std::string_view json) {
  try {
    return nlohmann::json::parse(respell_fractions(json, append_without_mark));
  } catch (const nlohmann::json::parse_error&) {
    // The error's position is that in the respelled text. With each number replaced by one of the
    // same length, the parser meets the same fault at its true position.
    const auto same_length = [](std::string& out, const DecimalParts& parts) {
      out.append("0e").append(parts.length - 2, '0');
    };
    [[maybe_unused]] const auto unused =
        nlohmann::json::parse(respell_fractions(json, same_length));
    throw;
  }
}

}  // namespace modcomb::detail
