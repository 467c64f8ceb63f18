#pragma once

// Loads a model file of any kind, for identify --load.

#include <string>

namespace modcomb {
class AnyModel;
}

namespace example {

void load_any_model(const std::string& path, modcomb::AnyModel& model);

}  // namespace example
