#include <atomic>
#include <fstream>
#include <modcomb/compat/external_program.hpp>
#include <thread>

#include "support/system.hpp"
#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

/// A host program in a child process, with a TMPDIR of its own. The scripts that it launches send
/// their signals to it, as their parent.
class HostProgram {
 public:
  HostProgram() { std::filesystem::create_directory(temporary_.path); }

  /// Returns how the host ended, and checks that it left no file and no process.
  std::string run(const std::function<int()>& work) const {
    // Every process inherits this pipe, which therefore ends just when the last of them is gone.
    std::array<int, 2> witness{};
    REQUIRE(::pipe(witness.data()) == 0);
    std::string ending = in_child_process([&] {
      const ScopedVariable folder("TMPDIR", temporary_.path);
      std::filesystem::current_path(temporary_.path.parent_path());
      return work();
    });
    ::close(witness[1]);
    pollfd hang_up{witness[0], POLLIN, 0};
    CHECK(::poll(&hang_up, 1, 5000) == 1);
    ::close(witness[0]);
    CHECK(std::filesystem::is_empty(temporary_.path));
    return ending;
  }

 private:
  ScratchFile temporary_{"tmp"};
};

void fit_with_script(const std::string& script) {
  ExternalProgram{{"sh", "-c", script, "mock"}, {.timeout_seconds = 25}}.fit(column({1}),
                                                                             column({1}));
}

/// The message of the `ProgramError`, or "fitted".
std::string outcome_of_script(const std::string& script) {
  try {
    fit_with_script(script);
  } catch (const ProgramError& error) {
    return error.what();
  }
  return "fitted";
}

std::string script_that_sends(int signal) {
  return detail::text("sleep 30 & kill -", signal, " $PPID; wait");
}

std::atomic<int> signals_handled{0};
void count_signal(int /*signal*/) { ++signals_handled; }

}  // namespace

TEST_CASE("external program: a signal cleans up, and then ends the host") {
  const int signal = GENERATE(SIGINT, SIGTERM, SIGHUP, SIGQUIT);
  CHECK(HostProgram().run([&] {
    fit_with_script(script_that_sends(signal));
    return 0;
  }) == detail::text("signal ", signal));
}

TEST_CASE("external program: a host that is killed leaves no process and no file") {
  CHECK(HostProgram().run([] {
    fit_with_script(script_that_sends(SIGKILL));
    return 0;
  }) == detail::text("signal ", SIGKILL));
}

TEST_CASE("external program: a signal cleans up the launches of all threads") {
  CHECK(HostProgram().run([] {
    std::vector<std::thread> threads;
    for (const char* name : {"a", "b", "c"}) {
      // An error would not be caught, and so would end the host with SIGABRT.
      threads.emplace_back(fit_with_script, detail::text(": >", name, "; sleep 30; :"));
    }
    fit_with_script("until [ -e a ] && [ -e b ] && [ -e c ]; do sleep 0.01; done; " +
                    script_that_sends(SIGINT));
    return 0;
  }) == detail::text("signal ", SIGINT));
}

TEST_CASE("external program: the host's own handler runs once, and stays in place") {
  CHECK(HostProgram().run([] {
    std::signal(SIGINT, count_signal);
    if (!mentions(outcome_of_script(script_that_sends(SIGINT)), {"interrupted by signal 2"})) {
      return 10;
    }
    const bool works_again = outcome_of_script(R"(: >"$4")") == "fitted";
    return works_again && std::signal(SIGINT, SIG_DFL) == count_signal ? signals_handled.load()
                                                                       : 20;
  }) == "exit 1");
}

TEST_CASE("external program: the files are gone before the host's handler runs") {
  CHECK(HostProgram().run([] {
    std::signal(SIGTERM, [](int /*signal*/) { ::_exit(7); });
    fit_with_script(script_that_sends(SIGTERM));
    return 0;
  }) == "exit 7");
}

TEST_CASE("external program: a signal that the host ignores is ignored only there") {
  const int signal = GENERATE(SIGHUP, SIGPIPE);
  CHECK(HostProgram().run([&] {
    std::signal(signal, SIG_IGN);
    const std::string message = outcome_of_script(
        detail::text("kill -", signal, " $PPID; sleep 0.1; kill -", signal, R"( $$; : >"$4")"));
    return message.ends_with(detail::text("was ended by signal ", signal)) ? 0 : 1;
  }) == "exit 0");
}

TEST_CASE("external program: a process that the host forks during a launch gets its signals") {
  CHECK(in_child_process([] {
          const detail::DeferredSignals as_during_a_launch;
          const pid_t copy = ::fork();
          if (copy == 0) {
            std::raise(SIGTERM);
            ::_exit(0);
          }
          int status = 0;
          ::waitpid(copy, &status, 0);
          return WIFSIGNALED(status) ? WTERMSIG(status) : 0;
        }) == detail::text("exit ", SIGTERM));
}

TEST_CASE("external program: an error that nobody catches leaves no file") {
  CHECK(HostProgram().run([] {
    std::set_terminate([] { ::_exit(7); });
    std::thread(fit_with_script, "exit 1").join();
    return 0;
  }) == "exit 7");
}

TEST_CASE("external program: a TMPDIR that is missing, read-only or full is a ProgramError") {
  const ScratchFile folder("tmp");
  const auto says = [&](const std::string& name, const char* words) {
    const ScopedVariable variable("TMPDIR", name);
    return mentions(outcome_of_script(R"(: >"$4")"), {words, "TMPDIR", name.c_str()});
  };
  CHECK(says(folder.path, "no folder"));
  folder.write("a file");
  CHECK(says(folder.path, "no folder"));

  std::filesystem::remove(folder.path);
  std::filesystem::create_directory(folder.path);
  CHECK(in_child_process([&] {
          std::signal(SIGXFSZ, SIG_IGN);
          const rlimit limit{10, 10};
          ::setrlimit(RLIMIT_FSIZE, &limit);
          return says(folder.path, "X.npy: could not be written") ? 0 : 1;
        }) == "exit 0");
  std::filesystem::permissions(folder.path, std::filesystem::perms{0555});
  CHECK(in_child_process([&] {
          const bool is_plain_user = ::geteuid() != 0 || ::setuid(54'321) == 0;
          return is_plain_user && says(folder.path, "no folder") ? 0 : 1;
        }) == "exit 0");

  const ScopedVariable empty("TMPDIR", "");
  CHECK(outcome_of_script(R"(: >"$4")") == "fitted");
}

}  // namespace modcomb::testing
