#pragma once

// Compiles the sources of an FMU for this machine, with a compiler that takes the flags of GCC.

#include <fstream>
#include <iterator>
#include <modcomb/compat/detail/process.hpp>
#include <modcomb/compat/detail/temporary_folder.hpp>
#include <modcomb/detail/files.hpp>
#include <modcomb/io/export/detail/fmu_source.hpp>
#include <modcomb/io/export/detail/zip.hpp>
#include <modcomb/io/export/options.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

/// Throws `ProgramError` if the compiler fails.
inline ZipEntry fmu_binary(std::vector<ZipEntry> files, const ExportOptions& options) {
#ifdef __APPLE__
  const std::string name = text("binaries/darwin64/", options.prefix, ".dylib");
#else
  const std::string name = text("binaries/linux", 8 * sizeof(void*), "/", options.prefix, ".so");
#endif
  ProgramOutcome outcome;
  {
    const DeferredSignals signals;  // so that Ctrl-C leaves no folder behind
    const TemporaryFolder folder;
    const std::string library = folder.file("library");
    // Hidden, the model's own functions cannot clash with those of another FMU.
    Names command{options.compiler,      "-std=c99", "-O2",  "-fPIC", "-shared",
                  "-fvisibility=hidden", "-o",       library};
    files.push_back({"fmi2Functions.h", fmi_types});
    for (const ZipEntry& file : files) {
      const std::string path = folder.file(file.name.substr(file.name.find('/') + 1));
      replace_file(path, [&](std::ostream& out) { out << file.bytes; });
      if (file.name.ends_with(".c")) {
        command.push_back(path);
      }
    }
    command.emplace_back("-lm");
    outcome = run_program(command, 600);
    if (outcome.failure.empty()) {
      std::ifstream built(library, std::ios::binary);
      if (built) {
        return {name, std::string(std::istreambuf_iterator<char>(built), {})};
      }
      outcome.failure = "wrote no library";
    }
  }
  throw ProgramError(text("the C compiler \"", options.compiler, "\" ", outcome.failure,
                          "; expected options.compiler to name one, or none for an FMU of sources "
                          "alone",
                          outcome.last_words.empty() ? "" : "\n", outcome.last_words));
}

}  // namespace modcomb::detail
