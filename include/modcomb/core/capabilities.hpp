#pragma once

// What a learner may offer beyond `fit` and `predict`, to gain speed or a guarantee.

#include <concepts>
#include <functional>
#include <limits>
#include <modcomb/core/matrix.hpp>
#include <modcomb/core/projector.hpp>
#include <utility>
#include <vector>

namespace modcomb {

/// Whether the learner promises that `fit` is an exact orthogonal projection onto a fixed
/// subspace. It does so with `static constexpr bool is_orthogonal_projection = true`, or with a
/// const member function of that name where the answer depends on its options.
template <Projector L>
bool is_orthogonal_projection(const L& learner) {
  [[maybe_unused]] const auto& self = detail::unwrap(learner);
  if constexpr (requires { self.is_orthogonal_projection(); }) {
    return self.is_orthogonal_projection();
  } else if constexpr (requires { self.is_orthogonal_projection; }) {
    return self.is_orthogonal_projection;
  } else {
    return false;
  }
}

/// Whether the learner admits, with a member `is_inexact`, that `fit` only approaches its optimum,
/// as training by gradient descent does. A combiner then stops on a plateau and returns the best
/// pair, for which it copies the learner if it can.
template <Projector L>
bool is_inexact(const L& learner) {
  [[maybe_unused]] const auto& self = detail::unwrap(learner);
  if constexpr (requires { self.is_inexact(); }) {
    return self.is_inexact();
  } else if constexpr (requires { self.is_inexact; }) {
    return self.is_inexact;
  } else {
    return false;
  }
}

/// `refit(x, y)` goes on from the last fit. A combiner calls `fit` once and then `refit`, always
/// with the same `x`.
template <class L>
concept WarmStartable = Projector<L> &&
    requires(detail::Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& samples) {
  learner.refit(samples, samples);
};

/// `bind(x)` does the work that depends on `x` alone, and returns a callable that fits the learner
/// to a target and returns its values on `x`. The learner and `x` outlive the callable. If `bind`
/// takes a second argument, that is the most iterations that the combiner may make.
template <class L>
concept Bindable = Projector<L> &&
    requires(detail::Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& samples) {
  { learner.bind(samples)(samples) } -> Dense;
};

/// `basis(x)` has a row for each row of `x`, which depends on that row alone. The learner fits
/// each output by itself, within the span of those columns.
template <class L>
concept ExposesBasis = Projector<L> &&
    requires(const detail::Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& x) {
  { learner.basis(x) } -> Dense;
};

/// A few rows that stand for all the samples: `basis` is Q' * basis(x), for a Q with orthonormal
/// columns, so every inner product is kept. Sample weights are already in it.
struct CompressedInputs {
  Eigen::MatrixXd basis;
  Index input_columns = 0;  ///< of the `x` that the rows stand for
};

/// Like `Bindable`, on compressed rows: the callable takes Q' * y and returns Q' * values.
/// When both learners offer this, a combiner reads the samples just once.
template <class L>
concept Compressible = ExposesBasis<L> &&
    requires(detail::Unwrapped<L>& learner, const CompressedInputs& inputs) {
  { learner.bind_compressed(inputs)(inputs.basis) } -> Dense;
};

namespace detail {

/// What `bind` returns, for any learner, made of the best that it offers.
template <Projector L>
auto bind_any(L& learner, const Matrix<ScalarOf<L>>& x,
              [[maybe_unused]] int most_fits = std::numeric_limits<int>::max()) {
  auto& self = unwrap(learner);
  if constexpr (Bindable<L> && requires { self.bind(x, most_fits); }) {
    return self.bind(x, most_fits);
  } else if constexpr (Bindable<L>) {
    return self.bind(x);
  } else if constexpr (WarmStartable<L>) {
    return [&self, &x, warm = false](const Matrix<ScalarOf<L>>& y) mutable {
      std::exchange(warm, true) ? void(self.refit(x, y)) : void(self.fit(x, y));
      return self.predict(x);
    };
  } else {
    return [&self, &x](const Matrix<ScalarOf<L>>& y) {
      self.fit(x, y);
      return self.predict(x);
    };
  }
}

/// The base of learners whose whole state is in their `learner()`.
struct Adapter {};

/// Puts a learner back as it was; empty where only fitting it again can do that.
using Restore = std::function<void()>;

/// Only learners that admit to being inexact are copied: others may not be safe to copy.
template <Projector L>
Restore checkpoint(L& learner) {
  [[maybe_unused]] auto& self = unwrap(learner);
  if constexpr (std::derived_from<Unwrapped<L>, Adapter>) {
    return checkpoint(self.learner());
  } else if constexpr (requires {
                         requires Unwrapped<L>::is_inexact;
                         requires std::copyable<Unwrapped<L>>;
                       }) {
    return [&self, copy = self] { self = copy; };
  } else {
    return {};
  }
}

/// The learner's `sample_weights()`; empty where all samples count alike.
template <Projector L>
const Eigen::VectorXd& sample_weights(const L& learner) {
  if constexpr (requires { unwrap(learner).sample_weights(); }) {
    return unwrap(learner).sample_weights();
  } else {
    static const Eigen::VectorXd none;
    return none;
  }
}

/// The learner's `acts_on(output)`: false where it always predicts zero.
template <Projector L>
bool acts_on([[maybe_unused]] const L& learner, [[maybe_unused]] Index output) {
  if constexpr (requires { unwrap(learner).acts_on(output); }) {
    return unwrap(learner).acts_on(output);
  } else {
    return true;
  }
}

/// False where bounds or a choice of terms keep the learner within part of its basis' span. The
/// angles of the whole span then say nothing about the convergence.
template <Projector L>
bool fills_basis([[maybe_unused]] const L& learner) {
  if constexpr (std::derived_from<Unwrapped<L>, Adapter>) {
    return fills_basis(unwrap(learner).learner());
  } else if constexpr (requires { unwrap(learner).fills_basis(); }) {
    return unwrap(learner).fills_basis();
  } else {
    return true;
  }
}

/// Sparse regression keeps its terms while it is bound, and changes them between whole fits. So a
/// combination drops just the terms that a joint fit would.
enum class Pruning { start, drop_small_terms };

/// Returns whether the terms have changed.
template <Projector L>
bool prune([[maybe_unused]] L& learner, [[maybe_unused]] Pruning stage) {
  if constexpr (std::derived_from<Unwrapped<L>, Adapter>) {
    return prune(unwrap(learner).learner(), stage);
  } else if constexpr (requires { unwrap(learner).prune(stage); }) {
    return unwrap(learner).prune(stage);
  } else {
    return false;
  }
}

/// A friend of the library's own wrappers, to look inside them.
struct Access {
  /// Adds the address of every learner that `learner` borrows, however deep.
  template <Projector L>
  static void collect_borrowed(const L& learner,
                               [[maybe_unused]] std::vector<const void*>& addresses) {
    [[maybe_unused]] const auto& self = unwrap(learner);
    if constexpr (!std::same_as<L, Unwrapped<L>>) {
      addresses.push_back(&self);
    }
    collect_within(self, addresses, 0);
  }

 private:
  template <class L>
  static auto collect_within(const L& wrapper, std::vector<const void*>& addresses, int /*best*/)
      -> decltype(wrapper.collect_borrowed(addresses)) {
    wrapper.collect_borrowed(addresses);
  }

  template <class L>
  static void collect_within(const L& /*learner*/, std::vector<const void*>& /*addresses*/,
                             long /*otherwise*/) {}
};

}  // namespace detail
}  // namespace modcomb
