// The search of fit_csv.

#include "lagged_search.hpp"

#include <modcomb/identify/lagged.hpp>

namespace example {

modcomb::LaggedIdentification search_lagged(const std::vector<modcomb::Trajectory>& recordings,
                                            const modcomb::IdentifyOptions& options) {
  return modcomb::identify_lagged(recordings, options);
}

modcomb::AnyModel as_any(const modcomb::LaggedModel& model) { return model; }

}  // namespace example
