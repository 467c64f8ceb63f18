#pragma once

// The search of fit_csv, which is compiled beside the rest of the program.

#include <modcomb/identify/lagged_fit.hpp>
#include <modcomb/identify/options.hpp>
#include <vector>

namespace example {

modcomb::LaggedIdentification search_lagged(const std::vector<modcomb::Trajectory>& recordings,
                                            const modcomb::IdentifyOptions& options);

}  // namespace example
