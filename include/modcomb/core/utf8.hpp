#pragma once

// Checks and cleans UTF-8, which is the encoding of all text in the library.

#include <algorithm>
#include <bit>
#include <cstddef>
#include <string>
#include <string_view>

namespace modcomb::detail {

inline bool continues_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80;
}

/// It has no early exit, so that the compiler can vectorise it.
inline bool is_ascii(std::string_view bytes) {
  unsigned char bits = 0;
  for (const unsigned char byte : bytes) {
    bits |= byte;
  }
  return bits < 0x80;
}

/// Whether the bytes are well formed, by table 3-7 of the Unicode standard.
inline bool is_utf8(std::string_view bytes) {
  while (!bytes.empty()) {
    if (constexpr std::size_t block = 64;
        bytes.size() >= block && is_ascii(bytes.substr(0, block))) {
      bytes.remove_prefix(block);
      continue;
    }
    const std::size_t size = std::max(1, std::countl_one(static_cast<unsigned char>(bytes[0])));
    const std::string_view letter = bytes.substr(0, size);
    const auto within = [&](const char* first, const char* end) {
      return letter >= first && letter < end;
    };
    // The gaps between these ranges are stray bytes, overlong forms and surrogates.
    const bool is_in_range = within("", "\x80") || within("\xC2", "\xE0") ||
                             within("\xE0\xA0", "\xED\xA0") || within("\xEE", "\xF0") ||
                             within("\xF0\x90", "\xF4\x90");
    if (!is_in_range || letter.size() < size ||
        !std::ranges::all_of(letter.substr(1), continues_character)) {
      return false;
    }
    bytes.remove_prefix(size);
  }
  return true;
}

/// One line of valid UTF-8. Control characters become spaces, and so do those that XML forbids or
/// that reorder the text around them. Stray bytes become question marks.
inline std::string printable(std::string_view name) {
  std::string out;
  while (!name.empty()) {
    std::size_t size = 1;
    while (size < name.size() && size < 4 && !is_utf8(name.substr(0, size))) {
      ++size;
    }
    const std::string_view letter = name.substr(0, size);
    const auto within = [&](std::string_view first, std::string_view last) {
      return letter >= first && letter <= last;
    };
    const bool is_valid = is_utf8(letter);
    // NOLINTBEGIN(misc-misleading-bidirectional)
    const bool is_control =
        letter < " " || within("\x7F", "\xC2\x9F") || within("\xE2\x80\xA8", "\xE2\x80\xAE") ||
        within("\xE2\x81\xA6", "\xE2\x81\xA9") || within("\xEF\xBF\xBE", "\xEF\xBF\xBF");
    // NOLINTEND(misc-misleading-bidirectional)
    const std::string_view shown = is_control ? " " : letter;
    out += is_valid ? shown : "?";
    name.remove_prefix(is_valid ? size : 1);
  }
  return out;
}

}  // namespace modcomb::detail
