#pragma once

// Joins strings and numbers into messages and names, whatever the locale.

#include <array>
#include <charconv>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <initializer_list>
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

/// `value` with enough digits to tell it from every other number.
inline std::string exact_number(double value) { return number(value, 17); }

/// A string or a number in a message. With one type for both, all messages share one function.
class Piece {
 public:
  explicit Piece(std::string_view words) : words_(words) {}
  explicit Piece(double value) : value_(value), digits_(6) {}
  template <std::integral Integer>
  explicit Piece(Integer value) : value_(static_cast<double>(value)), digits_(17) {}

  void append_to(std::string& out) const {
    if (digits_ > 0) {
      out += number(value_, digits_);
    } else {
      out += words_;
    }
  }

 private:
  std::string_view words_;
  double value_ = 0;
  int digits_ = 0;  // none for a string
};

inline std::string text_of(std::initializer_list<Piece> pieces) {
  std::string out;
  for (const Piece& piece : pieces) {
    piece.append_to(out);
  }
  return out;
}

/// Joins strings and numbers. Integers are written in full, and others to 6 digits.
template <class... Pieces>
std::string text(const Pieces&... pieces) {
  return text_of({Piece(pieces)...});
}

/// What follows a value that has this standard error: NaN is none, and infinity means undetermined.
inline std::string error_bar(double error) {
  if (std::isnan(error)) {
    return {};
  }
  return std::isinf(error) ? " (undetermined)" : " +/- " + number(error, 2);
}

inline std::string join(const Names& names, std::string_view separator) {
  std::string out;
  for (const std::string& name : names) {
    out += &name == names.data() ? "" : separator;
    out += name;
  }
  return out;
}

/// `names` without the first `count`.
inline Names names_from(std::size_t count, Names names) {
  names.erase(names.begin(), names.begin() + static_cast<std::ptrdiff_t>(count));
  return names;
}

/// `names`, and then `more`.
inline Names chained(Names names, const Names& more) {
  for (const std::string& name : more) {
    names.push_back(name);
  }
  return names;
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
