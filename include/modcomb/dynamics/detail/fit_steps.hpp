#pragma once

#include <concepts>
#include <modcomb/detail/bind_basis.hpp>
#include <modcomb/dynamics/layout.hpp>
#include <type_traits>

namespace modcomb::detail {

/// Fits the learner to samples of any time scheme. Returns what its `fit` does, if all ways agree.
template <Projector L, class... Observers>
auto fit_steps(L& learner, const Samples& samples, [[maybe_unused]] Target target,
               Observers&... observers) {
  using Scalar = ScalarOf<L>;
  auto& self = unwrap(learner);
  const Matrix<Scalar>& x = in_precision<Scalar>(samples.x);
  const Matrix<Scalar>& x_end = in_precision<Scalar>(samples.x_end);
  const Matrix<Scalar>& y = in_precision<Scalar>(samples.y);
  const auto at_one_end = [&] { return self.fit(x, y, observers...); };
  const auto over_both = [&] {
    if constexpr (FitsMean<L>) {
      return self.fit_mean(x, x_end, y, observers...);
    } else if constexpr (Compressible<L>) {
      fit_basis(learner, x, x_end, y);
    } else {
      return self.fit(midpoint(x, x_end), y, observers...);
    }
  };
  if constexpr (Compressible<L> && !FitsMean<L> && std::is_void_v<decltype(at_one_end())>) {
    // Through `fit`, an `Edmd` would take increments for next states.
    target == Target::next_state ? at_one_end() : over_both();
  } else if constexpr (std::same_as<decltype(at_one_end()), decltype(over_both())>) {
    return x_end.rows() == 0 ? at_one_end() : over_both();
  } else {
    x_end.rows() == 0 ? void(at_one_end()) : void(over_both());
  }
}

}  // namespace modcomb::detail
