#pragma once

// Runs matio in a child process. On some damaged files, matio and HDF5 crash, loop or ask for all
// memory, and the parent can then refuse the file instead. Without POSIX, it is run directly.

#include <algorithm>
#include <filesystem>
#include <modcomb/compat/detail/mat_variables.hpp>
#include <utility>
#include <vector>

#if defined(__unix__) || defined(__APPLE__)
#include <sys/resource.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <cstring>
#include <fstream>
#include <modcomb/core/descriptor.hpp>
#include <string>
#include <string_view>
#endif

namespace modcomb::detail::mat {

#if defined(__unix__) || defined(__APPLE__)

/// The child's answer is a series of pieces, each after its length: for each variable its name, its
/// rows and its values. A last piece alone is an error's message, or empty after a success.
inline void send(int pipe, std::string_view piece) {
  const std::size_t size = piece.size();
  write_all(pipe, {reinterpret_cast<const char*>(&size), sizeof size});
  write_all(pipe, piece);
}

inline std::vector<std::string_view> pieces_of(std::string_view answer) {
  std::vector<std::string_view> pieces;
  for (std::size_t size = 0; answer.size() >= sizeof size; answer.remove_prefix(size)) {
    std::memcpy(&size, answer.data(), sizeof size);
    answer.remove_prefix(sizeof size);
    if (size > answer.size()) {
      return {};
    }
    pieces.push_back(answer.substr(0, size));
  }
  return pieces;
}

/// It may use the time and the memory that so many unpacked bytes need.
inline void confine_child(double bytes) {
  for (const int fatal : {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGXCPU}) {
    static_cast<void>(std::signal(fatal, SIG_DFL));
  }
  dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
  const auto set_limit = [](auto resource, double value) {
    const rlimit limit{static_cast<rlim_t>(value), static_cast<rlim_t>(value)};
    setrlimit(resource, &limit);
  };
  set_limit(RLIMIT_CORE, 0);
  set_limit(RLIMIT_CPU, 2 + bytes / 5e7);
  if (double pages = 0; std::ifstream("/proc/self/statm") >> pages) {  // only Linux tells
    set_limit(RLIMIT_AS, pages * static_cast<double>(sysconf(_SC_PAGESIZE)) + 3 * bytes + 3e8);
  }
  Mat_LogInitFunc("modcomb", [](int level, char* /*message*/) {
    logged_errors += level <= (MATIO_LOG_LEVEL_CRITICAL) ? 1 : 0;
  });
}

[[noreturn]] inline void answer_as_child(int pipe, const std::filesystem::path& path,
                                         const Allowance& allowance) {
  try {
    confine_child(
        std::min(allowance.limit(),
                 best_compression * static_cast<double>(std::filesystem::file_size(path))));
    for (const auto& [name, values] : VariableReader(path, allowance).read()) {
      send(pipe, name);
      send(pipe, text(values.rows()));
      send(pipe, {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double)});
    }
    send(pipe, "");
  } catch (const FileError& error) {
    send(pipe, error.what());
  } catch (...) {
    _exit(1);
  }
  _exit(0);
}

inline std::vector<Variable> read_variables(const std::filesystem::path& path,
                                            const Allowance& allowance) {
  std::array<int, 2> ends{-1, -1};
  const pid_t child = pipe(ends.data()) == 0 ? fork() : -1;
  if (child == 0) {
    close(ends[0]);
    answer_as_child(ends[1], path, allowance);
  }
  close(ends[1]);
  std::string answer;
  read_all(ends[0], answer);
  close(ends[0]);
  if (child < 0) {
    refuse_file(path, "cannot be read, as no process could be started for that");
  }
  while (waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
  }
  const std::vector<std::string_view> pieces = pieces_of(answer);
  allowance.require(pieces.size() % 3 == 1, "a way that matio cannot follow");
  if (!pieces.back().empty()) {
    throw FileError(std::string(pieces.back()));
  }
  std::vector<Variable> variables;
  for (std::size_t i = 0; i + 1 < pieces.size(); i += 3) {
    const Index rows = std::stoll(std::string(pieces[i + 1]));
    Eigen::MatrixXd values(rows, std::ssize(pieces[i + 2]) / 8 / std::max<Index>(rows, 1));
    pieces[i + 2].copy(reinterpret_cast<char*>(values.data()), 8 * values.size());
    variables.push_back({std::string(pieces[i]), std::move(values)});
  }
  return variables;
}

#else

inline std::vector<Variable> read_variables(const std::filesystem::path& path,
                                            const Allowance& allowance) {
  return VariableReader(path, allowance).read();
}

#endif

}  // namespace modcomb::detail::mat
