#pragma once

// Puts off the compiling of Eigen expressions until the template that holds them is used.

namespace modcomb::detail {

template <class T, class Parameter>
struct DependentType {
  using Type = T;
};

/// `T` itself, but as a type that depends on a template's `Parameter`. An expression whose types
/// are all known is instantiated where the template is defined, at the cost of every includer.
template <class T, class Parameter>
using Deferred = typename DependentType<T, Parameter>::Type;

}  // namespace modcomb::detail
