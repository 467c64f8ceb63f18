#pragma once

#include <algorithm>
#include <concepts>
#include <initializer_list>
#include <modcomb/detail/checks.hpp>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace modcomb::detail {

using Json = nlohmann::json;

/// A fault in a model file, which already says where it lies.
struct BadEntry : InvalidArgument {
  using InvalidArgument::InvalidArgument;
};

/// One place in a model file. An `archive` function names its members to it, and they are written
/// or read, so that one function does both.
template <bool Loading>
class JsonArchive {
 public:
  static constexpr bool is_loading = Loading;

  /// `has_callables` says whether the object being loaded came from the user, with its callables.
  JsonArchive(Json& node, std::string place, bool has_callables)
      : node_(&node), place_(std::move(place)), has_callables_(has_callables) {}

  template <class T>
  void operator()(const std::string& name, T& value) {
    member(name).visit(value);
  }

  /// Guards against loading one kind of object into another.
  void kind(std::string_view wanted) {
    std::string found(wanted);
    (*this)("kind", found);
    if (found != wanted) {
      fail(text("is a ", found.substr(0, 80), "; expected a ", wanted));
    }
  }

  /// An enumeration, by the names of its values in their order.
  template <class Enum>
  void choice(const std::string& name, Enum& value, std::initializer_list<const char*> names) {
    const Names all(names.begin(), names.end());
    std::string word = all.at(static_cast<std::size_t>(value));
    (*this)(name, word);
    const auto found = std::find(all.begin(), all.end(), word);
    member(name).require(found != all.end(), "one of " + join(all, ", "));
    value = static_cast<Enum>(found - all.begin());
  }

  /// Says that the object holds code, which the file cannot.
  void callable(std::string_view what, bool is_supplied = true) {
    if constexpr (!Loading) {
      (*node_)["supply_again"] = what;
    } else if (!has_callables_ || !is_supplied) {
      fail(text("needs ", what,
                ", which a file cannot hold; build the model as before, with that in its place, "
                "and call load_model(path, model)"));
    }
  }

  void require(bool holds, std::string_view expected) const {
    if (!holds) {
      fail(text("is ",
                node_->is_primitive() ? node_->dump(-1, ' ', true).substr(0, 80)
                                      : text("an ", node_->type_name(), " that does not fit"),
                "; expected ", expected));
    }
  }

  // For the functions that archive the basic types.

  [[nodiscard]] Json& node() const { return *node_; }

  [[nodiscard]] JsonArchive member(const std::string& name) const {
    if constexpr (Loading) {
      require(node_->is_object(), "an object");
      if (!node_->contains(name)) {
        fail(text("lacks \"", name, "\""));
      }
    }
    return {(*node_)[name], text(place_, ".", name), has_callables_};
  }

  [[nodiscard]] JsonArchive element(std::size_t i) const {
    return {(*node_)[i], text(place_, "[", i, "]"), has_callables_};
  }

  template <class T>
  void visit(T& value) {
    try {
      if constexpr (requires { value.archive(*this); }) {
        value.archive(*this);
      } else if constexpr (requires { archive_value(*this, value); }) {
        archive_value(*this, value);
      } else {
        static_assert(sizeof(T) == 0,
                      "modcomb: to be saved, this type needs a member "
                      "`template <class Archive> void archive(Archive& file)`; see docs/files.md");
      }
    } catch (const BadEntry&) {
      throw;
    } catch (const std::invalid_argument& error) {  // from the object's own checks
      fail(text("is not valid: ", error.what()));
    }
  }

 private:
  [[noreturn]] void fail(std::string_view fault) const { throw BadEntry(text(place_, " ", fault)); }

  Json* node_;
  std::string place_;
  bool has_callables_;
};

}  // namespace modcomb::detail
