#pragma once

// A ZIP archive whose files are stored as they are (PKWARE's APPNOTE.TXT, section 4.3).

#include <cstdint>
#include <modcomb/core/checks.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb::detail {

struct ZipEntry {
  std::string name;
  std::string bytes;
};

inline std::uint32_t crc32_of(std::string_view bytes) {
  std::uint32_t crc = ~0U;
  for (const char byte : bytes) {
    crc ^= static_cast<unsigned char>(byte);
    for (int bit = 0; bit < 8; ++bit) {
      crc = (crc >> 1U) ^ ((crc & 1U) * 0xEDB88320U);
    }
  }
  return ~crc;
}

/// All files carry the same date, so the same entries give the same bytes.
inline std::string zipped(const std::vector<ZipEntry>& entries) {
  const auto field = [](std::size_t value, int bytes) {
    std::string out;
    for (; bytes > 0; --bytes, value >>= 8U) {
      out += static_cast<char>(value & 0xFFU);
    }
    return out;
  };
  std::string files;
  std::string directory;
  for (const auto& [name, bytes] : entries) {
    // The version needed, no flags, no compression, and midnight of 1 January 1980.
    const std::string common =
        text(field(10, 2), field(0, 6), field(0x21, 2), field(crc32_of(bytes), 4),
             field(bytes.size(), 4), field(bytes.size(), 4), field(name.size(), 2), field(0, 2));
    directory += text("PK\1\2", field(10, 2), common, field(0, 10), field(files.size(), 4), name);
    files += text("PK\3\4", common, name, bytes);
  }
  if (files.size() > 0x7FFFFFFFU) {
    refuse("the archive would have ", files.size(), " bytes; expected less than 2 GB");
  }
  return text(files, directory, "PK\5\6", field(0, 4), field(entries.size(), 2),
              field(entries.size(), 2), field(directory.size(), 4), field(files.size(), 4),
              field(0, 2));
}

}  // namespace modcomb::detail
