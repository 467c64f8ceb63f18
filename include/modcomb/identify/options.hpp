#pragma once

// What `identify` takes.

#include <cstdint>
#include <functional>
#include <modcomb/combine/observers.hpp>
#include <optional>
#include <string_view>

namespace modcomb {

/// How long the search may take: a tenth of `normal`, or five times as long. For equations,
/// `thorough` may take seven times as long.
enum class Effort { quick, normal, thorough };

/// How far `identify` has come.
struct IdentifyProgress {
  double done = 0;              ///< from 0 to 1
  std::string_view stage = {};  ///< what it is training
  double best_error = 0;        ///< the least NRMSE on held-out data so far; NaN for equations
  double best_cost = 0;         ///< for equations, the least negative log-likelihood so far
};

struct IdentifyOptions {
  Names outputs = {};  ///< y0, y1, ... if empty
  Names inputs = {};   ///< u0, u1, ... if empty
  Effort effort = Effort::normal;
  std::uint64_t seed = 0;
  /// The rows that its free runs will be given. The search judges models on that task. By default a
  /// twentieth of the rows, from 5 to 50, plus any dead time.
  std::optional<Index> given = {};
  /// Called on the caller's thread, about once a second. `Verdict::stop` ends the search with the
  /// best model so far.
  std::function<Verdict(const IdentifyProgress&)> observer = {};
  /// The unit of the recordings' times in seconds, such as 0.001; 0 if it is unknown.
  double time_unit = 0;
};

}  // namespace modcomb
