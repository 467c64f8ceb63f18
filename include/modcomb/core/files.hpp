#pragma once

// The one way in which the library writes a file: beside the target, and then by a rename, so that
// even a crash leaves either the old file or the new one.

#include <cerrno>
#include <charconv>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <functional>
#include <locale>
#include <modcomb/core/files/draft.hpp>
#include <modcomb/core/files/refuse_file.hpp>
#include <sstream>
#include <string>
#include <string_view>
#include <system_error>

namespace modcomb::detail {

using WriteContents = std::function<void(std::ostream&)>;

/// Refuses `path` unless `error`, a value of `errno`, is 0.
inline void check_file_call(const std::filesystem::path& path, int error, std::string_view problem,
                            std::string_view advice = "") {
  if (error != 0) {
    refuse_file(path, problem, " (", std::generic_category().message(error), ")", advice);
  }
}

/// Follows symbolic links to their end, which need not exist yet. It stops at one in /proc, where
/// /dev/stdout leads, since the file behind that is being written by whoever opened it.
inline std::filesystem::path follow_links(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  constexpr int most_links = 40;  // as in Linux
  std::error_code error;
  fs::path target = path;
  for (int links = 0; fs::is_symlink(target, error); ++links) {
    if (fs::canonical(target.parent_path() / ".", error).string().starts_with("/proc/")) {
      break;
    }
    target = target.parent_path() / fs::read_symlink(target, error);
    if (error || links == most_links) {
      refuse_file(path, "is a link that cannot be followed; expected one that leads to a file");
    }
  }
  return target;
}

/// Refuses anything but a free name, or a regular file that may be written and has no other name.
inline void check_replaceable(const std::filesystem::path& path,
                              const std::filesystem::path& target) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::file_status old = fs::symlink_status(target, error);
  if (old.type() == fs::file_type::not_found) {
    return;
  }
  check_file_call(path, error.value(), "cannot be written");
  if (!fs::is_regular_file(old)) {
    refuse_file(path, "is not a regular file, so it is not replaced");
  }
  // A rename asks only for the folder's permission, and root may open even a file without any.
  constexpr fs::perms writable =
      fs::perms::owner_write | fs::perms::group_write | fs::perms::others_write;
  if ((old.permissions() & writable) == fs::perms::none || !std::ofstream(target, std::ios::app)) {
    refuse_file(path, "is read-only, so it cannot be written");
  }
  if (const auto names = fs::hard_link_count(target, error); !error && names > 1) {
    refuse_file(path, "has ", names, " hard links, of which a new file would replace only one; ",
                "expected a file with one name, so remove it first");
  }
}

/// Makes or replaces the file at `path` with what `write` puts into a stream in the "C" locale.
/// On failure it throws `FileError`, and the old file stays whole. docs/files.md lists the cases.
inline void replace_file(const std::filesystem::path& path, const WriteContents& write) {
  const std::filesystem::path target = follow_links(path);
  const auto fill = [&](std::ostream& out) {
    out.imbue(std::locale::classic());
    write(out);
    if (!out.flush()) {
      refuse_file(path, "could not be written whole; is the disk full?");
    }
  };
  std::error_code error;
#if defined(__unix__) || defined(__APPLE__)
  // /dev/stdout and /dev/fd/N get the bytes as if they were printed, so a log is added to.
  if (std::filesystem::equivalent(target.parent_path(), "/dev/fd", error)) {
    const std::string name = target.filename().string();
    int descriptor = -1;
    std::from_chars(name.data(), name.data() + name.size(), descriptor);
    std::ostringstream bytes;
    fill(bytes);
    std::fflush(stdout);
    check_file_call(path, write_all(descriptor, bytes.str()), "could not be written whole");
    return;
  }
#endif
  check_replaceable(path, target);
  const Draft draft(target);
  constexpr std::string_view advice = "; expected a folder that exists and may be written to";
  check_file_call(path, draft.creation_error(), "cannot be written", advice);
  std::ofstream file(draft.path(), std::ios::binary);
  check_file_call(path, file ? 0 : errno, "cannot be written", advice);
  fill(file);
  file.close();
  check_file_call(path, file ? 0 : errno, "could not be written whole");
  check_file_call(path, draft.take_permissions(), "cannot keep its owner and permissions",
                  "; expected a file of your own, so remove it first");
  check_file_call(path, draft.flush(), "could not be written whole");
  if (std::filesystem::rename(draft.path(), target, error); error) {
    refuse_file(path, "could not be replaced (", error.message(), ")");
  }
}

}  // namespace modcomb::detail
