#pragma once

// Shows the progress of `identify` on a terminal, and lets Ctrl-C end it with the best so far.
//
//     TerminalObserver terminal;
//     const Identification found = identify(recordings, {.observer = std::ref(terminal)});

#include <atomic>
#include <cmath>
#include <csignal>
#include <modcomb/identify/options.hpp>
#include <string>

namespace modcomb {

/// It draws on the standard error stream if that is a terminal. While it lives it catches the first
/// SIGINT, unless that signal is ignored; a second one ends the program as usual.
class TerminalObserver {
 public:
  TerminalObserver() {
    is_interrupted() = false;
    previous_ = std::signal(SIGINT, &interrupt);
    if (previous_ == SIG_IGN) {
      std::signal(SIGINT, SIG_IGN);
    }
  }

  TerminalObserver(const TerminalObserver&) = delete;
  TerminalObserver& operator=(const TerminalObserver&) = delete;

  ~TerminalObserver() {
    bar_.end_line();
    std::signal(SIGINT, previous_);
  }

  Verdict operator()(const IdentifyProgress& progress) {
    const std::string best =
        std::isnan(progress.best_error)
            ? "; negative log-likelihood " + detail::number(progress.best_cost, 6)
            : "; NRMSE " + detail::number(progress.best_error, 3);
    bar_.draw(static_cast<int>(100 * progress.done), detail::text(progress.stage, best));
    return is_interrupted() ? Verdict::stop : Verdict::proceed;
  }

 private:
  static std::atomic<bool>& is_interrupted() {
    static std::atomic<bool> flag = false;
    return flag;
  }

  static void interrupt(int /*signal*/) {
    is_interrupted() = true;
    std::signal(SIGINT, SIG_DFL);
  }

  ProgressBar bar_;
  void (*previous_)(int) = SIG_DFL;
};

}  // namespace modcomb
