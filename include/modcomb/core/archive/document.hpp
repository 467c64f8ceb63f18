#pragma once

// A tree of named values, as a model file holds it. Models are written to this interface and not to
// JSON itself, so that an `AnyModel` can be savable without needing a JSON library.

#include <cstdint>
#include <string>

namespace modcomb::detail {

/// What one node of the tree holds.
struct Entry {
  enum class Kind { null, boolean, natural, negative, real, text, list, object };

  [[nodiscard]] bool is_number() const {
    return kind == Kind::natural || kind == Kind::negative || kind == Kind::real;
  }

  Kind kind = Kind::null;
  double real = 0;            ///< of every kind of number
  std::uint64_t natural = 0;  ///< also a boolean, and the length of a list
  std::int64_t negative = 0;
  std::string text = {};
};

class Document {
 public:
  using Node = void*;

  virtual ~Document() = default;

  [[nodiscard]] virtual Entry read(Node node) const = 0;
  virtual void write(Node node, const Entry& entry) const = 0;

  /// Finds a member of an object. A member that is missing is added if `adds`, and is null
  /// otherwise.
  [[nodiscard]] virtual Node member(Node node, const std::string& name, bool adds) const = 0;

  /// Finds an element of a list that is long enough.
  [[nodiscard]] virtual Node element(Node node, std::size_t position) const = 0;

  /// Whether an object in or below the node has a member of this name.
  [[nodiscard]] virtual bool contains(Node /*node*/, const std::string& /*name*/) const {
    return false;
  }

  /// A few words on a node, for a message.
  [[nodiscard]] virtual std::string show(Node node) const = 0;
};

}  // namespace modcomb::detail
