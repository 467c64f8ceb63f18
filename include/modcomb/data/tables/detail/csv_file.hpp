#pragma once

// Reads the bytes of a CSV file into memory.

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <modcomb/core/files/refuse_file.hpp>
#include <modcomb/data/tables/detail/csv_limits.hpp>
#include <string>
#include <string_view>
#include <system_error>

namespace modcomb::detail::csv {

inline void check_size(const std::filesystem::path& path, std::uintmax_t bytes,
                       std::uintmax_t most = max_file_bytes) {
  if (bytes > most) {
    refuse_file(path, "is ", bytes, " bytes long; expected at most ", most);
  }
}

inline std::string read_bytes(const std::filesystem::path& path,
                              std::string_view expected = "a CSV file",
                              std::uintmax_t most_bytes = max_file_bytes) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found) {
    refuse_file(path, "does not exist; expected ", expected);
  }
  if (!error && !fs::is_regular_file(status)) {
    refuse_file(path, fs::is_directory(status) ? "is a directory" : "is not a regular file",
                "; expected ", expected);
  }
  const std::uintmax_t size = fs::file_size(path, error);
  std::ifstream file(path, std::ios::binary);
  if (error || !file) {
    refuse_file(path, "cannot be opened; expected a file that may be read");
  }
  check_size(path, size, most_bytes);
  std::string bytes(size, '\0');
  if (!file.read(bytes.data(), static_cast<std::streamsize>(size))) {
    refuse_file(path, "could not be read whole; expected ", size, " bytes");
  }
  return bytes;
}

}  // namespace modcomb::detail::csv
