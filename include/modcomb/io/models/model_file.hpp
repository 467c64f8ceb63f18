#pragma once

// Saves and loads models as JSON. This header, unlike the rest of the library, needs nlohmann/json.
// A file that cannot be written or read, or whose entries contradict each other, throws
// `FileError`.

#include <concepts>
#include <filesystem>
#include <modcomb/io/models/detail/built_in_kinds.hpp>
#include <modcomb/io/models/detail/json_file.hpp>
#include <modcomb/io/models/save_model.hpp>
#include <string>

namespace modcomb {
namespace detail {

template <class Model>
void read_into(const std::filesystem::path& path, Json& json, Model& model, bool has_callables) {
  in_file(path, [&] { Loader(place_in(json, has_callables)).visit(model); });
}

/// The "kind" that a type's `archive` saves, or none.
template <class T>
std::string saved_kind() {
  Json json;
  save_to<Direction::try_to_save>(place_in(json), T{});
  return json.is_object() ? json.value("kind", "") : "";
}

}  // namespace detail

/// Loads into a model that is built like the saved one, and so supplies its callables. If that
/// fails, a model that can be copied stays as it was.
template <class Model>
void load_model(const std::filesystem::path& path, Model& model) {
  detail::Json json = detail::read_model_file(path);
  if constexpr (std::copy_constructible<Model>) {
    auto rehearsal = detail::owned_copy(model);
    detail::read_into(path, json, rehearsal, true);
  }
  detail::read_into(path, json, model, true);
}

/// Loads a model that holds no callable. Any dictionary loads as a `Dictionary<>`. An `AnyModel`
/// takes any system, and an `AnyLearner` any learner, of the built-in and the registered kinds.
/// `Own` are types of yours that are first passed to `register_kind`.
template <class Model, std::default_initializable... Own>
[[nodiscard]] Model load_model(const std::filesystem::path& path) {
  (register_kind<Own>(detail::saved_kind<Own>()), ...);
  detail::Json json = detail::read_model_file(path);
  Model model = detail::Blank<Model>::make();
  detail::read_into(path, json, model, false);
  return model;
}

}  // namespace modcomb
