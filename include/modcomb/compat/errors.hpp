#pragma once

// What the bridges to other programs and libraries throw.

#include <stdexcept>

namespace modcomb {

/// An `ExternalProgram`, or the compiler of an FMU, could not be run, failed, was interrupted or
/// broke the protocol. The message gives the command and the cause, and ends with the last of the
/// program's own output.
class ProgramError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// XGBoost reported an error, or gave a result that `XgBoost` cannot use.
class XgBoostError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace modcomb
