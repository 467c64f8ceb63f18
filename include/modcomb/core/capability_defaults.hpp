#pragma once

// Asks any learner, or a `std::ref` to one, for a capability of core/capabilities.hpp. Each
// function says what stands in where the learner does not offer it.

#include <algorithm>
#include <concepts>
#include <limits>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/vector_arguments.hpp>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail {

template <Projector L>
FitState fit_state([[maybe_unused]] const L& learner) {
  if constexpr (offers::State<Unwrapped<L>>) {
    return unwrap(learner).fit_state();
  } else {
    return {};
  }
}

template <Projector L>
double distance_from_optimum([[maybe_unused]] const L& learner) {
  if constexpr (offers::DistanceFromOptimum<Unwrapped<L>>) {
    return unwrap(learner).distance_from_optimum();
  } else {
    return 0;
  }
}

/// Only learners that admit to being inexact are copied: others may not be safe to copy.
template <Projector L>
Restore checkpoint(L& learner) {
  [[maybe_unused]] auto& self = unwrap(learner);
  if constexpr (offers::Checkpoint<Unwrapped<L>>) {
    return self.make_checkpoint();
  } else if constexpr (offers::IsInexact<Unwrapped<L>> && std::copyable<Unwrapped<L>>) {
    return is_inexact(self) ? Restore([&self, copy = self] { self = copy; }) : Restore();
  } else {
    return {};
  }
}

template <Projector L>
bool prune([[maybe_unused]] L& learner, [[maybe_unused]] Pruning stage) {
  if constexpr (offers::Prune<Unwrapped<L>>) {
    return unwrap(learner).prune(stage);
  } else {
    return false;
  }
}

/// Whether `T` is a `std::ref`, or holds one at any depth.
template <class T>
inline constexpr bool borrows = !std::same_as<T, Unwrapped<T>> || offers::Borrows<T>;

using Addresses = std::vector<const void*>;

/// The address of every learner that is borrowed, at any depth.
template <class T>
Addresses borrowed([[maybe_unused]] const T& holder) {
  Addresses addresses;
  if constexpr (offers::Borrows<Unwrapped<T>>) {
    addresses = unwrap(holder).borrowed();
  }
  if constexpr (!std::same_as<T, Unwrapped<T>>) {
    addresses.push_back(&unwrap(holder));
  }
  return addresses;
}

/// A copy that holds copies of what `holder` borrows. A learner that cannot be copied stays
/// borrowed.
template <std::copy_constructible T>
auto owned_copy(const T& holder) {
  if constexpr (!borrows<T> || !std::copy_constructible<Unwrapped<T>>) {
    return holder;
  } else if constexpr (std::same_as<T, Unwrapped<T>>) {
    return holder.owned_copy();
  } else {
    return owned_copy(unwrap(holder));
  }
}

template <std::copy_constructible T>
using OwnedCopy = decltype(owned_copy(std::declval<const T&>()));

/// An `owned_copy` that shares nothing with `holder`, so that `caller` may change it.
template <std::copy_constructible T>
OwnedCopy<T> independent_copy(const T& holder, [[maybe_unused]] std::string_view caller) {
  if constexpr (borrows<OwnedCopy<T>>) {
    refuse("the model borrows a learner that cannot be copied, which ", caller,
           " would change; expected a learner with a copy constructor");
  } else {
    return owned_copy(holder);
  }
}

/// What `bind` returns, made of the best that the learner offers.
template <Projector L>
auto bind_any(L& learner, const Matrix<ScalarOf<L>>& x, [[maybe_unused]] FitBudget budget = {}) {
  auto& self = unwrap(learner);
  if constexpr (Bindable<L> && requires { self.bind(x, budget); }) {
    return self.bind(x, budget);
  } else if constexpr (Bindable<L> && requires { self.bind(x, budget.most_fits); }) {
    return self.bind(x, budget.most_fits);
  } else if constexpr (Bindable<L>) {
    return self.bind(x);
  } else if constexpr (WarmStartable<L>) {
    return [&self, &x, warm = false](const Matrix<ScalarOf<L>>& y) mutable {
      check_fit_accepts<L>(x.cols(), y.cols());
      std::exchange(warm, true) ? void(self.refit(x, y)) : void(self.fit(x, y));
      return self.predict(x);
    };
  } else {
    return [&self, &x](const Matrix<ScalarOf<L>>& y) {
      check_fit_accepts<L>(x.cols(), y.cols());
      self.fit(x, y);
      return self.predict(x);
    };
  }
}

/// A bound learner together with the samples that it refers to.
template <class Owner, class Bound>
auto holding(Owner samples, Bound bound) {
  return [samples = std::move(samples), bound = std::move(bound)](const auto& y) mutable {
    return bound(y);
  };
}

