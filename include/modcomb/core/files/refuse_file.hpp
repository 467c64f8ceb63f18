#pragma once

// Reports a file that cannot be read or written.

#include <filesystem>
#include <modcomb/core/errors.hpp>
#include <modcomb/core/text.hpp>

namespace modcomb::detail {

/// Throws a `FileError` whose message is the path, followed by the pieces.
template <class... Pieces>
[[noreturn]] void refuse_file(const std::filesystem::path& path, const Pieces&... pieces) {
  throw FileError(text(path.string(), ": ", pieces...));
}

/// The same for a fault that an option would mend.
template <class... Pieces>
[[noreturn]] void refuse_file(const std::filesystem::path& path, OptionName option,
                              const Pieces&... pieces) {
  throw FileError(text(path.string(), ": ", pieces...), option);
}

}  // namespace modcomb::detail
