#pragma once

// Saves models as JSON. It is apart from loading, which has to know every kind of model.

#include <concepts>
#include <filesystem>
#include <modcomb/io/models/detail/json_file.hpp>
#include <modcomb/learners/archive_dictionary.hpp>
#include <utility>

namespace modcomb {
namespace detail {

/// Calls `action()`, and names the file in any fault of its entries.
template <class Action>
decltype(auto) in_file(const std::filesystem::path& path, const Action& action) {
  try {
    return action();
  } catch (const BadEntry& error) {
    refuse_file(path, error.what());
  }
}

template <class T>
concept IsDictionary = std::same_as<T, Dictionary<double>> || std::same_as<T, Dictionary<float>>;

}  // namespace detail

/// Writes a learner, a combiner, a dictionary or a system in time. It only reads the model. If it
/// fails, the old file stays whole.
template <class Model>
void save_model(const std::filesystem::path& path, const Model& model) {
  if constexpr (!Projector<Model> && !detail::IsDictionary<Model> && FeatureMap<Model>) {
    save_model(path, Dictionary<>(model));
  } else {
    detail::Json json;
    detail::in_file(
        path, [&] { detail::save_to<detail::Direction::save>(detail::place_in(json), model); });
    detail::write_model_file(path, std::move(json));
  }
}

}  // namespace modcomb
