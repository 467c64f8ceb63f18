#pragma once

// What the library throws. A numerical outcome, such as a run that diverges, is a status instead.

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace modcomb {

/// The name of an option as a string literal, such as "CsvOptions::header". Empty means none.
struct OptionName {
  std::string_view text = {};
};

/// A caller's mistake. The message names the argument, its value and what was expected.
class InvalidArgument : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;

  /// A mistake that an option would mend. The message is `reason`, followed by "(see OPTION)".
  InvalidArgument(const std::string& reason, OptionName option)
      : std::invalid_argument(
            option.text.empty() ? reason : reason + " (see " + std::string(option.text) + ")"),
        reason_size_(reason.size()),
        option_(option) {}

  /// The message without the option, for a program that has its own name for that, such as a flag.
  [[nodiscard]] std::string reason() const { return std::string(what()).substr(0, reason_size_); }

  [[nodiscard]] OptionName option() const { return option_; }

 private:
  std::size_t reason_size_ = std::string::npos;
  OptionName option_;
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
