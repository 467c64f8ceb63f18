#pragma once

// Finds the file that a path leads to, and checks that it may be replaced.

#include <filesystem>
#include <functional>
#include <modcomb/core/files/refuse_file.hpp>
#include <ostream>
#include <random>
#include <string>
#include <system_error>

namespace modcomb::detail {

/// Writes the whole contents of a file. It may be called more than once.
using WriteContents = std::function<void(std::ostream&)>;

/// Whether the path is an entry of a folder that lists a process's open files, such as /dev/fd/1.
inline bool names_descriptor(const std::filesystem::path& path) {
  if (path.filename().native().empty() ||
      path.filename().string().find_first_not_of("0123456789") != std::string::npos) {
    return false;
  }
  std::error_code error;
  const std::filesystem::path folder = std::filesystem::canonical(path.parent_path(), error);
  return folder == "/dev/fd" ||
         (folder.filename() == "fd" && folder.string().starts_with("/proc/"));
}

/// Follows symbolic links to their end, which need not exist yet. It stops at a descriptor, since
/// the file behind one is being written by whoever opened it.
inline std::filesystem::path follow_links(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  constexpr int most_links = 40;  // as in Linux
  std::error_code error;
  fs::path target = path;
  for (int links = 0; !names_descriptor(target) && fs::is_symlink(target, error); ++links) {
    target = target.parent_path() / fs::read_symlink(target, error);
    if (error || links == most_links) {
      refuse_file(path, "is a link that cannot be followed; expected one that leads to a file");
    }
  }
  return target;
}

/// Refuses anything but a free name or a regular file with a write permission bit. The bits are
/// checked here because the system would let root write without them.
inline void check_replaceable(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status old = fs::status(path, error);
  if (old.type() == fs::file_type::not_found) {
    return;
  }
  if (error) {
    refuse_file(path, "cannot be written: ", error.message());
  }
  if (!fs::is_regular_file(old)) {
    refuse_file(path, "is not a regular file, so it is not replaced");
  }
  constexpr fs::perms writable =
      fs::perms::owner_write | fs::perms::group_write | fs::perms::others_write;
  if ((old.permissions() & writable) == fs::perms::none) {
    refuse_file(path, "is read-only, so it is not replaced");
  }
}

/// A name for the new contents, in the folder of `target`, since only there is a rename atomic.
inline std::filesystem::path draft_beside(const std::filesystem::path& target) {
  return target.parent_path() / text(".modcomb-", std::random_device{}(), ".tmp");
}

/// Removes a draft when it goes out of scope, unless it has been renamed by then.
class DraftRemover {
 public:
  explicit DraftRemover(const std::filesystem::path& draft) : draft_(&draft) {}
  DraftRemover(const DraftRemover&) = delete;
  DraftRemover& operator=(const DraftRemover&) = delete;
  ~DraftRemover() {
    std::error_code ignored;
    std::filesystem::remove(*draft_, ignored);
  }

 private:
  const std::filesystem::path* draft_;
};

}  // namespace modcomb::detail
