#pragma once

// Runs a program to its end, without a shell, and leaves none of its processes behind.

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <modcomb/compat/detail/deferred_signals.hpp>
#include <modcomb/compat/detail/output_tail.hpp>
#include <modcomb/core/text.hpp>
#include <optional>
#include <string>
#include <system_error>
#include <vector>

#ifndef __GLIBC__
extern "C" char** environ;  // POSIX has it in no header
#endif

namespace modcomb::detail {

/// Starts a program, and kills it when it is destroyed, with the process group that it leads.
/// Throws `std::system_error` if the program cannot be started.
class Process {
 public:
  /// `streams` are its standard input, output and error, with -1 for /dev/null. It joins the
  /// process `group`, or leads a new one if that is 0.
  Process(Names command, const std::array<int, 3>& streams, pid_t group = 0) {
    std::vector<char*> arguments(command.size() + 1);
    std::transform(command.begin(), command.end(), arguments.begin(),
                   [](std::string& word) { return word.data(); });
    Settings settings;
    // Blocked and ignored signals would be inherited. With SIGPIPE or SIGCHLD ignored, for example,
    // the program's own pipelines and waits would misbehave.
    sigset_t none;
    sigset_t all;
    sigemptyset(&none);
    sigfillset(&all);
    sigdelset(&all, SIGKILL);
    sigdelset(&all, SIGSTOP);
    check_system_call(::posix_spawnattr_setsigdefault(&settings.attributes, &all));
    check_system_call(::posix_spawnattr_setsigmask(&settings.attributes, &none));
    check_system_call(::posix_spawnattr_setflags(&settings.attributes, POSIX_SPAWN_SETPGROUP |
                                                                           POSIX_SPAWN_SETSIGMASK |
                                                                           POSIX_SPAWN_SETSIGDEF));
    check_system_call(::posix_spawnattr_setpgroup(&settings.attributes, group));
    for (int stream = 0; const int source : streams) {
      check_system_call(
          source < 0
              ? ::posix_spawn_file_actions_addopen(&settings.files, stream, "/dev/null", O_RDWR, 0)
              : ::posix_spawn_file_actions_adddup2(&settings.files, source, stream));
      ++stream;
    }
    check_system_call(::posix_spawnp(&id_, arguments[0], &settings.files, &settings.attributes,
                                     arguments.data(), environ));
  }

  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  ~Process() {
    ::kill(-id_, SIGKILL);
    if (!is_lost_) {
      ::kill(id_, SIGKILL);
      while (::waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
      }
    }
  }

  [[nodiscard]] pid_t id() const { return id_; }

  /// Returns nothing while the program runs. Then it returns the failure, or "" after a success.
  std::optional<std::string> ending() {
    siginfo_t state{};
    // It is not reaped yet, so that no other group can take its number before the kill.
    if (::waitid(P_PID, id_, &state, WEXITED | WNOHANG | WNOWAIT) != 0 && errno != EINTR) {
      is_lost_ = true;
      return "ended with an unknown status; expected that SIGCHLD is not ignored";
    }
    if (state.si_pid == 0) {
      return std::nullopt;
    }
    if (state.si_code != CLD_EXITED) {
      return text("was ended by signal ", state.si_status);
    }
    return state.si_status == 0 ? "" : text("exited with status ", state.si_status);
  }

 private:
  struct Settings {
    Settings() {
      ::posix_spawnattr_init(&attributes);
      ::posix_spawn_file_actions_init(&files);
    }
    ~Settings() {
      ::posix_spawnattr_destroy(&attributes);
      ::posix_spawn_file_actions_destroy(&files);
    }
    posix_spawnattr_t attributes{};
    posix_spawn_file_actions_t files{};
  };

  pid_t id_ = 0;
  bool is_lost_ = false;
};

/// Cleans up if this program dies without running its destructors, as after a crash or SIGKILL. A
/// shell in a new process group waits on a pipe, which the system closes at that death, and then
/// runs `script` with `argument` as $1. Destroying the watchdog kills its group instead.
class Watchdog {
 public:
  explicit Watchdog(const std::string& script, const std::string& argument = {})
      : shell_({"/bin/sh", "-c", "read line; " + script, "modcomb-watchdog", argument},
               {pipe_.reading_end(), -1, -1}) {}

  [[nodiscard]] pid_t group() const { return shell_.id(); }

 private:
  OutputTail pipe_;  // declared first, so that it closes only after the shell is killed
  Process shell_;
};

/// How a program ended.
struct ProgramOutcome {
  std::string failure;     ///< empty after a success
  std::string last_words;  ///< the ends of its standard output and error
};

/// Runs `command` until it ends, its time is up, or `DeferredSignals` holds a signal back.
inline ProgramOutcome run_program(const Names& command, double timeout_seconds) try {
  OutputTail output;
  OutputTail errors;
  const auto listen_until = [&](double seconds, const auto& is_done) {
    const auto start = std::chrono::steady_clock::now();
    while (!is_done() &&
           std::chrono::steady_clock::now() - start < std::chrono::duration<double>(seconds)) {
      std::array<pollfd, 2> pipes{
          {{output.reading_end(), POLLIN, 0}, {errors.reading_end(), POLLIN, 0}}};
      // Closed pipes mostly mean that the exit is a moment away.
      ::poll(pipes.data(), pipes.size(), output.has_ended() && errors.has_ended() ? 1 : 20);
      if (pipes[0].revents != 0) {
        output.read_some();
      }
      if (pipes[1].revents != 0) {
        errors.read_some();
      }
    }
  };

  std::optional<std::string> ending;
  {
    const Watchdog watchdog("kill -s KILL 0");
    Process program(command, {-1, output.writing_end(), errors.writing_end()}, watchdog.group());
    output.close_writing_end();
    errors.close_writing_end();
    listen_until(timeout_seconds, [&] {
      const int signal = DeferredSignals::pending();
      ending = signal != 0 ? text("was interrupted by signal ", signal) : program.ending();
      return ending.has_value();
    });
  }
  // The pipes close as the last of the group dies, unless a process that left it holds them.
  listen_until(1, [&] { return output.has_ended() && errors.has_ended(); });
  return {ending.value_or(text("timed out after ", timeout_seconds, " s")),
          output.lines() + errors.lines()};
} catch (const std::system_error& error) {
  return {"could not be started: " + error.code().message(), ""};
}

}  // namespace modcomb::detail
