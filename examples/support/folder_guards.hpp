#pragma once

// What keeps a change to a folder whole: a lock against other runs, and a pause of the signals that
// would end this one.

#include <csignal>
#include <filesystem>
#include <modcomb/core/files.hpp>

#if defined(__unix__) || defined(__APPLE__)
#include <sys/file.h>
#endif

namespace example {

#if defined(__unix__) || defined(__APPLE__)

/// Waits until no other process holds the folder. The system frees it if its holder is killed.
class FolderLock {
 public:
  explicit FolderLock(const std::filesystem::path& folder) : folder_(folder, O_RDONLY) {
    ::flock(folder_.number(), LOCK_EX);
  }

 private:
  modcomb::detail::Descriptor folder_;
};

#else

struct FolderLock {
  explicit FolderLock(const std::filesystem::path& /*folder*/) {}
};

#endif

class IgnoredSignal {
 public:
  explicit IgnoredSignal(int number) : number_(number), previous_(std::signal(number, SIG_IGN)) {}
  IgnoredSignal(const IgnoredSignal&) = delete;
  IgnoredSignal& operator=(const IgnoredSignal&) = delete;
  ~IgnoredSignal() { std::signal(number_, previous_); }

 private:
  int number_;
  void (*previous_)(int);
};

}  // namespace example
