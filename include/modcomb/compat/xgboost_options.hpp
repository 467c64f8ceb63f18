#pragma once

// The settings of the `XgBoost` learner.

#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// XGBoost's own names and values, such as {{"max_depth", "4"}}.
using XgBoostParameters = std::vector<std::pair<std::string, std::string>>;

/// How `XgBoost` trains each of its boosters.
struct XgBoostOptions {
  int rounds = 100;                   ///< of boosting; at least 1
  XgBoostParameters parameters = {};  ///< `fit` refuses a name that the booster does not use
};

}  // namespace modcomb
