#pragma once

#include <filesystem>
#include <fstream>
#include <functional>
#include <locale>
#include <modcomb/detail/checks.hpp>
#include <random>
#include <system_error>

#if __has_include(<unistd.h>)
#include <fcntl.h>
#include <unistd.h>
#endif

namespace modcomb::detail {

template <class... Pieces>
[[noreturn]] void refuse_file(const std::filesystem::path& path, const Pieces&... pieces) {
  throw FileError(text(path.string(), ": ", pieces...));
}

/// So that a crash cannot leave the new name on data that never reached the disk.
inline bool flush_to_disk([[maybe_unused]] const std::filesystem::path& path) {
#if __has_include(<unistd.h>)
  const int descriptor = ::open(path.c_str(), O_WRONLY | O_CLOEXEC);
  const bool flushed = descriptor >= 0 && ::fsync(descriptor) == 0;
  ::close(descriptor);
  return flushed;
#else
  return true;
#endif
}

/// Writes beside `path` and then renames, so that a failure leaves the old file whole.
inline void replace_file(const std::filesystem::path& path,
                         const std::function<void(std::ostream&)>& write) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status old = fs::status(path, error);
  if (fs::exists(old) && !fs::is_regular_file(old)) {
    refuse_file(path, "is not a regular file, so it is not replaced");
  }
  const fs::path target = fs::exists(old) ? fs::canonical(path) : path;  // a link stays a link
  const fs::path draft = target.parent_path() / text(".modcomb-", std::random_device{}(), ".tmp");
  try {
    std::ofstream file(draft, std::ios::binary);
    if (!file) {
      refuse_file(path, "cannot be written; expected a folder that exists and may be written to");
    }
    if (fs::exists(old)) {
      fs::permissions(draft, old.permissions() | fs::perms::owner_write, error);
    }
    file.imbue(std::locale::classic());
    write(file);
    file.close();
    if (!file || !flush_to_disk(draft)) {
      refuse_file(path, "could not be written whole; is the disk full?");
    }
    if (fs::rename(draft, target, error); error) {
      refuse_file(path, "could not be replaced: ", error.message());
    }
  } catch (...) {
    fs::remove(draft, error);
    throw;
  }
}

}  // namespace modcomb::detail
