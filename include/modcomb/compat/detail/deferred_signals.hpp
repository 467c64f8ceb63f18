#pragma once

// Holds back Ctrl-C and the other signals that end a program, until its launches are cleaned up.
//
// A signal handler may do almost nothing, so ours only records the signal. Each launch notices
// that, kills its processes and removes its files. The last one to finish puts the host program's
// own signal actions back, and sends the signal again.

#include <pthread.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <condition_variable>
#include <csignal>
#include <cstddef>
#include <mutex>

namespace modcomb::detail {

/// While any of these objects exists, on any thread, SIGINT, SIGTERM, SIGHUP and SIGQUIT are held
/// back. A signal that the host ignores stays ignored. A thread may hold only one at a time.
class DeferredSignals {
 public:
  DeferredSignals() {
    Holders& all = holders();
    std::unique_lock lock(all.mutex);
    all.released.wait(lock, [] { return pending() == 0; });
    if (all.count++ == 0) {
      take_over();
    }
  }

  DeferredSignals(const DeferredSignals&) = delete;
  DeferredSignals& operator=(const DeferredSignals&) = delete;

  /// After a signal, this returns only once all holders are done and it has been sent again.
  /// Otherwise an error from this thread could end the program while others still clean up.
  ~DeferredSignals() {
    Holders& all = holders();
    std::unique_lock lock(all.mutex);
    if (--all.count == 0) {
      hand_back();
      ++all.rounds;
      all.released.notify_all();
    } else if (pending() != 0) {
      all.released.wait(lock, [&all, round = all.rounds] { return all.rounds != round; });
    }
  }

  /// The number of a signal that is being held back, or 0.
  static int pending() {
    const unsigned now = state;
    for (std::size_t i = 0; i < signals.size(); ++i) {
      if ((now & deferring) != 0 && (now & (1U << i)) != 0) {
        return signals[i];
      }
    }
    return 0;
  }

 private:
  using Action = struct ::sigaction;

  struct Holders {
    std::mutex mutex;
    std::condition_variable released;
    int count = 0;
    unsigned long rounds = 0;  ///< how often the count has returned to 0
  };

  /// Never destroyed, since the host's handler may call `exit` while threads wait here.
  static Holders& holders() {
    static auto* const all = new Holders;
    return *all;
  }

  static void take_over() {
    owner = ::getpid();
    state = deferring;
    for (std::size_t i = 0; i < signals.size(); ++i) {
      restore(i);
      ::sigaction(signals[i], nullptr, &hosts_actions[i]);
      if (hosts_actions[i].sa_handler != SIG_IGN) {
        // The host's other threads see their system calls restarted, or not, as they chose.
        Action ours{};
        ours.sa_handler = record;
        ours.sa_flags = hosts_actions[i].sa_handler == SIG_DFL
                            ? SA_RESTART
                            : hosts_actions[i].sa_flags & (SA_RESTART | SA_ONSTACK);
        sigemptyset(&ours.sa_mask);
        may_be_late[i] = true;
        ::sigaction(signals[i], &ours, nullptr);
      }
    }
  }

  static void hand_back() {
    for (std::size_t i = 0; i < signals.size(); ++i) {
      restore(i);
    }
    const unsigned recorded = state.exchange(0);
    for (std::size_t i = 0; i < signals.size(); ++i) {
      if ((recorded & (1U << i)) != 0) {
        send_again(signals[i]);
      }
    }
  }

  /// Puts the host's action back and returns true, unless the host has set another one meanwhile.
  static bool restore(std::size_t i) {
    Action current{};
    ::sigaction(signals[i], nullptr, &current);
    return current.sa_handler == record && ::sigaction(signals[i], &hosts_actions[i], nullptr) == 0;
  }

  static void send_again(int signal) {
    Action current{};
    ::sigaction(signal, nullptr, &current);
    if (current.sa_handler != SIG_DFL) {
      ::kill(::getpid(), signal);  // the system picks the thread, as it would have at first
      return;
    }
    // Raised on this thread, the signal ends the program before any more of its code runs.
    sigset_t only;
    sigset_t before;
    sigemptyset(&only);
    sigaddset(&only, signal);
    ::pthread_sigmask(SIG_UNBLOCK, &only, &before);
    std::raise(signal);
    ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
  }

  /// The signal handler.
  static void record(int signal) {
    const int interrupted_errno = errno;
    std::size_t i = 0;
    while (signals[i] != signal) {
      ++i;
    }
    // No launch will pass the signal on if this is a forked copy of the host, or if the last one
    // ended just as the signal came. A host's handler that calls ours gets it at most once more.
    const bool is_held = ::getpid() == owner && (state.fetch_or(1U << i) & deferring) != 0;
    if (!is_held && (restore(i) || may_be_late[i].exchange(false))) {
      ::kill(::getpid(), signal);
    }
    errno = interrupted_errno;
  }

  static constexpr std::array<int, 4> signals{SIGINT, SIGTERM, SIGHUP, SIGQUIT};
  static constexpr unsigned deferring = 1U << signals.size();

  /// Bit i records `signals[i]`. The bit `deferring` is set while there are holders.
  static inline std::atomic<unsigned> state{0};
  static inline std::atomic<pid_t> owner{0};
  static inline std::array<std::atomic<bool>, signals.size()> may_be_late{};
  static inline std::array<Action, signals.size()> hosts_actions{};
};

}  // namespace modcomb::detail
