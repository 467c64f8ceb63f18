#pragma once

// The version of the format of model files.

namespace modcomb {

/// The format version of the files that this release writes. It opens those of all earlier ones.
inline constexpr int model_file_version = 1;

}  // namespace modcomb
