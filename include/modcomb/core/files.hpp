#pragma once

// The one way in which the library writes a file.

#include <filesystem>
#include <modcomb/core/files/refuse_file.hpp>

#if defined(__unix__) || defined(__APPLE__)
#include <modcomb/core/files/replace_posix.hpp>
#else
#include <modcomb/core/files/replace_portably.hpp>
#endif

namespace modcomb::detail {

/// Makes or replaces the file at `path` with what `write` puts into a stream in the "C" locale.
/// On failure it throws `FileError`, and the old file stays whole. docs/files.md lists the cases.
inline void replace_file(const std::filesystem::path& path, const WriteContents& write) {
#if defined(__unix__) || defined(__APPLE__)
  replace_posix(path, write);
#else
  replace_portably(path, write);
#endif
}

}  // namespace modcomb::detail
