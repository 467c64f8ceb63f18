#pragma once

// Reads decimal numbers, correctly rounded and whatever the locale.
//
// std::strtod rounds correctly, but expects the locale's decimal mark. A number can always be
// spelled without one, 1.25e3 as 125e1, and that form means the same in every locale.

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstdlib>
#include <iterator>
#include <limits>
#include <string>
#include <string_view>
#include <system_error>

namespace modcomb::detail {

/// The parts of an unsigned number such as 12.5e-3.
struct DecimalParts {
  std::string_view whole;     ///< the digits before the point
  std::string_view fraction;  ///< the digits after it
  long long exponent = 0;
  std::size_t length = 0;  ///< of its text; 0 if there is no number
};

inline std::string_view leading_digits(std::string_view source) {
  const auto is_other = [](char letter) { return letter < '0' || letter > '9'; };
  return source.substr(0, std::find_if(source.begin(), source.end(), is_other) - source.begin());
}

/// Splits the longest number with which `source` starts.
inline DecimalParts split_decimal(std::string_view source) {
  DecimalParts parts;
  parts.whole = leading_digits(source);
  parts.length = parts.whole.size();
  if (source.substr(parts.length).starts_with('.')) {
    parts.fraction = leading_digits(source.substr(parts.length + 1));
    parts.length += 1 + parts.fraction.size();
  }
  if (parts.whole.empty() && parts.fraction.empty()) {
    return {};
  }
  if (const std::string_view rest = source.substr(parts.length);
      rest.starts_with('e') || rest.starts_with('E')) {
    const bool negative = rest.substr(1).starts_with('-');
    const std::size_t start = negative || rest.substr(1).starts_with('+') ? 2 : 1;
    const std::string_view digits = leading_digits(rest.substr(start));
    // No text has enough digits to bring a larger exponent back into range.
    constexpr long long largest = 1'000'000'000'000'000;
    for (const char digit : digits) {
      parts.exponent = std::min(largest, 10 * parts.exponent + (digit - '0'));
    }
    parts.exponent *= negative ? -1 : 1;
    parts.length += digits.empty() ? 0 : start + digits.size();
  }
  return parts;
}

/// Appends the number without a decimal mark and without leading zeros: 0.025 as 25e-3.
inline void append_without_mark(std::string& out, const DecimalParts& parts) {
  const std::size_t start = out.size();
  out.append(parts.whole).append(parts.fraction);
  out.erase(start, std::min(out.find_first_not_of('0', start), out.size() - 1) - start);
  out += 'e';
  out += std::to_string(parts.exponent - std::ssize(parts.fraction));
}

/// `read_double` for a standard library without floating-point `from_chars`, such as libc++ 19.
inline const char* read_double_with_strtod(const char* first, const char* last, double& value) {
  const bool negative = first != last && *first == '-';
  first += negative ? 1 : 0;
  const DecimalParts parts = split_decimal({first, last});
  if (parts.length == 0) {
    return nullptr;
  }
  std::string spelled;
  append_without_mark(spelled, parts);
  const int callers_errno = errno;
  const double magnitude = std::strtod(spelled.c_str(), nullptr);
  // A subnormal result sets ERANGE too, but is a number like any other.
  const bool is_out_of_range =
      magnitude == 0 ? !spelled.starts_with('0') : magnitude > std::numeric_limits<double>::max();
  errno = callers_errno;
  if (is_out_of_range) {
    return nullptr;
  }
  value = negative ? -magnitude : magnitude;
  return first + parts.length;
}

/// Reads a number such as -12.5e-3 from the start of [first, last), and returns where it ends.
/// Returns null if there is none, or if it overflows or underflows to zero. Whether the words inf
/// and nan are read depends on the standard library.
inline const char* read_double(const char* first, const char* last, double& value) {
#ifdef __cpp_lib_to_chars
  const std::from_chars_result result = std::from_chars(first, last, value);
  return result.ec == std::errc{} ? result.ptr : nullptr;
#else
  return read_double_with_strtod(first, last, value);
#endif
}

}  // namespace modcomb::detail
