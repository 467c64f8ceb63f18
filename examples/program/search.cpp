// The search of identify for a model without equations.

#include "search.hpp"

#include <modcomb/identify/identification.hpp>

namespace program {

modcomb::Identification search(const modcomb::MeasuredData& data,
                               const modcomb::IdentifyOptions& options) {
  return modcomb::identify(data, options);
}

}  // namespace program
