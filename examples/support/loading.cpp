// Loads a model file of any kind.

#include "loading.hpp"

#include <modcomb/io/model_file.hpp>

namespace example {

void load_any_model(const std::string& path, modcomb::AnyModel& model) {
  modcomb::load_model(path, model);
}

}  // namespace example
