#pragma once

// A model as an FMU of FMI 2.0, for simulation tools such as Simulink, OpenModelica and FMPy.
//
//     export_fmu("model.fmu", found.model);

#include <filesystem>
#include <modcomb/compat/errors.hpp>
#include <modcomb/io/export/c_code.hpp>
#include <modcomb/io/export/fmu_files.hpp>
#include <vector>

#if defined(__unix__) || defined(__APPLE__)
#include <modcomb/compat/detail/fmu_binary.hpp>
#endif

namespace modcomb {

/// The FMU offers model exchange, and co-simulation too if the model has no direct feedthrough. It
/// holds C source, and a binary unless `options.compiler` is empty. It fails as `export_c` does,
/// and throws `ProgramError` if the binary cannot be built.
template <DynamicalSystem M>
void export_fmu(const std::filesystem::path& path, const M& model,
                const ExportOptions& options = {}) {
  std::vector<detail::ZipEntry> files =
      detail::fmu_files(detail::describe(model), options, detail::default_given(model));
  if (!options.compiler.empty()) {
#if defined(__unix__) || defined(__APPLE__)
    files.push_back(detail::fmu_binary(files.front().bytes, options));
#else
    throw ProgramError(
        "the binary of an FMU is built only on POSIX systems; expected the compiler option to name "
        "none, for an FMU of sources that its importer compiles");
#endif
  }
  detail::replace_file(path, [&](std::ostream& file) { file << detail::zipped(files); });
}

}  // namespace modcomb
