#pragma once

// Reads and writes the JSON text of a model file, and checks its size, format and version.

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <modcomb/core/classic_locale.hpp>
#include <modcomb/core/files.hpp>
#include <modcomb/io/models/detail/json_archive.hpp>
#include <modcomb/io/models/version.hpp>
#include <string>
#include <string_view>

namespace modcomb::detail {

inline constexpr std::uintmax_t largest_model_file = std::uintmax_t{1} << 30U;
inline constexpr int deepest_model_file = 256;

/// Whether the brackets outside strings stay within `deepest_model_file`. Copying or printing JSON
/// recurses, so deeper nesting could overflow the stack.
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

/// Wraps `model` in the format's name and version, and writes it.
inline void write_model_file(const std::filesystem::path& path, Json model) {
  std::string json;
  try {
    const ClassicLocale locale;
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

/// Returns the entry "model". Throws `FileError` if the file is damaged, too large or too new.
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
    const ClassicLocale locale;  // the parser loses the fractions if the decimal mark has two bytes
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

}  // namespace modcomb::detail
