#pragma once

// Collects the end of what a program prints, for error messages.

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <string>
#include <system_error>
#include <utility>

namespace modcomb::detail {

/// Throws `std::system_error` unless `error`, a value of `errno`, is 0.
inline void check_system_call(int error) {
  if (error != 0) {
    throw std::system_error(error, std::generic_category());
  }
}

/// A pipe that keeps only the end of what goes through it.
class OutputTail {
 public:
  OutputTail() {
#ifdef __linux__
    // In one step, so that a program that another thread starts cannot inherit the pipe.
    check_system_call(::pipe2(ends_.data(), O_CLOEXEC) == 0 ? 0 : errno);
#else
    check_system_call(::pipe(ends_.data()) == 0 ? 0 : errno);
    for (const int end : ends_) {
      ::fcntl(end, F_SETFD, FD_CLOEXEC);
    }
#endif
  }

  OutputTail(const OutputTail&) = delete;
  OutputTail& operator=(const OutputTail&) = delete;

  ~OutputTail() {
    close(ends_[0]);
    close(ends_[1]);
  }

  [[nodiscard]] int reading_end() const { return ends_[0]; }
  [[nodiscard]] int writing_end() const { return ends_[1]; }
  [[nodiscard]] bool has_ended() const { return ends_[0] < 0; }
  void close_writing_end() { close(ends_[1]); }

  void read_some() {
    std::array<char, 16'384> buffer{};
    const ssize_t count = ::read(ends_[0], buffer.data(), buffer.size());
    if (count > 0) {
      kept_.append(buffer.data(), count);
      if (kept_.size() > kept_bytes) {
        kept_.replace(0, kept_.size() - kept_bytes, "...");
      }
    } else if (count == 0 || errno != EINTR) {
      close(ends_[0]);
    }
  }

  /// The text that was kept, after a line break; or "" if there is none.
  [[nodiscard]] std::string lines() const {
    const std::string trimmed = kept_.substr(0, kept_.find_last_not_of(" \r\n") + 1);
    return trimmed.empty() ? "" : "\n" + trimmed;
  }

 private:
  static void close(int& end) {
    if (end >= 0) {
      ::close(std::exchange(end, -1));
    }
  }

  static constexpr std::size_t kept_bytes = 2000;
  std::array<int, 2> ends_{-1, -1};
  std::string kept_;
};

}  // namespace modcomb::detail
