#pragma once

// The search of fit_csv, which is compiled beside the rest of the program.

#include <modcomb/identify/lagged_fit.hpp>
#include <modcomb/identify/options.hpp>
#include <modcomb/systems/any_model.hpp>
#include <vector>

namespace example {

modcomb::LaggedIdentification search_lagged(const std::vector<modcomb::Trajectory>& recordings,
                                            const modcomb::IdentifyOptions& options);

/// An `AnyModel` can be fitted, so making one compiles all that the search needs too.
modcomb::AnyModel as_any(const modcomb::LaggedModel& model);

}  // namespace example
