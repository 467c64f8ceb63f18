#pragma once

// A private folder for the files of one launch.

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <modcomb/compat/detail/process.hpp>
#include <modcomb/compat/errors.hpp>
#include <modcomb/core/text.hpp>
#include <optional>
#include <string>
#include <system_error>

namespace modcomb::detail {

/// A new folder under TMPDIR that only this user can open. It is removed with all that it holds,
/// even if this program is killed. Throws `ProgramError` if it cannot be made.
class TemporaryFolder {
 public:
  TemporaryFolder() {
    namespace fs = std::filesystem;
    std::error_code error;
    fs::path parent = fs::temp_directory_path(error);
    if (const char* named = std::getenv("TMPDIR")) {  // NOLINT(concurrency-mt-unsafe)
      parent = named;                                 // for the message, if it is missing
    }
    parent = parent.empty() ? "/tmp" : parent;
    std::string name = fs::absolute(parent, error) / "modcomb-XXXXXX";
    if (error || ::mkdtemp(name.data()) == nullptr) {
      const std::string cause = error ? error.message() : std::generic_category().message(errno);
      throw ProgramError(text("no folder for the program's files can be made in ", parent.string(),
                              " (", cause,
                              "); expected TMPDIR to name a folder that may be written to"));
    }
    path_ = name;
    try {
      // A program that is being killed may write one more file, which makes the first try fail.
      watchdog_.emplace(R"(command -p rm -rf -- "$1" || command -p rm -rf -- "$1")", name);
    } catch (const std::system_error& failure) {
      fs::remove(path_, error);
      throw ProgramError("/bin/sh could not be started: " + failure.code().message());
    }
  }

  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] std::string file(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
  std::optional<Watchdog> watchdog_;
};

}  // namespace modcomb::detail
