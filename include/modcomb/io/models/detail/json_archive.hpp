#pragma once

// The tree of a model file, held in nlohmann/json.

#include <algorithm>
#include <cstdint>
#include <modcomb/core/archive/file_archive.hpp>
#include <nlohmann/json.hpp>
#include <string>

namespace modcomb::detail {

using Json = nlohmann::json;

class JsonDocument final : public Document {
 public:
  [[nodiscard]] Entry read(Node node) const override {
    using Kind = Entry::Kind;
    const Json& json = at(node);
    if (json.is_number_float()) {
      return {Kind::real, json.get<double>()};
    }
    if (json.is_number()) {
      return json.is_number_unsigned() || json >= 0
                 ? Entry{Kind::natural, json.get<double>(), json.get<std::uint64_t>()}
                 : Entry{Kind::negative, json.get<double>(), 0, json.get<std::int64_t>()};
    }
    if (json.is_string()) {
      return {.kind = Kind::text, .text = json.get<std::string>()};
    }
    if (json.is_boolean()) {
      return {.kind = Kind::boolean, .natural = json.get<bool>() ? 1U : 0U};
    }
    if (json.is_array()) {
      return {.kind = Kind::list, .natural = json.size()};
    }
    return {json.is_object() ? Kind::object : Kind::null};
  }

  void write(Node node, const Entry& entry) const override { at(node) = to_json(entry); }

  [[nodiscard]] Node member(Node node, const std::string& name, bool adds) const override {
    return adds || at(node).contains(name) ? &at(node)[name] : nullptr;
  }

  [[nodiscard]] Node element(Node node, std::size_t position) const override {
    return &at(node).at(position);
  }

  [[nodiscard]] bool contains(Node node, const std::string& name) const override {
    Json& json = at(node);
    return json.is_structured() &&
           (json.contains(name) || std::any_of(json.begin(), json.end(),
                                               [&](Json& part) { return contains(&part, name); }));
  }

  [[nodiscard]] std::string show(Node node) const override {
    return at(node).is_primitive() ? at(node).dump(-1, ' ', true).substr(0, 80)
                                   : text("an ", at(node).type_name(), " that does not fit");
  }

 private:
  static Json& at(Node node) { return *static_cast<Json*>(node); }

  static Json to_json(const Entry& entry) {
    switch (entry.kind) {
      case Entry::Kind::boolean:
        return entry.natural != 0;
      case Entry::Kind::natural:
        return entry.natural;
      case Entry::Kind::negative:
        return entry.negative;
      case Entry::Kind::real:
        return entry.real;
      case Entry::Kind::text:
        return entry.text;
      case Entry::Kind::list:
        return Json::array_t(entry.natural);
      case Entry::Kind::object:
        return Json::object();
      case Entry::Kind::null:
        break;
    }
    return nullptr;
  }
};

/// The whole of `json`, as the place of a model.
inline Place place_in(Json& json, bool has_callables = true) {
  static const JsonDocument document;
  return {.document = &document, .node = &json, .has_callables = has_callables};
}

}  // namespace modcomb::detail
