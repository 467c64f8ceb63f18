#pragma once

// Whatever a `Dictionary` holds, in a model file.

#include <modcomb/learners/detail/archive_settings.hpp>
#include <modcomb/learners/dictionaries/clamped.hpp>
#include <modcomb/learners/dictionaries/compose.hpp>
#include <modcomb/learners/dictionaries/fourier.hpp>
#include <modcomb/learners/dictionaries/polynomials.hpp>
#include <modcomb/learners/dictionaries/radial_basis.hpp>
#include <modcomb/learners/dictionaries/scaled.hpp>
#include <modcomb/learners/neural/neural_dictionary.hpp>
#include <string>

namespace modcomb::detail {

/// Calls `visit(kind, map)` with some map of each built-in kind.
template <Real Scalar, class Visit>
void for_each_dictionary_kind(const Visit& visit) {
  using Any = Dictionary<Scalar>;
  visit("Identity", Identity{});
  visit("Monomials", Monomials{1});
  visit("Legendre", Legendre{1});
  visit("Fourier", Fourier{1});
  visit("RandomFourier", RandomFourier{1, 1, 1});
  visit("RadialBasis", RadialBasis{Eigen::MatrixXd::Zero(1, 1), 1});
  visit("NeuralDictionary", NeuralDictionary{Network<>(1, 1, {.hidden = {}})});
  visit("concatenate", Concatenation<Any, Any>{});
  visit("product", Product<Any, Any>{});
  visit("on_columns", OfColumns<Any>{});
  visit("named", Named<Any>{});
  visit("scaled", Scaled<Any>{});
  visit("clamped", Clamped<Any>{});
}

/// A dictionary that is loaded into keeps the callables that it has in the same places.
template <Direction Way, Real Scalar>
void archive_value(FileArchive<Way>& file, Dictionary<Scalar>& dictionary) {
  std::string kind = "callable";
  for_each_dictionary_kind<Scalar>([&]<class F>(const char* name, const F& /*map*/) {
    kind = dictionary.template target<F>() != nullptr ? name : kind;
  });
  const bool holds_callable = kind == "callable";
  file("kind", kind);
  bool is_known = kind == "callable";
  if (is_known) {
    file.callable("a dictionary of your own", holds_callable);
  }
  for_each_dictionary_kind<Scalar>([&]<class F>(const char* name, const F& blank) {
    if (kind == name) {
      const F* const held = dictionary.template target<F>();
      F map = held != nullptr ? *held : blank;
      map.archive(file);
      if constexpr (Way == Direction::load) {
        dictionary = std::move(map);
      }
      is_known = true;
    }
  });
  file.member("kind").require(is_known, "a kind of dictionary");
}

}  // namespace modcomb::detail
