#pragma once

// The searches of identify, which are compiled beside the rest of the program.

#include <modcomb/equations/equation_model.hpp>
#include <modcomb/identify/options.hpp>
#include <modcomb/identify/result.hpp>

namespace program {

modcomb::Identification search(const modcomb::MeasuredData& data,
                               const modcomb::IdentifyOptions& options);

modcomb::Identification search(const modcomb::EquationModel& equations,
                               const modcomb::MeasuredData& data,
                               const modcomb::IdentifyOptions& options);

}  // namespace program
