#pragma once

// POSIX file descriptors that close themselves, and transfers that are never cut short.

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace modcomb::detail {

/// An open file. If it could not be opened, `error` gives the `errno`.
class Descriptor {
 public:
  Descriptor(const std::filesystem::path& path, int flags, mode_t mode = 0)
      : number_(::open(path.c_str(), flags | O_CLOEXEC, mode)), error_(number_ < 0 ? errno : 0) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (number_ >= 0) {
      ::close(number_);
    }
  }

  [[nodiscard]] int number() const { return number_; }
  [[nodiscard]] int error() const { return error_; }

 private:
  int number_;
  int error_;
};

/// Linux shortens a transfer of 2 GiB or more, and macOS refuses it.
inline constexpr std::size_t largest_transfer = std::size_t{1} << 30U;

/// Writes all the bytes at the descriptor's position. Returns 0, or the `errno`.
inline int write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const std::string_view piece = bytes.substr(0, largest_transfer);
    const ssize_t count = ::write(descriptor, piece.data(), piece.size());
    if (count < 0 && errno != EINTR) {
      return errno;
    }
    bytes.remove_prefix(count < 0 ? 0 : count);
  }
  return 0;
}

/// Appends the rest of the file to `bytes`. Returns 0, or the `errno`.
inline int read_all(int descriptor, std::string& bytes) {
  std::string piece(65'536, '\0');
  while (const ssize_t count = ::read(descriptor, piece.data(), piece.size())) {
    if (count < 0 && errno != EINTR) {
      return errno;
    }
    bytes.append(piece, 0, count < 0 ? 0 : count);
  }
  return 0;
}

}  // namespace modcomb::detail
