#pragma once

// The fast path of the CSV reader: reads a plain number in the same pass that finds its end.

#include <Eigen/Core>
#include <array>
#include <cfloat>
#include <cstdint>
#include <modcomb/core/decimal.hpp>
#include <modcomb/data/tables/detail/csv_cells.hpp>

namespace modcomb::detail::csv {

struct ScannedNumber {
  Number number;
  bool may_be_grouped = false;
};

/// Whether a division of doubles is correctly rounded. It is not on the x87, which rounds twice, or
/// where the compiler may multiply by a reciprocal.
#if defined(__FAST_MATH__) || FLT_EVAL_METHOD != 0
inline constexpr bool division_rounds_once = false;
#else
inline constexpr bool division_rounds_once = true;
#endif

inline const char* add_digits(const char* at, std::uint64_t& digits) {
  for (; is_digit(*at); ++at) {
    digits = 10 * digits + static_cast<unsigned>(*at - '0');
  }
  return at;
}

/// Reads -12.5 or 1.25e3 from `start`, and returns where it stops, or null for anything else.
/// The text must have a zero byte at `end`. It is always inlined, as a call for each cell adds 6%
/// to the instructions of reading a file.
EIGEN_ALWAYS_INLINE const char* scan_plain_number(const char* start, const char* end,
                                                  char separator, ScannedNumber& found) {
  static constexpr std::array<double, 16> powers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  // The sign is looked up, because a branch on it would often be mispredicted.
  static constexpr std::array<double, 2> signs{1, -1};
  const std::size_t negative = *start == '-' ? 1 : 0;
  const char* const first = start + negative;
  std::uint64_t digits = 0;
  const char* at = add_digits(first, digits);
  const std::ptrdiff_t whole = at - first;
  if (whole == 0 || !division_rounds_once) {
    return nullptr;
  }
  std::ptrdiff_t decimals = 0;
  Spelling spelling = Spelling::no_mark;
  if ((*at == '.' || (*at == ',' && separator != ',')) && is_digit(at[1])) {
    spelling = *at == '.' ? Spelling::point : Spelling::comma;
    at = add_digits(at + 1, digits);
    decimals = at - first - whole - 1;
  }
  found.number.spelling = spelling;
  // Up to 15 digits and 10^15 are both exact doubles, so digits / 10^decimals is correctly rounded
  // (Clinger, "How to Read Floating Point Numbers Accurately", 1990).
  if (whole + decimals <= 15 && *at != 'e' && *at != 'E') {
    const auto mantissa = static_cast<double>(static_cast<std::int64_t>(digits));
    found.number.value = signs[negative] * mantissa / powers[decimals];
    found.may_be_grouped = decimals == 3 && whole <= 3 && *first != '0';
    return at;
  }
  found.may_be_grouped = false;
  const char* const stop = read_double(start, end, found.number.value);
  return stop != nullptr && stop >= at ? stop : nullptr;
}

}  // namespace modcomb::detail::csv
