#pragma once

// Saving and loading models. This header, unlike the rest of the library, needs nlohmann/json.

#include <concepts>
#include <filesystem>
#include <fstream>
#include <modcomb/io/detail/archive_dictionary.hpp>
#include <modcomb/io/detail/blank_model.hpp>
#include <modcomb/io/files.hpp>
#include <string>
#include <string_view>

namespace modcomb {

/// Of the files that this release writes. It opens those of all earlier ones.
inline constexpr int model_file_version = 1;

namespace detail {

inline constexpr std::uintmax_t largest_model_file = std::uintmax_t{1} << 30U;
inline constexpr int deepest_model_file = 256;

/// Whether the brackets outside strings stay within `deepest_model_file`.
inline bool is_shallow(std::string_view json) {
  int depth = 0;
  bool in_string = false;
  for (std::size_t i = 0; i < json.size() && depth <= deepest_model_file; ++i) {
    const char letter = json[i];
    in_string = in_string != (letter == '"');
    if (in_string) {
      i += letter == '\\' ? 1 : 0;
    } else {
      depth += static_cast<int>(letter == '[' || letter == '{') -
               static_cast<int>(letter == ']' || letter == '}');
    }
  }
  return depth <= deepest_model_file;
}

inline void check_model_size(const std::filesystem::path& path, std::uintmax_t bytes,
                             std::string_view json) {
  if (bytes > largest_model_file) {
    refuse_file(path, "has ", bytes, " bytes; expected a model file of at most 1 GiB");
  }
  if (!is_shallow(json)) {
    refuse_file(path, "is nested more than ", deepest_model_file, " deep; expected a model file");
  }
}

inline void write_model_file(const std::filesystem::path& path, Json model) {
  std::string json;
  try {
    json = Json{{"format", "modcomb model"},
                {"version", model_file_version},
                {"model", std::move(model)}}
               .dump() +
           "\n";
  } catch (const Json::exception& error) {
    refuse_file(path, "was not written, because a name is not UTF-8: ", error.what());
  }
  check_model_size(path, json.size(), json);
  replace_file(path, [&](std::ostream& out) { out << json; });
}

inline Json read_model_file(const std::filesystem::path& path) {
  std::error_code error;
  const std::uintmax_t bytes = std::filesystem::file_size(path, error);
  if (error) {
    refuse_file(path, "cannot be read: ", error.message());
  }
  check_model_size(path, bytes, "");
  std::string json(bytes, ' ');
  if (!std::ifstream(path, std::ios::binary).read(json.data(), std::ssize(json))) {
    refuse_file(path, "cannot be read");
  }
  check_model_size(path, bytes, json);
  Json file;
  try {
    file = Json::parse(json);
  } catch (const Json::exception& fault) {
    refuse_file(path, "is cut off, damaged, or not JSON in UTF-8: ",
                std::string(fault.what()).substr(0, 200));
  }
  if (!file.is_object() || file["format"] != "modcomb model" ||
      !file["version"].is_number_integer() || file["version"] < 1) {
    refuse_file(path, R"(is not a model file; expected "format": "modcomb model" and a "version")");
  }
  if (file["version"] > model_file_version) {
    refuse_file(path, "has the format version ", file["version"].dump(),
                ", from a newer modcomb; this one reads up to ", model_file_version);
  }
  return std::move(file["model"]);
}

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
