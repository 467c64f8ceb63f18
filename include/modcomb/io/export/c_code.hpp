#pragma once

// Any system in time whose functions write their C, as C99 with no heap and no library but math.h.
//
//     export_c("firmware", found.model, {.real = RealType::c_float});  // model.h and model.c

#include <filesystem>
#include <modcomb/core/files.hpp>
#include <modcomb/io/export/detail/c_files.hpp>
#include <modcomb/io/export/options.hpp>
#include <string>

namespace modcomb {

/// The text of PREFIX.h and PREFIX.c.
struct CCode {
  std::string header;
  std::string source;
};

/// Throws `InvalidArgument`, naming the part, if the model has one without C.
template <DynamicalSystem M>
[[nodiscard]] CCode to_c(const M& model, const ExportOptions& options = {}) {
  const SystemDescription system = detail::describe(model);
  const detail::CFiles files(system, options, detail::default_given(model));
  return {files.header(), files.source()};
}

/// Writes both files into a folder that exists. One that cannot be written throws `FileError`.
template <DynamicalSystem M>
void export_c(const std::filesystem::path& folder, const M& model,
              const ExportOptions& options = {}) {
  const CCode code = to_c(model, options);
  detail::replace_file(folder / (options.prefix + ".h"),
                       [&](std::ostream& file) { file << code.header; });
  detail::replace_file(folder / (options.prefix + ".c"),
                       [&](std::ostream& file) { file << code.source; });
}

}  // namespace modcomb
