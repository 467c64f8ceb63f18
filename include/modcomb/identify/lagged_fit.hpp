#pragma once

// What `identify_lagged` returns. It is apart from the search, which is slow to compile.

#include <cstddef>
#include <modcomb/identify/member_models.hpp>
#include <modcomb/training/refine_options.hpp>
#include <string>

namespace modcomb {

/// A regression that was chosen, and then trained on all the data.
struct LaggedFit {
  std::string structure;  ///< in words
  LaggedModel model;
  FitSummary summary = {};
  RefineSummary refinement = {};
  double validation_rmse = 0;  ///< on the last quarter of the training data, before it was used
};

/// What `identify_lagged` has found.
struct LaggedIdentification {
  LaggedFit best;
  LaggedFit linear;       ///< which `best` may be
  std::size_t tried = 0;  ///< how many candidates
  std::string legend;     ///< what the equations leave unsaid
};

}  // namespace modcomb
