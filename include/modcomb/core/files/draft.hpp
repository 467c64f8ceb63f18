#pragma once

// The temporary file that holds new contents until they are whole.

#include <filesystem>
#include <modcomb/core/text.hpp>
#include <random>
#include <system_error>

#if defined(__unix__) || defined(__APPLE__)
#include <sys/stat.h>

#include <modcomb/core/descriptor.hpp>
#include <string>
#endif

#ifdef __linux__
#include <sys/xattr.h>
#endif

namespace modcomb::detail {

/// A file beside `target`, since only there is a rename atomic. It goes with this object, unless it
/// has been renamed. Each function returns 0, or the `errno` of its failure.
class Draft {
 public:
  explicit Draft(const std::filesystem::path& target)
      : target_(target),
        path_(target.parent_path() / text(".modcomb-", std::random_device{}(), ".tmp")) {}
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    std::error_code ignored;
    std::filesystem::remove(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

#if defined(__unix__) || defined(__APPLE__)
  [[nodiscard]] int creation_error() const { return file_.error(); }

  /// Some file systems report a full disk only here.
  [[nodiscard]] int flush() const { return ::fsync(file_.number()) == 0 ? 0 : errno; }

  /// Copies the target's mode, and all that decides to whom the mode gives access: the owner, the
  /// group and the access control list. What is already equal is not set, as FAT would refuse that.
  [[nodiscard]] int take_permissions() const {
    const int file = file_.number();
    struct ::stat old {};
    struct ::stat own {};
    if (::stat(target_.c_str(), &old) != 0 || ::fstat(file, &own) != 0) {
      return errno == ENOENT ? 0 : errno;
    }
#ifdef __linux__
    const char* const name = "system.posix_acl_access";
    std::string list(65'536, '\0');  // the most that Linux allows
    const ssize_t size = ::getxattr(target_.c_str(), name, list.data(), list.size());
    ::fremovexattr(file, name);  // the folder may have handed one down
    if (size > 0 && ::fsetxattr(file, name, list.data(), size, 0) != 0) {
      return errno;
    }
#endif
    const bool has_owner = (old.st_uid == own.st_uid && old.st_gid == own.st_gid) ||
                           ::fchown(file, old.st_uid, old.st_gid) == 0;
    return has_owner && (old.st_mode == own.st_mode || ::fchmod(file, old.st_mode) == 0) ? 0
                                                                                         : errno;
  }
#else
  // The standard library can neither flush to the disk nor copy the permissions of Windows.
  [[nodiscard]] static int creation_error() { return 0; }
  [[nodiscard]] static int flush() { return 0; }
  [[nodiscard]] static int take_permissions() { return 0; }
#endif

 private:
  std::filesystem::path target_;
  std::filesystem::path path_;
#if defined(__unix__) || defined(__APPLE__)
  // The draft of an existing file is private until it has that file's permissions.
  Descriptor file_{path_, O_WRONLY | O_CREAT | O_EXCL,
                   static_cast<mode_t>(::access(target_.c_str(), F_OK) == 0 ? 0600 : 0666)};
#endif
};

}  // namespace modcomb::detail
