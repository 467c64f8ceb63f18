#pragma once

// Compiles the source of an FMU, with a compiler that takes the flags of GCC.

#include <fstream>
#include <iterator>
#include <modcomb/compat/detail/process.hpp>
#include <modcomb/compat/detail/temporary_folder.hpp>
#include <modcomb/core/files.hpp>
#include <modcomb/io/export/options.hpp>
#include <modcomb/io/export/zip.hpp>
#include <string>

namespace modcomb::detail {

/// Takes the place of the standard's fmi2Functions.h, with the few types that the source needs.
inline constexpr const char* fmi_types = R"(#include <stddef.h>
typedef void *fmi2Component, *fmi2FMUstate;
typedef unsigned int fmi2ValueReference;
typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean;
typedef const char *fmi2String;
typedef char fmi2Byte;
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef int fmi2StatusKind;
typedef struct {
  void (*logger)(void *, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
  void (*unused[3])(void);
  void *componentEnvironment;
} fmi2CallbackFunctions;
typedef struct {
  fmi2Boolean unused[4], nextEventTimeDefined;
  fmi2Real nextEventTime;
} fmi2EventInfo;
)";

/// Makes the compiler write the place of its binary into it, as
/// "modcomb-binary:FOLDER/*.EXTENSION". Section 2.3 of FMI 2.0.4 keeps names such as linux64 for
/// x86, and gives all other processors the platform tuples of FMI 3.0.
inline constexpr const char* platform_mark = R"(
#if defined(_WIN32)
#define X86(bits) "win" bits
#define TUPLE(processor) processor "-windows"
#define EXTENSION ".dll"
#elif defined(__APPLE__)
#define X86(bits) "darwin" bits
#define TUPLE(processor) processor "-darwin"
#define EXTENSION ".dylib"
#elif defined(__linux__) && !defined(__ANDROID__)
#define X86(bits) "linux" bits
#define TUPLE(processor) processor "-linux"
#define EXTENSION ".so"
#else
#error "FMI has no folder for the operating system that this compiler targets"
#endif

#if defined(__x86_64__) && !defined(__ILP32__)
#define FOLDER X86("64")
#elif defined(__i386__)
#define FOLDER X86("32")
#elif defined(__aarch64__)
#define FOLDER TUPLE("aarch64")
#elif defined(__arm__)
#define FOLDER TUPLE("aarch32")
#else
#error "modcomb knows no FMI folder for the processor that this compiler targets"
#endif

const char modcomb_binary[] = "modcomb-binary:" FOLDER "/*" EXTENSION;
)";

/// Throws `ProgramError` if the compiler fails.
inline ZipEntry fmu_binary(const std::string& source, const ExportOptions& options) {
  ProgramOutcome outcome;
  std::string bytes;
  {
    const DeferredSignals signals;  // so that Ctrl-C leaves no folder behind
    const TemporaryFolder folder;
    const std::string code = folder.file("fmu.c");
    const std::string library = folder.file("fmu.bin");
    replace_file(code, [&](std::ostream& file) { file << source; });
    replace_file(folder.file("fmi2Functions.h"),
                 [](std::ostream& file) { file << fmi_types << platform_mark; });
    outcome = run_program(
        {options.compiler, "-std=c99", "-O2", "-fPIC", "-shared", "-o", library, code, "-lm"}, 600);
    std::ifstream built(library, std::ios::binary);
    bytes.assign(std::istreambuf_iterator<char>(built), {});
  }
  const std::string mark = "modcomb-binary:";
  const std::size_t found = bytes.find(mark);
  if (!outcome.failure.empty() || found == std::string::npos) {
    throw ProgramError(
        text("the C compiler \"", options.compiler, "\" ",
             outcome.failure.empty() ? "wrote no library" : outcome.failure,
             "; expected the compiler option to name one for Linux, macOS or Windows, "
             "or none for an FMU of sources alone",
             outcome.last_words.empty() ? "" : "\n", outcome.last_words));
  }
  std::string name = bytes.c_str() + found + mark.size();  // up to its terminating zero
  return {"binaries/" + name.replace(name.find('*'), 1, options.prefix), bytes};
}

}  // namespace modcomb::detail
