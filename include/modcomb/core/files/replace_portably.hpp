#pragma once

// Replaces a file with the standard library alone, for systems that lack POSIX.

#include <filesystem>
#include <fstream>
#include <locale>
#include <modcomb/core/files/destination.hpp>
#include <system_error>

namespace modcomb::detail {

/// Writes a draft and renames it. The standard library cannot hand on the old file's owner.
inline void replace_portably(const std::filesystem::path& path, const WriteContents& write) {
  check_replaceable(path);
  const std::filesystem::path target = follow_links(path);
  const std::filesystem::path draft = draft_beside(target);
  const DraftRemover remover(draft);
  std::ofstream file(draft, std::ios::binary);
  if (!file) {
    refuse_file(path, "cannot be written; expected a folder that exists and may be written to");
  }
  file.imbue(std::locale::classic());
  write(file);
  file.close();
  if (!file) {
    refuse_file(path, "could not be written whole; is the disk full?");
  }
  std::error_code error;
  if (std::filesystem::rename(draft, target, error); error) {
    refuse_file(path, "could not be replaced: ", error.message());
  }
}

}  // namespace modcomb::detail
