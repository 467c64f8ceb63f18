// The search of identify for the constants of equations.

#include <modcomb/identify/equations.hpp>

#include "search.hpp"

namespace program {

modcomb::Identification search(const modcomb::EquationModel& equations,
                               const modcomb::MeasuredData& data,
                               const modcomb::IdentifyOptions& options) {
  return modcomb::identify(equations, data, options);
}

}  // namespace program
