#pragma once

// Trims the text of one cell, and reads it as a number.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <modcomb/core/decimal.hpp>
#include <modcomb/data/tables/csv_encoding.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail::csv {

inline constexpr std::string_view unicode_minus = "\xE2\x88\x92";

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_line_break(char c) { return c == '\n' || c == '\r'; }
inline bool is_blank(char c) { return c == ' ' || c == '\t'; }

inline std::string_view leading_digits(std::string_view source) {
  return source.substr(0, std::ranges::find_if_not(source, is_digit) - source.begin());
}

inline std::string_view trim(std::string_view cell) {
  if (!cell.empty() && is_digit(cell.back()) && (is_digit(cell[0]) || cell[0] == '-')) {
    return cell;
  }
  // Pasted text also brings no-break, narrow and zero-width spaces.
  static constexpr std::array<std::string_view, 8> spaces{
      " ", "\t", "\r", "\n", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x8B", byte_order_mark};
  for (std::size_t before = 0; before != cell.size();) {
    before = cell.size();
    for (const std::string_view space : spaces) {
      cell.remove_prefix(cell.starts_with(space) ? space.size() : 0);
      cell.remove_suffix(cell.ends_with(space) ? space.size() : 0);
    }
  }
  return cell;
}

/// Lowers the letters of ASCII and Latin-1 in UTF-8 text, whatever the locale.
inline std::string lower_case(std::string_view word) {
  std::string out(word);
  char previous = 0;
  for (char& c : out) {
    const auto byte = static_cast<unsigned char>(c);
    if ((c >= 'A' && c <= 'Z') || (previous == '\xC3' && byte <= 0x9E && byte != 0x97)) {
      c = static_cast<char>(byte + 0x20);
    }
    previous = c;
  }
  return out;
}

/// The cell as an error message shows it: in quotes, on one line, and shortened.
inline std::string shown(std::string_view cell) {
  std::size_t size = std::min<std::size_t>(cell.size(), 60);
  while (size < cell.size() && continues_character(cell[size])) {
    ++size;
  }
  std::string out(cell.substr(0, size));
  std::replace_if(
      out.begin(), out.end(), [](unsigned char c) { return c < ' ' || c == 0x7F; }, ' ');
  return text("\"", out, size < cell.size() ? "...\"" : "\"");
}

/// Whether a cell is a number, and if so, which decimal mark it has.
enum class Spelling : std::uint8_t { not_a_number, no_mark, point, comma };

struct Number {
  double value = 0;
  Spelling spelling = Spelling::not_a_number;
};

inline Number parse_plain_number(std::string_view cell) {
  double value = 0;
  const char* const end = cell.data() + cell.size();
  // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): `end` gives the size
  if (cell.empty() || read_double(cell.data(), end, value) != end || !std::isfinite(value)) {
    return {};
  }
  return {value, cell.find('.') == std::string_view::npos ? Spelling::no_mark : Spelling::point};
}

/// Reads a number that has a leading +, a Unicode minus, a decimal comma or Fortran's exponent D.
inline Number parse_respelled_number(std::string_view cell) {
  std::array<char, 128> plain;  // not cleared: this runs for each cell of a decimal-comma file
  std::size_t size = 0;
  bool comma = false;
  if (cell.size() > plain.size() || cell.starts_with("+-") || cell.starts_with("+\xE2")) {
    return {};
  }
  for (std::size_t i = cell.starts_with('+') ? 1 : 0; i < cell.size(); ++i) {
    char c = cell[i];
    if (c == ',' && i > 0 && i + 1 < cell.size() && is_digit(cell[i - 1]) &&
        is_digit(cell[i + 1])) {
      c = '.';
      comma = true;
    } else if (c == 'D' || c == 'd') {
      c = 'e';
    } else if (c == unicode_minus[0] && cell.substr(i).starts_with(unicode_minus)) {
      c = '-';
      i += unicode_minus.size() - 1;
    }
    plain[size++] = c;
  }
  Number found = parse_plain_number({plain.data(), size});
  if (comma && found.spelling == Spelling::point) {
    found.spelling = Spelling::comma;
  }
  return found;
}

inline std::string_view without_sign(std::string_view cell) {
  if (cell.starts_with(unicode_minus)) {
    return cell.substr(unicode_minus.size());
  }
  return cell.substr(cell.starts_with('-') || cell.starts_with('+') ? 1 : 0);
}

inline Number parse_ungrouped_number(std::string_view cell) {
  const Number plain = parse_plain_number(cell);
  return plain.spelling != Spelling::not_a_number ? plain : parse_respelled_number(cell);
}

/// Reads 1,234.5, 1.234.567, 1 234,5 or 1'234: groups of three digits, all after the same mark.
inline Number parse_grouped_number(std::string_view cell) {
  static constexpr std::array<std::string_view, 8> marks{
      ",", ".", " ", "'", "\xC2\xA0", "\xE2\x80\xAF", "\xE2\x80\x89", "\xE2\x80\x99"};
  std::string_view rest = without_sign(cell);
  const std::size_t lead = leading_digits(rest).size();
  rest.remove_prefix(lead);
  const auto* const mark = std::find_if(marks.data(), marks.data() + marks.size(),
                                        [&](auto one) { return rest.starts_with(one); });
  if (lead == 0 || lead > 3 || without_sign(cell)[0] == '0' ||
      mark == marks.data() + marks.size()) {
    return {};
  }
  std::string plain(cell.substr(0, cell.size() - rest.size()));
  while (rest.starts_with(*mark) && leading_digits(rest.substr(mark->size())).size() == 3) {
    plain += rest.substr(mark->size(), 3);
    rest.remove_prefix(mark->size() + 3);
  }
  const bool has_groups = plain.size() + rest.size() < cell.size();
  if (!has_groups || rest.starts_with(*mark) ||
      (!rest.empty() && rest[0] != '.' && rest[0] != ',')) {
    return {};
  }
  Number found = parse_ungrouped_number(plain.append(rest));
  if (found.spelling == Spelling::no_mark && (*mark == "," || *mark == ".")) {
    found.spelling = *mark == "," ? Spelling::point : Spelling::comma;
  }
  return found;
}

inline Number parse_number(std::string_view cell) {
  const Number found = parse_ungrouped_number(cell);
  return found.spelling != Spelling::not_a_number ? found : parse_grouped_number(cell);
}

inline bool is_number(std::string_view cell) {
  return parse_number(cell).spelling != Spelling::not_a_number;
}

/// Whether the mark of a number could also group thousands, as in 1,234 and 12.500.
inline bool may_be_grouped(std::string_view cell) {
  const std::string_view digits = without_sign(cell);
  if (digits.size() < 5 || digits.size() > 7 || digits[0] == '0') {
    return false;
  }
  const char mark = digits[digits.size() - 4];
  return (mark == '.' || mark == ',') &&
         std::count_if(digits.begin(), digits.end(), is_digit) + 1 == std::ssize(digits);
}

}  // namespace modcomb::detail::csv
