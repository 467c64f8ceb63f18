#pragma once

// Detects the encoding of a file's bytes, and converts them to UTF-8.

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <modcomb/core/files/refuse_file.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail::csv {

inline constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

inline void append_utf8(std::string& out, std::uint32_t code) {
  if (code < 0x80) {
    out += static_cast<char>(code);
    return;
  }
  constexpr std::array<std::uint32_t, 4> leads{0, 0xC0, 0xE0, 0xF0};
  unsigned following = 1 + (code >= 0x800 ? 1 : 0) + (code >= 0x10000 ? 1 : 0);
  out += static_cast<char>(leads[following] | (code >> (6 * following)));
  while (following-- > 0) {
    out += static_cast<char>(0x80U | ((code >> (6 * following)) & 0x3FU));
  }
}

inline bool continues_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80;
}

inline bool is_utf8(std::string_view bytes) {
  while (!bytes.empty()) {
    if (constexpr std::size_t block = 32; bytes.size() >= block) {
      std::array<std::uint64_t, block / 8> words{};
      std::memcpy(words.data(), bytes.data(), block);
      if (((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080U) == 0) {  // all ASCII
        bytes.remove_prefix(block);
        continue;
      }
    }
    const auto lead = static_cast<unsigned char>(bytes.front());
    const std::size_t size =
        1 + (lead >= 0xC2 ? 1 : 0) + (lead >= 0xE0 ? 1 : 0) + (lead >= 0xF0 ? 1 : 0);
    if ((lead >= 0x80 && lead < 0xC2) || lead > 0xF4 || size > bytes.size() ||
        !std::all_of(bytes.begin() + 1, bytes.begin() + size, continues_character)) {
      return false;
    }
    bytes.remove_prefix(size);
  }
  return true;
}

inline std::string from_windows_1252(std::string_view bytes) {
  // Windows-1252 differs from Latin-1 only in the bytes 0x80 to 0x9F.
  constexpr std::u16string_view from_0x80 =
      u"\u20AC\uFFFD\u201A\u0192\u201E\u2026\u2020\u2021\u02C6\u2030\u0160\u2039\u0152\uFFFD\u017D"
      u"\uFFFD\uFFFD\u2018\u2019\u201C\u201D\u2022\u2013\u2014\u02DC\u2122\u0161\u203A\u0153\uFFFD"
      u"\u017E\u0178";
  std::string out;
  out.reserve(bytes.size());
  for (const char byte : bytes) {
    const auto code = static_cast<unsigned char>(byte);
    append_utf8(out, code >= 0x80 && code < 0xA0 ? from_0x80[code - 0x80] : code);
  }
  return out;
}

struct CodeUnit {
  std::size_t bytes = 1;
  bool big_endian = false;
};

/// Tells UTF-16 and UTF-32 from encodings whose unit is one byte.
inline CodeUnit find_code_unit(std::string_view bytes) {
  if (bytes.starts_with({"\xFF\xFE\0\0", 4}) || bytes.starts_with({"\0\0\xFE\xFF", 4})) {
    return {4, bytes[0] == 0};
  }
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) {
    return {2, bytes[0] == '\xFE'};
  }
  // There is no byte-order mark. In UTF-16, digits and separators have a zero byte on one side.
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < sample; ++i) {
    zeros[i % 2] += bytes[i] == 0 ? 1 : 0;
  }
  return {std::max(zeros[0], zeros[1]) > sample / 4 ? 2U : 1U, zeros[0] > zeros[1]};
}

/// Converts UTF-16 or UTF-32. A code that is no character becomes U+FFFD.
inline std::string from_wide(const std::filesystem::path& path, std::string_view bytes,
                             CodeUnit unit) {
  if (bytes.size() % unit.bytes != 0) {
    refuse_file(path, "ends inside a UTF-", 8 * unit.bytes, " character; expected whole text");
  }
  const auto code_at = [&](std::size_t at) {
    std::uint32_t code = 0;
    for (std::size_t i = 0; i < unit.bytes && at < bytes.size(); ++i) {
      const char byte = bytes[at + (unit.big_endian ? i : unit.bytes - 1 - i)];
      code = (code << 8U) | static_cast<unsigned char>(byte);
    }
    return code;
  };
  std::string out;
  out.reserve(bytes.size() / unit.bytes);
  for (std::size_t at = 0; at < bytes.size(); at += unit.bytes) {
    std::uint32_t code = code_at(at);
    if (code >> 10U == 0x36 && code_at(at + unit.bytes) >> 10U == 0x37) {  // a surrogate pair
      at += unit.bytes;
      code = 0x10000 + ((code & 0x3FFU) << 10U) + (code_at(at) & 0x3FFU);
    }
    append_utf8(out, code >> 11U == 0x1B || code > 0x10FFFF ? 0xFFFD : code);
  }
  return out;
}

/// Returns UTF-8 text without a byte-order mark, and refuses a binary file.
inline std::string decode(const std::filesystem::path& path, std::string bytes) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0") ||
      bytes.starts_with("\x1F\x8B")) {
    refuse_file(path, "is a workbook or an archive; expected text, so save or unpack it as CSV");
  }
  if (const CodeUnit unit = find_code_unit(bytes); unit.bytes > 1) {
    bytes = from_wide(path, bytes, unit);
  }
  if (const std::size_t zero = bytes.find('\0'); zero != std::string::npos) {
    refuse_file(path, "line ", 1 + std::count(bytes.data(), bytes.data() + zero, '\n'),
                " holds a zero byte, as binary files do; expected text");
  }
  std::size_t start = 0;
  while (std::string_view(bytes).substr(start).starts_with(byte_order_mark)) {
    start += byte_order_mark.size();
  }
  bytes.erase(0, start);
  if (bytes.ends_with('\x1A')) {  // DOS's end of file
    bytes.pop_back();
  }
  if (!is_utf8(bytes)) {
    return from_windows_1252(bytes);
  }
  return bytes;
}

}  // namespace modcomb::detail::csv
