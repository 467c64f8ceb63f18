#pragma once

// What the data tell of a parameter of some equations.

#include <modcomb/core/matrix.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb {

enum class ParameterVerdict {
  determined,
  undetermined,  ///< the data leave it open on one side or both, or others can stand in for it
  at_bound,      ///< its best value is one of its bounds
};

constexpr std::string_view to_string(ParameterVerdict verdict) {
  if (verdict == ParameterVerdict::determined) {
    return "determined";
  }
  return verdict == ParameterVerdict::at_bound ? "at_bound" : "undetermined";
}

/// A value of a parameter, and by how much the least negative log-likelihood with that value lies
/// above the optimum.
struct ProfilePoint {
  double value = 0;
  double rise = 0;
};

struct FittedParameter {
  std::string name = {};       ///< "x(0)" for the first value of the state x
  std::string recording = {};  ///< its label, for a parameter that each recording has for itself
  double value = 0;
  double standard_error = 0;  ///< infinite if it has no effect of its own
  /// The 95% interval, where the profile stays below `limit`. An end that the data leave open is
  /// the parameter's bound, which may be infinite.
  double low = 0;
  double high = 0;
  ParameterVerdict verdict = ParameterVerdict::undetermined;
  std::vector<ProfilePoint> profile = {};  ///< by rising value
  double limit = 0;
};

}  // namespace modcomb
