#pragma once

// The rules that the real numbers in a model file must keep.

#include <cmath>

namespace modcomb::detail {

/// What the numbers of an entry, and of the entries below it, must be for a file to load.
enum class Numbers { any, not_nan, finite, not_negative, positive };

/// What was expected in place of a `value` that breaks the rule; null if it keeps it.
inline const char* expected_instead(double value, Numbers numbers) {
  switch (numbers) {
    case Numbers::not_nan:
      return std::isnan(value) ? "a number" : nullptr;
    case Numbers::finite:
      return std::isfinite(value) ? nullptr : "a finite number";
    case Numbers::not_negative:
      return std::isfinite(value) && value >= 0 ? nullptr : "a finite number of at least 0";
    case Numbers::positive:
      return std::isfinite(value) && value > 0 ? nullptr : "a finite number above 0";
    case Numbers::any:
      break;
  }
  return nullptr;
}

}  // namespace modcomb::detail
