#pragma once

// Checks that all ranks were given the same model. Ranks with different options would end with
// different models, or wait for each other for ever.

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <modcomb/combine/fitters.hpp>
#include <modcomb/compat/detail/collective.hpp>
#include <modcomb/core/archive/file_archive.hpp>
#include <modcomb/learners/archive_dictionary.hpp>
#include <set>
#include <span>
#include <string>

namespace modcomb::detail {

/// Lists the settings of a model, as lines of "path = value", by pretending to be its file. What a
/// fit replaces is left out. So are the weights, which belong to each rank's own rows, and all that
/// a user's learner saves, which may be the rank's own too.
class SettingsList final : public Document {
 public:
  template <class Model>
  static std::string of(const Model& model) {
    const SettingsList list;
    save_to<Direction::skim>({&list, list.node_at("model")}, model);
    return std::move(list.lines_);
  }

  [[nodiscard]] Entry read(Node /*node*/) const override { return {}; }

  void write(Node node, const Entry& entry) const override {
    std::string value = std::to_string(entry.natural);
    if (entry.kind == Entry::Kind::text) {
      value = entry.text;
    } else if (entry.kind == Entry::Kind::real) {
      value = number(entry.real, 17);
    } else if (entry.kind == Entry::Kind::negative) {
      value = std::to_string(entry.negative);
    }
    const std::string path = show(node);
    if (path.ends_with(".kind") && is_built_in(value)) {
      built_in_.insert(path.substr(0, path.size() - 5));
    }
    if (node != &ignored_) {
      lines_ += text(path, " = ", value, "\n");
    }
  }

  [[nodiscard]] Node member(Node node, const std::string& name, bool /*adds*/) const override {
    const std::string path = show(node);
    const bool is_learner = path == "model" || path.ends_with(".g") || path.ends_with(".h") ||
                            path.ends_with(".learner");
    const bool is_ignored = node == &ignored_ || name == "fit" || name == "width" ||
                            name == "operator" || name == "weights" ||
                            (is_learner && name != "kind" && !built_in_.contains(path));
    return is_ignored ? &ignored_ : node_at(text(path, ".", name));
  }

  [[nodiscard]] Node element(Node node, std::size_t /*position*/) const override { return node; }

  [[nodiscard]] std::string show(Node node) const override {
    return *static_cast<const std::string*>(node);
  }

 private:
  static bool is_built_in(const std::string& kind) {
    return kind == "Combiner" || kind == "OnColumns" || kind == "OnOutputs" ||
           kind == "LeastSquares" || kind == "Edmd" || kind == "ParametricKoopman";
  }

  [[nodiscard]] Node node_at(const std::string& path) const { return &(paths_[path] = path); }

  mutable std::map<std::string, std::string> paths_;
  mutable std::set<std::string> built_in_;
  mutable std::string ignored_;
  mutable std::string lines_;
};

/// The line of `lines` that holds the character at `position`.
inline std::string line_at(const std::string& lines, std::size_t position) {
  const std::size_t first = position == 0 ? 0 : lines.rfind('\n', position - 1) + 1;
  return first < lines.size() ? lines.substr(first, lines.find('\n', first) - first) : "nothing";
}

/// What chooses a combiner's method, beside its options.
template <Projector Model>
std::string method_settings([[maybe_unused]] const Model& model) {
  if constexpr (IsCombiner<Model>) {
    const auto word = [](bool holds) { return holds ? "true" : "false"; };
    return text("is accelerated = ", word(model.is_accelerated()),
                "\nG is a projection = ", word(is_orthogonal_projection(model.g())),
                "\nH is a projection = ", word(is_orthogonal_projection(model.h())),
                "\nis inexact = ", word(model.is_inexact()), "\n");
  } else {
    return {};
  }
}

/// Ranks that agree exchange only a hash of their settings (64-bit FNV-1a).
template <class Model>
void check_same_model(const Collective& all, const Model& model) {
  const std::string own = SettingsList::of(model) + method_settings(model);
  std::uint64_t hash = 0xcbf29ce484222325U;
  for (const char letter : own) {
    hash = (hash ^ static_cast<unsigned char>(letter)) * 0x100000001b3U;
  }
  std::array<std::uint64_t, 2> first{hash, own.size()};
  all.broadcast(std::span<std::uint64_t>(first), 0);
  if (all.first_with(first[0] != hash) == all.world->size()) {
    return;
  }
  std::string expected = own;
  expected.resize(first[1]);
  all.broadcast(std::span<char>(expected), 0);
  all.together([&] {
    if (own != expected) {
      const auto position = static_cast<std::size_t>(
          std::mismatch(own.begin(), own.end(), expected.begin(), expected.end()).first -
          own.begin());
      refuse("it has ", line_at(own, position), "; expected ", line_at(expected, position),
             ", as on rank 0, since all ranks fit one model");
    }
  });
}

}  // namespace modcomb::detail
