// Stands in for loading.cpp in identify_training.

#include <stdexcept>

#include "loading.hpp"

namespace example {

void load_any_model(const std::string& /*path*/, modcomb::AnyModel& /*model*/) {
  throw std::invalid_argument("--load was given to identify_training; expected it for identify");
}

}  // namespace example
