#pragma once

#include <any>
#include <map>
#include <modcomb/core/checks.hpp>
#include <string>

namespace modcomb::testing {

using ArchivedFields = std::map<std::string, std::any>;

/// Stands in for a model file, and lets a test change what it holds.
template <bool loads>
struct MemoryArchive {
  static constexpr bool is_loading = loads;

  static void kind(const std::string& /*name*/) {}

  template <class T>
  void operator()(const std::string& name, T& value) {
    if constexpr (loads) {
      value = std::any_cast<T>(fields.at(name));
    } else {
      fields[name] = value;
    }
  }

  static void require(bool condition, const std::string& expected) {
    if (!condition) {
      detail::refuse("expected ", expected);
    }
  }

  ArchivedFields fields;
};

template <class Learner>
ArchivedFields archived_fields(Learner& learner) {
  MemoryArchive<false> file;
  learner.archive(file);
  return file.fields;
}

template <class Learner>
void restore_fields(Learner& learner, const ArchivedFields& fields) {
  MemoryArchive<true> file{fields};
  learner.archive(file);
}

}  // namespace modcomb::testing
