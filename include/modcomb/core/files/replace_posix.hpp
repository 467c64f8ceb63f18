#pragma once

// Replaces a file on a POSIX system, and keeps its owner, group, permissions and hard links.

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/xattr.h>
#endif

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstdio>
#include <filesystem>
#include <locale>
#include <modcomb/core/descriptor.hpp>
#include <modcomb/core/files/destination.hpp>
#include <ostream>
#include <sstream>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

namespace modcomb::detail {

using FileStatus = struct ::stat;

/// Refuses `path` unless `error`, a value of `errno`, is 0.
inline void check_file_call(const std::filesystem::path& path, int error, std::string_view problem,
                            std::string_view advice = "") {
  if (error != 0) {
    refuse_file(path, problem, " (", std::generic_category().message(error), ")", advice);
  }
}

/// Returns 0, or the `errno`.
inline int stream_to(int descriptor, const WriteContents& write) {
  DescriptorBuffer buffer(descriptor);
  std::ostream out(&buffer);
  out.imbue(std::locale::classic());
  write(out);
  return buffer.finish();
}

/// Returns 0, or the `errno`. Some file systems report a full disk only here.
inline int flush_to_disk(int descriptor) { return ::fsync(descriptor) == 0 ? 0 : errno; }

/// Writes where the descriptor stands, as printing would. So a log is added to, not replaced.
inline void write_to_descriptor(const std::filesystem::path& path,
                                const std::filesystem::path& entry, const WriteContents& write) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::path folder = fs::canonical(entry.parent_path(), error);
  if (folder != "/dev/fd" && folder != fs::canonical("/proc/self/fd", error) &&
      folder != fs::canonical("/proc/thread-self/fd", error)) {
    refuse_file(path, "is a descriptor of another process, so it is not replaced");
  }
  const std::string name = entry.filename().string();
  int descriptor = -1;
  std::from_chars(name.data(), name.data() + name.size(), descriptor);
  std::fflush(stdout);  // what was printed before must come first
  check_file_call(path, stream_to(descriptor, write), "could not be written whole");
}

inline bool has_access_control_list([[maybe_unused]] int descriptor) {
#ifdef __linux__
  return ::fgetxattr(descriptor, "system.posix_acl_access", nullptr, 0) > 0;
#else
  return false;
#endif
}

/// Gives the draft the owner, group and permissions of the old file. Returns false if the draft
/// cannot stand in for it, as when only root could set that owner.
inline bool copy_identity(const Descriptor& old, const Descriptor& draft) {
  FileStatus from{};
  FileStatus to{};
  if (::fstat(old.number(), &from) != 0 || ::fstat(draft.number(), &to) != 0 || from.st_nlink > 1 ||
      has_access_control_list(old.number()) || has_access_control_list(draft.number())) {
    return false;
  }
  const bool same_owner = from.st_uid == to.st_uid && from.st_gid == to.st_gid;
  return (same_owner || ::fchown(draft.number(), from.st_uid, from.st_gid) == 0) &&
         (from.st_mode == to.st_mode || ::fchmod(draft.number(), from.st_mode & 07777U) == 0);
}

/// Writes a draft, flushes it and renames it to `target`, so that even a crash leaves either the
/// old file or the new one. Returns false, with nothing changed, if the file `old` exists and
/// cannot be replaced in this way.
inline bool replace_by_renaming(const std::filesystem::path& path,
                                const std::filesystem::path& target, const Descriptor& old,
                                const WriteContents& write) {
  const bool exists = old.error() == 0;
  const std::filesystem::path name = draft_beside(target);
  // The draft of an existing file is private until it has that file's permissions.
  const Descriptor draft(name, O_WRONLY | O_CREAT | O_EXCL, exists ? 0600 : 0666);
  if (exists && (draft.error() == EACCES || draft.error() == EPERM || draft.error() == EROFS)) {
    return false;
  }
  check_file_call(path, draft.error(), "cannot be written",
                  "; expected a folder that exists and may be written to");
  const DraftRemover remover(name);
  if (exists && !copy_identity(old, draft)) {
    return false;
  }
  check_file_call(path, stream_to(draft.number(), write), "could not be written whole");
  check_file_call(path, flush_to_disk(draft.number()), "could not be written whole");
  const int error = std::rename(name.c_str(), target.c_str()) == 0 ? 0 : errno;
  if (exists && error == EBUSY) {  // the file is a mount point, as is common in containers
    return false;
  }
  check_file_call(path, error, "could not be replaced");
  return true;
}

/// Returns 0, or the `errno`.
inline int write_at(int descriptor, std::size_t offset, std::string_view bytes) {
  if (::lseek(descriptor, static_cast<off_t>(offset), SEEK_SET) < 0) {
    return errno;
  }
  const int error = write_all(descriptor, bytes);
  return error != 0 ? error : flush_to_disk(descriptor);
}

/// Writes into the old file itself, and puts its bytes back if that fails. The file grows first,
/// so that a full disk shows before any old byte is touched.
inline void overwrite_in_place(const std::filesystem::path& path, const WriteContents& write) {
  std::ostringstream out;
  out.exceptions(std::ios::badbit);  // otherwise a lack of memory would cut the contents short
  out.imbue(std::locale::classic());
  write(out);
  const std::string fresh = std::move(out).str();

  const Descriptor file(path, O_RDWR);
  std::string old;
  check_file_call(path, file.error() != 0 ? file.error() : read_all(file.number(), old),
                  "cannot be backed up", ", so it is not replaced");
  const auto resize = [&](std::size_t bytes) {
    return ::ftruncate(file.number(), static_cast<off_t>(bytes)) == 0 ? 0 : errno;
  };
  const std::size_t overlap = std::min(old.size(), fresh.size());
  int error = write_at(file.number(), overlap, std::string_view(fresh).substr(overlap));
  if (error == 0) {
    error = write_at(file.number(), 0, std::string_view(fresh).substr(0, overlap));
  }
  if (error == 0) {
    error = resize(fresh.size());
  }
  if (error != 0) {
    resize(old.size());
    write_at(file.number(), 0, std::string_view(old).substr(0, overlap));
    std::string restored;
    const bool is_whole = ::lseek(file.number(), 0, SEEK_SET) == 0 &&
                          read_all(file.number(), restored) == 0 && restored == old;
    check_file_call(path, error, "could not be written whole",
                    is_whole ? "" : ", and its old contents could not be put back");
  }
}

inline void replace_posix(const std::filesystem::path& path, const WriteContents& write) {
  const std::filesystem::path target = follow_links(path);
  if (names_descriptor(target)) {
    write_to_descriptor(path, target, write);
    return;
  }
  check_replaceable(path);
  // A rename needs only the folder's permission, so opening asks for that of the file.
  const Descriptor old(target, O_WRONLY);
  if (old.error() != ENOENT) {
    check_file_call(path, old.error(), "cannot be written");
  }
  if (!replace_by_renaming(path, target, old, write)) {
    overwrite_in_place(path, write);
  }
}

}  // namespace modcomb::detail