template <Compressible L>
auto bind_compressed(L& learner, const CompressedInputs& inputs,
                     [[maybe_unused]] FitBudget budget = {}) {
  if constexpr (requires { unwrap(learner).bind_compressed(inputs, budget); }) {
    return unwrap(learner).bind_compressed(inputs, budget);
  } else {
    return unwrap(learner).bind_compressed(inputs);
  }
}

template <ExposesBasis L>
Matrix<ScalarOf<L>> basis_of(const L& learner, const Matrix<ScalarOf<L>>& x) {
  return evaluate<ScalarOf<L>>(unwrap(learner).basis(x));
}

/// A learner whose basis is `x` itself can then hand it back without a copy.
template <ExposesBasis L>
Matrix<ScalarOf<L>> basis_of(const L& learner, Matrix<ScalarOf<L>>&& x) {
  return evaluate<ScalarOf<L>>(unwrap(learner).basis(std::move(x)));
}

template <Projector L>
const Eigen::VectorXd& sample_weights([[maybe_unused]] const L& learner) {
  if constexpr (offers::SampleWeights<Unwrapped<L>>) {
    return unwrap(learner).sample_weights();
  } else {
    static const Eigen::VectorXd none;
    return none;
  }
}

inline bool are_same_weights(const Eigen::VectorXd& g, const Eigen::VectorXd& h) {
  return std::equal(g.data(), g.data() + g.size(), h.data(), h.data() + h.size());
}

inline void check_same_weights(const Eigen::VectorXd& g, const Eigen::VectorXd& h) {
  if (!are_same_weights(g, h)) {
    refuse("G and H weigh the samples differently (", g.size(), " and ", h.size(),
           " weights), so they have no joint optimum; give both the same sample weights");
  }
}

template <Projector L>
bool acts_on([[maybe_unused]] const L& learner, [[maybe_unused]] Index output) {
  if constexpr (offers::ActsOn<Unwrapped<L>>) {
    return unwrap(learner).acts_on(output);
  } else {
    return true;
  }
}

template <Projector L>
bool fills_basis([[maybe_unused]] const L& learner) {
  if constexpr (offers::FillsBasis<Unwrapped<L>>) {
    return unwrap(learner).fills_basis();
  } else {
    return true;
  }
}

template <Projector L>
bool needs_rows([[maybe_unused]] const L& learner) {
  if constexpr (offers::NeedsRows<Unwrapped<L>>) {
    return unwrap(learner).needs_rows();
  } else {
    return false;
  }
}

/// Whether any part is learned from data but shows no parameters. Known physics has a `prior`.
template <Projector L>
bool has_black_box([[maybe_unused]] const L& learner) {
  if constexpr (offers::HasBlackBox<Unwrapped<L>>) {
    return unwrap(learner).has_black_box();
  } else {
    return !Refinable<L> && !offers::Prior<Unwrapped<L>>;
  }
}

/// None for a black box.
template <Projector L>
Eigen::VectorXd parameters_of([[maybe_unused]] const L& learner) {
  if constexpr (Refinable<L>) {
    return evaluate<double>(unwrap(learner).parameters());
  } else {
    return {};
  }
}

template <Projector L>
void set_parameters([[maybe_unused]] L& learner, [[maybe_unused]] const Eigen::VectorXd& values) {
  if constexpr (Refinable<L>) {
    unwrap(learner).set_parameters(values);
  }
}

/// The names of the `count` parameters of a learner or a model; empty where it names none.
template <class T>
Names names_of_parameters([[maybe_unused]] const T& holder, Index count) {
  if constexpr (offers::NamedParameters<Unwrapped<T>>) {
    if (count > 0) {
      Names names = unwrap(holder).parameter_names();
      check_length("the parameter_names()", std::ssize(names), count);
      return names;
    }
  }
  return Names(count);
}

template <class T>
void set_standard_errors([[maybe_unused]] T& holder,
                         [[maybe_unused]] const Eigen::VectorXd& errors) {
  if constexpr (offers::StandardErrors<Unwrapped<T>>) {
    unwrap(holder).set_standard_errors(errors);
  }
}

/// The bounds on the `count` parameters of a learner or a model; infinite where it has none.
template <class T>
ParameterBounds bounds_of([[maybe_unused]] const T& holder, Index count) {
  if constexpr (offers::Bounds<Unwrapped<T>>) {
    if (count > 0) {
      ParameterBounds bounds = unwrap(holder).parameter_bounds();
      check_length("the lower parameter_bounds()", bounds.lower.size(), count);
      check_length("the upper parameter_bounds()", bounds.upper.size(), count);
      return bounds;
    }
  }
  ParameterBounds bounds{Eigen::VectorXd(count), Eigen::VectorXd(count)};
  std::fill_n(bounds.lower.data(), count, -std::numeric_limits<double>::infinity());
  std::fill_n(bounds.upper.data(), count, std::numeric_limits<double>::infinity());
  return bounds;
}

template <Projector L>
ParameterBounds bounds_of(const L& learner) {
  return bounds_of(learner, parameters_of(learner).size());
}

}  // namespace modcomb::detail
