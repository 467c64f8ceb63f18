#pragma once

// Fits a learner to the samples of a layout, in the way that its target and time scheme call for.

#include <concepts>
#include <modcomb/combine/central_scheme.hpp>
#include <modcomb/data/layout.hpp>

namespace modcomb::detail {

/// Returns what the learner's `fit` does, if all ways to fit it agree on the type.
template <Projector L, class... Observers>
auto fit_steps(L& learner, const Samples& samples, [[maybe_unused]] Target target,
               Observers&... observers) {
  using Scalar = ScalarOf<L>;
  auto& self = unwrap(learner);
  const Matrix<Scalar>& x = in_precision<Scalar>(samples.x);
  const Matrix<Scalar>& x_end = in_precision<Scalar>(samples.x_end);
  const Matrix<Scalar>& y = in_precision<Scalar>(samples.y);
  check_fit_accepts<L>(x.cols(), y.cols());
  const auto at_one_end = [&] {
    if constexpr (offers::FitChange<Unwrapped<L>>) {
      target == Target::next_state ? void(self.fit(x, y, observers...)) : self.fit_change(x, y);
    } else {
      return self.fit(x, y, observers...);
    }
  };
  const auto over_both = [&] {
    if constexpr (FitsMean<L>) {
      return self.fit_mean(x, x_end, y, observers...);
    } else if constexpr (Compressible<L>) {
      over_steps(self).fit(joined_columns(x, x_end), y);
    } else {
      return self.fit(midpoint(x, x_end), y, observers...);
    }
  };
  if constexpr (std::same_as<decltype(at_one_end()), decltype(over_both())>) {
    return x_end.rows() == 0 ? at_one_end() : over_both();
  } else {
    x_end.rows() == 0 ? void(at_one_end()) : void(over_both());
  }
}

}  // namespace modcomb::detail
