#pragma once

// What the library throws. A numerical outcome, such as a run that diverges, is a status instead.

#include <stdexcept>

namespace modcomb {

/// A caller's mistake. The message names the argument, its value and what was expected.
class InvalidArgument : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// A file that cannot be read or written, or does not hold what it should. The message starts
/// with its path.
class FileError : public InvalidArgument {
 public:
  using InvalidArgument::InvalidArgument;
};

/// A learner threw. The message names it and the iteration; its own exception is nested.
class LearnerError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace modcomb
