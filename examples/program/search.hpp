#pragma once

// The search of identify, which is compiled beside the rest of the program.

#include <modcomb/identify/options.hpp>
#include <modcomb/identify/result.hpp>

namespace program {

modcomb::Identification search(const modcomb::MeasuredData& data,
                               const modcomb::IdentifyOptions& options);

}  // namespace program
