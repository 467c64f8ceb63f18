#pragma once

// The `file` that an `archive` member gets: one place in a model file. The member names its values
// to it, and they are written or read, so that one function does both.

#include <algorithm>
#include <initializer_list>
#include <modcomb/core/archive/document.hpp>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/core/checks.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace modcomb::detail {

/// A fault in a model file, which already says where it lies.
struct BadEntry : InvalidArgument {
  using InvalidArgument::InvalidArgument;
};

enum class Direction {
  load,
  save,
  try_to_save,  ///< a type that cannot be saved throws, where `save` would not compile
  skim,         ///< as `save`, but a type that cannot be saved is passed over
};

struct Place {
  const Document* document = nullptr;
  Document::Node node = nullptr;
  std::string path = "model";  ///< for messages
  /// Whether the object being loaded came from the user, with the code that a file cannot hold.
  bool has_callables = true;
  Numbers numbers = Numbers::any;
};

template <Direction Way>
class FileArchive {
 public:
  static constexpr bool is_loading = Way == Direction::load;

  explicit FileArchive(Place place) : place_(std::move(place)) {}

  template <class T>
  void operator()(const std::string& name, T& value) {
    member(name).visit(value);
  }

  template <class T>
  void operator()(const std::string& name, T& value, Numbers numbers) {
    member(name).expecting(numbers).visit(value);
  }

  /// The same place, with another rule for its numbers.
  [[nodiscard]] FileArchive expecting(Numbers numbers) const {
    Place place = place_;
    place.numbers = numbers;
    return FileArchive(std::move(place));
  }

  /// The rule for the dictionary of a learner whose fit is the entry "fit". A dictionary whose
  /// training turned NaN may have been saved, but no fit can rest on it.
  [[nodiscard]] Numbers finite_if_fitted() const {
    const bool is_fitted = is_loading && member("fit").read().kind != Entry::Kind::null;
    return is_fitted ? Numbers::finite : Numbers::any;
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
    if constexpr (is_loading) {
      const auto found = std::find(all.begin(), all.end(), word);
      member(name).require(found != all.end(), "one of " + join(all, ", "));
      value = static_cast<Enum>(found - all.begin());
    }
  }

  /// Whether the file has this entry.
  [[nodiscard]] bool has(const std::string& name) const {
    return place_.document->member(place_.node, name, false) != nullptr;
  }

  /// For an entry that older files lack: `value` then stays as it is.
  template <class T>
  void if_present(const std::string& name, T& value) {
    if (!is_loading || has(name)) {
      (*this)(name, value);
    }
  }

  /// For an entry that is left out while it is 0 or empty.
  template <class T>
  void unless_default(const std::string& name, T& value) {
    if (is_loading ? has(name) : value != T{}) {
      (*this)(name, value);
    } else if constexpr (is_loading) {
      value = {};
    }
  }

  /// Says that the object holds code, which the file cannot.
  void callable(std::string_view what, bool is_supplied = true) {
    if constexpr (!is_loading) {
      member("supply_again").write({.kind = Entry::Kind::text, .text = std::string(what)});
    } else if (!place_.has_callables || !is_supplied) {
      fail(text("needs ", what,
                ", which a file cannot hold; build the model as before, with that in its place, "
                "and call load_model(path, model) on its own type, not on an AnyModel"));
    }
  }

  /// Whether this object or a part of it is `callable`. The user's code may read out of bounds, so
  /// it must not be tried on a size that only this object vouches for.
  [[nodiscard]] bool holds_code() const {
    return place_.document->contains(place_.node, "supply_again");
  }

  void require(bool holds, std::string_view expected) const {
    if (!holds) {
      fail(text("is ", place_.document->show(place_.node), "; expected ", expected));
    }
  }

  // For the functions that archive the basic types.

  [[nodiscard]] const Place& place() const { return place_; }
  [[nodiscard]] Entry read() const { return place_.document->read(place_.node); }
  void write(const Entry& entry) const { place_.document->write(place_.node, entry); }

  [[nodiscard]] FileArchive member(const std::string& name) const {
    require(!is_loading || read().kind == Entry::Kind::object, "an object");
    Document::Node node = place_.document->member(place_.node, name, !is_loading);
    if (node == nullptr) {
      fail(text("lacks \"", name, "\""));
    }
    return below(node, text(".", name));
  }

  [[nodiscard]] FileArchive element(std::size_t i) const {
    return below(place_.document->element(place_.node, i), text("[", i, "]"));
  }

  template <class T>
  void visit([[maybe_unused]] T& value) {
    try {
      if constexpr (requires { value.archive(*this); }) {
        value.archive(*this);
      } else if constexpr (requires { archive_value(*this, value); }) {
        archive_value(*this, value);
      } else if constexpr (Way != Direction::skim) {
        static_assert(sizeof(T) == 0 || Way == Direction::try_to_save,
                      "modcomb: to be saved, this type needs a member "
                      "`template <class Archive> void archive(Archive& file)`; see docs/files.md");
        fail("cannot be saved; expected a type with a member `archive`");
      }
    } catch (const BadEntry&) {
      throw;
    } catch (const std::invalid_argument& error) {  // from the object's own checks
      fail(text("is not valid: ", error.what()));
    }
  }

  [[noreturn]] void fail(std::string_view fault) const {
    throw BadEntry(text(place_.path, " ", fault));
  }

 private:
  [[nodiscard]] FileArchive below(Document::Node node, const std::string& step) const {
    return FileArchive(
        {place_.document, node, place_.path + step, place_.has_callables, place_.numbers});
  }

  Place place_;
};

/// One `archive` member serves both ways, so it is not const. It writes only while it loads.
template <Direction Way, class T>
void save_to(const Place& place, const T& value) {
  FileArchive<Way>(place).visit(const_cast<T&>(value));
}

}  // namespace modcomb::detail
