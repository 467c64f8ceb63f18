#pragma once

// The body of every `main`. CLI11 is slow to compile, so only files that declare flags include
// this.

#include <CLI/CLI.hpp>
#include <exception>
#include <functional>
#include <iostream>

#include "folder_guards.hpp"

namespace example {

/// Parses the command line, calls `work` unless help was asked for, and returns the exit status.
inline int parse_and_run(CLI::App& app, int argc, char** argv, const std::function<void()>& work) {
#ifdef SIGPIPE
  const IgnoredSignal broken_pipe(SIGPIPE);  // a reader such as `head` must not cost the results
#endif
  try {
    app.parse(argc, argv);
    work();
    return 0;
  } catch (const CLI::CallForHelp&) {
    std::cout << app.help();
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}

}  // namespace example
