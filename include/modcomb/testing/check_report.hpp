#pragma once

// The result of the checks in <modcomb/testing.hpp>.

#include <modcomb/core/text.hpp>
#include <string>
#include <vector>

namespace modcomb {

/// What was checked, and what did not hold.
struct CheckReport {
  std::vector<std::string> checked = {};   ///< each law that applied, whether or not it held
  std::vector<std::string> failures = {};  ///< each starts with its law, and gives the figures

  [[nodiscard]] bool passed() const { return failures.empty(); }

  /// A few lines for people.
  [[nodiscard]] std::string report() const {
    std::string out = detail::text(failures.size(), " of ", checked.size(), " checks failed\n");
    for (const std::string& failure : failures) {
      out += detail::text("  does not hold: ", failure, "\n");
    }
    return out;
  }
};

}  // namespace modcomb
