#pragma once

// Saving and loading models. This header needs nlohmann/json.

#include <modcomb/io/models/model_file.hpp>
