#pragma once

// The error bound on which every "converged" rests, and its constants.
//
// Take two projections, and a pair of directions at the principal angle a. If the following part
// is off by d along its direction, a sweep changes it by d sin^2 a, and leaves the sum off by
// d sin a cos a. So
//
//     error of the sum <= amplification * |change|,   amplification = cot a,
//
// for the smallest angle a. Rounding adds to the change, and is amplified like it. Lengths are
// relative to the target. Constants that are called margins are choices, not theorems: they leave
// room for what the bound knows only to an order of magnitude.

#include <algorithm>
#include <modcomb/numerics/linalg/rounding.hpp>

namespace modcomb::detail {

/// The amplification assumed for a change that no measured angle explains: that of the angle 1e-6.
/// A sweep shrinks an error along it by 1e-12 of itself, some 70 times the `rounding_level` of
/// `double`, so this is about the smallest angle whose rate can still be measured.
inline constexpr double worst_amplification = 1e6;

/// A margin: up to this many units of rounding can come from a sound learner, since a solve loses
/// a factor of its condition number. More is put down to noise, a penalty or a false promise.
inline constexpr double learner_rounding_margin = 1e3;

/// The units of rounding in a change. Each of a sweep's two fits rounds its target and its result
/// by up to half a unit, which makes two; the rest is a margin for the arithmetic in between.
inline constexpr double roundings_per_sweep = 4;

/// A margin on a measured amplification, which approaches the true one from below. A secant counts
/// once it is `roundings_per_sweep` units long, so one unit of rounding in it is a quarter.
inline constexpr double measurement_margin = 1 + 1 / roundings_per_sweep;

/// Allows for rounding in a measured amplification. The measurement rests on a rate sin^2 a, about
/// 1 / amplification^2, which a learner's rounding can shift by `learner_rounding_margin` units. A
/// rate below that may stand for a far smaller one, and as a margin the shortfall is multiplied in.
inline double inflate_near_rounding(double amplification, double epsilon) {
  return amplification *
         std::max(1.0, learner_rounding_margin * amplification * amplification * epsilon);
}

}  // namespace modcomb::detail
