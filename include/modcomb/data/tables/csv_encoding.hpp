#pragma once

// Turns the bytes of a file into UTF-8. Other encodings need ICU: define MODCOMB_HAS_ICU, and link
// with -licui18n -licuuc.

#include <algorithm>
#include <filesystem>
#include <modcomb/core/files/refuse_file.hpp>
#include <modcomb/core/utf8.hpp>
#include <string>
#include <string_view>
#include <utility>

#ifdef MODCOMB_HAS_ICU
#include <unicode/ucnv.h>
#include <unicode/ucsdet.h>

#include <array>
#include <cstdint>
#include <span>
#endif

namespace modcomb::detail::csv {

inline constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

#ifdef MODCOMB_HAS_ICU

/// Names the encoding of bytes that are not UTF-8. ICU's detector is trusted only on UTF-16 and
/// UTF-32. It tells the others apart by their languages, of which a table of numbers shows too
/// little: a column of "5 µL" in Windows-1252 passes for Chinese.
inline std::string detect_encoding(std::string_view bytes) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  // It knows UTF-16 by a byte-order mark, or by Latin characters within so many bytes. A header in
  // another script may have none, so the end of the last row is tried too.
  constexpr std::size_t window = 32;
  const std::size_t last_row = std::max(bytes.find_last_not_of('\0') + 1, window) - window;
  for (const auto sample : {bytes.substr(0, window), bytes.substr(last_row / 4 * 4, window)}) {
    ucsdet_setText(detector.getAlias(), sample.data(), static_cast<std::int32_t>(sample.size()),
                   &status);
    std::int32_t count = 0;
    const UCharsetMatch** const matches = ucsdet_detectAll(detector.getAlias(), &count, &status);
    for (const UCharsetMatch* const match : std::span(matches, count)) {
      std::string name = ucsdet_getName(match, &status);
      if (name.starts_with("UTF-") && name != "UTF-8" &&
          ucsdet_getConfidence(match, &status) >= 50) {
        return name;
      }
    }
  }
  return "windows-1252";
}

/// Converts piece by piece, as one call of ICU takes at most 2 GB. A code that is no character
/// becomes U+FFFD.
inline std::string convert_to_utf8(const std::filesystem::path& path, std::string_view bytes) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUConverterPointer from(ucnv_open(detect_encoding(bytes).c_str(), &status));
  const icu::LocalUConverterPointer to(ucnv_open("UTF-8", &status));
  constexpr std::size_t piece_bytes = 4096;
  std::array<char, 4 * piece_bytes> converted{};
  std::array<UChar, piece_bytes> pivot{};
  UChar* pivot_source = pivot.data();
  UChar* pivot_target = pivot.data();
  std::string out;
  while (!bytes.empty()) {
    const std::size_t size = std::min(bytes.size(), piece_bytes);
    const char* source = bytes.data();
    char* target = converted.data();
    ucnv_convertEx(to.getAlias(), from.getAlias(), &target, target + converted.size(), &source,
                   source + size, pivot.data(), &pivot_source, &pivot_target,
                   pivot.data() + pivot.size(), /*reset=*/0,
                   /*flush=*/static_cast<UBool>(size == bytes.size()), &status);
    if (status > U_ZERO_ERROR) {
      refuse_file(path, "cannot be converted to UTF-8 (", u_errorName(status), ")");
    }
    out.append(converted.data(), target);
    bytes.remove_prefix(size);
  }
  return out;
}

#else

[[noreturn]] inline std::string convert_to_utf8(const std::filesystem::path& path,
                                                std::string_view /*bytes*/) {
  refuse_file(path,
              "holds bytes that are not UTF-8 text, as UTF-16, Windows-1252 and binary files do; "
              "expected UTF-8. Save it as that, or build with ICU (Debian's libicu-dev): define "
              "MODCOMB_HAS_ICU, and link with -licui18n -licuuc");
}

#endif

inline std::string without_byte_order_marks(std::string bytes) {
  std::size_t start = 0;
  while (std::string_view(bytes).substr(start).starts_with(byte_order_mark)) {
    start += byte_order_mark.size();
  }
  bytes.erase(0, start);
  return bytes;
}

/// Returns UTF-8 text without a byte-order mark, and refuses a binary file.
inline std::string decode(const std::filesystem::path& path, std::string bytes) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0") ||
      bytes.starts_with("\x1F\x8B")) {
    refuse_file(path, "is a workbook or an archive; expected text, so save or unpack it as CSV");
  }
  bytes = without_byte_order_marks(std::move(bytes));
  // Digits in UTF-16 are well-formed UTF-8 too, but they bring zero bytes.
  if (bytes.find('\0') != std::string::npos || !is_utf8(bytes)) {
    bytes = without_byte_order_marks(convert_to_utf8(path, bytes));
    if (const std::size_t zero = bytes.find('\0'); zero != std::string::npos) {
      refuse_file(path, "line ", 1 + std::count(bytes.data(), bytes.data() + zero, '\n'),
                  " holds a zero byte, as binary files do; expected text");
    }
  }
  if (bytes.ends_with('\x1A')) {  // DOS's end of file
    bytes.pop_back();
  }
  return bytes;
}

}  // namespace modcomb::detail::csv
