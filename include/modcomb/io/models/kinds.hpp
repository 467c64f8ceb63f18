#pragma once

// The kinds of learner and of system that a model file may hold, where its reader does not say
// which type to expect. This header needs no JSON library.
//
//     inline const bool is_registered = modcomb::register_kind<Tank>("Tank");

#include <concepts>
#include <functional>
#include <map>
#include <modcomb/learners/any_learner.hpp>
#include <modcomb/systems/any_model.hpp>
#include <mutex>
#include <string>
#include <utility>

namespace modcomb {
namespace detail {

using Loader = FileArchive<Direction::load>;

/// Makes an `AnyModel` or an `AnyLearner` of one place in a file.
template <class Any>
using Reader = std::function<Any(Loader&)>;

/// It loads into a copy of `blank`, which supplies any code that a file cannot hold.
template <class Any, class T>
Reader<Any> reader_of(T blank) {
  return [blank = std::move(blank)](Loader& file) {
    Place place = file.place();
    place.has_callables = true;
    T value = blank;
    Loader(std::move(place)).visit(value);
    return Any(value);
  };
}

/// The readers that `register_kind` was given, by their kind.
template <class Any>
class Registry {
 public:
  static Registry& instance() {
    static Registry registry;
    return registry;
  }

  void add(const std::string& kind, Reader<Any> reader) {
    const std::scoped_lock lock(mutex_);
    readers_[kind] = std::move(reader);
  }

  /// The result is empty for an unknown kind.
  Reader<Any> find(const std::string& kind) {
    const std::scoped_lock lock(mutex_);
    const auto found = readers_.find(kind);
    return found != readers_.end() ? found->second : nullptr;
  }

 private:
  std::mutex mutex_;
  std::map<std::string, Reader<Any>> readers_;
};

}  // namespace detail

/// From now on, a system or a learner of this `kind`, as its `archive` names it, is loaded into a
/// copy of `blank` wherever a file is read as an `AnyModel`, an `AnyLearner` or a `Committee`. A
/// later call for the same kind replaces this one, but a built-in kind cannot be replaced. Any
/// thread may call it. It returns true, so that it can initialise a variable in a header.
template <std::copy_constructible T>
requires DynamicalSystem<T> || Projector<T>
bool register_kind(const std::string& kind, const T& blank = T{}) {
  const auto own = detail::independent_copy(blank, "loading");
  if constexpr (DynamicalSystem<T>) {
    detail::Registry<AnyModel>::instance().add(kind, detail::reader_of<AnyModel>(own));
  }
  if constexpr (Projector<T>) {
    detail::Registry<AnyLearner>::instance().add(kind, detail::reader_of<AnyLearner>(own));
  }
  return true;
}

}  // namespace modcomb
