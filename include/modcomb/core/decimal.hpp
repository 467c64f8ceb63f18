#pragma once

// Reads decimal numbers, correctly rounded and whatever the locale.

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <modcomb/core/classic_locale.hpp>
#include <string>
#include <system_error>

namespace modcomb::detail {

/// Whether a number such as -12.5e+3 can hold the letter.
inline bool is_in_number(char letter) {
  return (letter >= '0' && letter <= '9') || letter == '.' || letter == 'e' || letter == 'E' ||
         letter == '-' || letter == '+';
}

/// `read_double` for a standard library without floating-point `from_chars`, such as libc++ 19.
inline const char* read_double_with_strtod(const char* first, const char* last, double& value) {
  const std::string spelled(first, std::find_if_not(first, last, is_in_number));
  const ClassicLocale locale;
  char* end = nullptr;
  errno = 0;
  const double found = std::strtod(spelled.c_str(), &end);
  // A subnormal result sets ERANGE too, but is a number like any other.
  const bool is_out_of_range = errno == ERANGE && (found == 0 || std::isinf(found));
  if (end == spelled.c_str() || spelled.starts_with('+') || is_out_of_range) {
    return nullptr;
  }
  value = found;
  return first + (end - spelled.c_str());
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
