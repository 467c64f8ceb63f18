#pragma once

// Child processes and locales, for the tests of what the library asks of the operating system.

#if defined(__unix__) || defined(__APPLE__)
#define MODCOMB_TESTS_ON_POSIX

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <clocale>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <locale>
#include <modcomb/compat/detail/process.hpp>
#include <optional>
#include <string>

#include "support/testing.hpp"

#ifdef __SANITIZE_ADDRESS__
#define MODCOMB_TESTS_CHECK_LEAKS
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define MODCOMB_TESTS_CHECK_LEAKS
#endif
#endif

#ifdef MODCOMB_TESTS_CHECK_LEAKS
#include <sanitizer/lsan_interface.h>
#endif

namespace modcomb::testing {

/// Runs `work` in a forked copy of this process, which may change its user, limits and signals.
/// Returns "exit N" for the number that `work` returns, or "signal N". Catch2's assertions and
/// OpenMP do not work there.
inline std::string in_child_process(const std::function<int()>& work) {
  std::cout.flush();
  std::fflush(nullptr);
  const pid_t child = ::fork();
  if (child == 0) {
    for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGABRT, SIGSEGV}) {
      std::signal(signal, SIG_DFL);
    }
    const rlimit no_core_dump{0, 0};
    ::setrlimit(RLIMIT_CORE, &no_core_dump);
    ::alarm(60);
    try {
      ::_exit(work());
    } catch (const std::exception& error) {
      std::cerr << "the child process threw: " << error.what() << '\n';
      ::_exit(99);
    }
  }
  int status = 0;
  REQUIRE(::waitpid(child, &status, 0) == child);
  return WIFEXITED(status) ? detail::text("exit ", WEXITSTATUS(status))
                           : detail::text("signal ", WTERMSIG(status));
}

inline void require_success(const Names& command) {
  const auto outcome = detail::run_program(command, 120);
  INFO(outcome.last_words);
  REQUIRE(outcome.failure.empty());
}

// NOLINTBEGIN(concurrency-mt-unsafe)

/// Sets an environment variable for as long as it lives.
class ScopedVariable {
 public:
  ScopedVariable(const char* name, const std::string& value) : name_(name) {
    if (const char* before = std::getenv(name)) {
      before_ = before;
    }
    ::setenv(name, value.c_str(), 1);
  }
  ScopedVariable(const ScopedVariable&) = delete;
  ScopedVariable& operator=(const ScopedVariable&) = delete;
  ~ScopedVariable() { before_ ? ::setenv(name_, before_->c_str(), 1) : ::unsetenv(name_); }

 private:
  const char* name_;
  std::optional<std::string> before_;
};

/// glibc's `newlocale` leaks its copy of LOCPATH, which the leak checker is told to pass over.
inline std::locale named_locale(const std::string& name) {
#ifdef MODCOMB_TESTS_CHECK_LEAKS
  const __lsan::ScopedDisabler unchecked;
#endif
  return std::locale(name);
}

/// Runs `check` with a locale such as "de_DE" as the global one of both C and C++. If that is not
/// installed, it is compiled into a scratch folder; if that fails too, the test is skipped.
inline void in_locale(const std::string& language, const std::function<void()>& check) {
  const std::string name = language + ".UTF-8";
  const ScratchFile compiled(name);
  std::optional<ScopedVariable> search_path;
  // glibc remembers a locale that it did not find, so it is asked only after the compilation.
  if (detail::run_program({"localedef", "-i", language, "-f", "UTF-8", compiled.path}, 120)
          .failure.empty()) {
    search_path.emplace("LOCPATH", compiled.path.parent_path());
  }
  const std::string before = std::setlocale(LC_ALL, nullptr);
  if (std::setlocale(LC_ALL, name.c_str()) == nullptr) {
    REQUIRE(!search_path);
    std::cout << "SKIPPED: the locale " << name << " is missing, and localedef cannot make it\n";
    return;
  }
  const std::locale cpp_before = std::locale::global(named_locale(name));
  CHECK(std::string(std::localeconv()->decimal_point) != ".");
  CHECK_NOTHROW(check());
  std::locale::global(cpp_before);
  std::setlocale(LC_ALL, before.c_str());
}

// NOLINTEND(concurrency-mt-unsafe)

}  // namespace modcomb::testing

#endif
