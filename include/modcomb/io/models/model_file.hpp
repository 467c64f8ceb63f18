#pragma once

// Saves and loads models as JSON. This header, unlike the rest of the library, needs nlohmann/json.
// A file that cannot be written or read, or whose entries contradict each other, throws
// `FileError`.

#include <concepts>
#include <filesystem>
#include <modcomb/core/archive/bridged.hpp>
#include <modcomb/io/models/detail/json_file.hpp>
#include <modcomb/io/models/detail/saved_kinds.hpp>
#include <modcomb/io/models/save_model.hpp>
#include <utility>

namespace modcomb {
namespace detail {

template <class Model>
void read_into(const std::filesystem::path& path, Json& json, Model& model, bool has_callables) {
  in_file(path, [&] { Loader(place_in(json, has_callables)).visit(model); });
}

template <class... Own, class... Bridges>
AnyModel read_any(const std::filesystem::path& path, Types<Bridges...> /*bridges*/) {
  Json json = read_model_file(path);
  Loader file(place_in(json, false));
  return in_file(path, [&] { return SavedKinds<Own..., Bridges...>::load_system(file); });
}

}  // namespace detail

/// Loads into a model that is built like the saved one, and so supplies its callables. If that
/// fails, a model that can be copied stays as it was.
template <class Model>
requires(!std::same_as<Model, AnyModel>) void load_model(const std::filesystem::path& path,
                                                         Model& model) {
  detail::Json json = detail::read_model_file(path);
  if constexpr (std::copy_constructible<Model>) {
    auto rehearsal = detail::owned_copy(model);
    detail::read_into(path, json, rehearsal, true);
  }
  detail::read_into(path, json, model, true);
}

/// Loads a model that holds no callable. Any dictionary loads as a `Dictionary<>`.
template <class Model>
requires(!std::same_as<Model, AnyModel>) [[nodiscard]] Model
    load_model(const std::filesystem::path& path) {
  detail::Json json = detail::read_model_file(path);
  Model model = detail::Blank<Model>::make();
  detail::read_into(path, json, model, false);
  return model;
}

/// Loads any saved system that holds no callable, whatever its type was. `Own` are learners or
/// systems of yours that it may hold: each has a default constructor, and a `kind` in its
/// `archive`. `XgBoost` is known wherever its header is included.
template <std::same_as<AnyModel> Model, std::default_initializable... Own,
          class Bridges = detail::BridgedLearners<Model>>
[[nodiscard]] AnyModel load_model(const std::filesystem::path& path) {
  return detail::read_any<Own...>(path, Bridges{});
}

/// The same, in place of what `model` holds.
template <std::same_as<AnyModel> Model, class Bridges = detail::BridgedLearners<Model>>
void load_model(const std::filesystem::path& path, Model& model) {
  model = detail::read_any<>(path, Bridges{});
}

}  // namespace modcomb
