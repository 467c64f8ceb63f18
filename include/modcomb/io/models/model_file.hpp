#pragma once

// Saving and loading models. This header, unlike the rest of the library, needs nlohmann/json.

#include <concepts>
#include <filesystem>
#include <fstream>
#include <modcomb/detail/files.hpp>
#include <modcomb/io/models/detail/archive_dictionary.hpp>
#include <modcomb/io/models/detail/blank_model.hpp>
#include <modcomb/io/models/detail/json_file.hpp>
#include <string>
#include <string_view>

namespace modcomb {
namespace detail {

template <class Model>
void read_into(const std::filesystem::path& path, Json& json, Model& model, bool has_callables) {
  try {
    JsonArchive<true>(json, "model", has_callables).visit(model);
  } catch (const BadEntry& error) {
    refuse_file(path, error.what());
  }
}

template <class T>
concept IsDictionary = std::same_as<T, Dictionary<double>> || std::same_as<T, Dictionary<float>>;

}  // namespace detail

/// Writes a learner, combiner, dictionary, `DynamicalModel` or `KoopmanModel` as JSON. If that
/// fails, the old file stays whole.
template <class Model>
void save_model(const std::filesystem::path& path, const Model& model) {
  if constexpr (!Projector<Model> && !detail::IsDictionary<Model> && FeatureMap<Model>) {
    save_model(path, Dictionary<>(model));
  } else {
    detail::Json json;
    // One `archive` serves both ways, and changes nothing while it saves.
    detail::JsonArchive<false>(json, "model", true).visit(const_cast<Model&>(model));
    detail::write_model_file(path, std::move(json));
  }
}

/// Loads into a model that is built like the saved one, and so supplies its callables. If that
/// fails, a model that can be copied stays as it was.
template <class Model>
void load_model(const std::filesystem::path& path, Model& model) {
  detail::Json json = detail::read_model_file(path);
  if constexpr (std::copy_constructible<Model>) {
    Model rehearsal = model;
    detail::read_into(path, json, rehearsal, true);
  }
  detail::read_into(path, json, model, true);
}

/// Loads a model that holds no callable. Any dictionary loads as a `Dictionary<>`.
template <class Model>
[[nodiscard]] Model load_model(const std::filesystem::path& path) {
  detail::Json json = detail::read_model_file(path);
  Model model = detail::Blank<Model>::make();
  detail::read_into(path, json, model, false);
  return model;
}

}  // namespace modcomb
