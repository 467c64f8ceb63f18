#pragma once

// Pseudo-random numbers that are the same on every platform.

#include <cmath>
#include <cstdint>
#include <modcomb/core/matrix.hpp>
#include <numbers>

namespace modcomb::detail {

/// SplitMix64 (Steele, Lea and Flood, 2014). Unlike the distributions of <random>, it gives the
/// same numbers with every standard library, so a seed fixes a model.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t bits() {
    std::uint64_t mixed = (state_ += 0x9e3779b97f4a7c15U);
    mixed = (mixed ^ (mixed >> 30U)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27U)) * 0x94d049bb133111ebU;
    return mixed ^ (mixed >> 31U);
  }

  /// A number in [0, 1).
  double uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }

  /// A standard normal number, by the transform of Box and Muller (1958).
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  Eigen::MatrixXd normal(Index rows, Index columns) {
    Eigen::MatrixXd values(rows, columns);
    for (Index i = 0; i < values.size(); ++i) {
      values(i) = normal();
    }
    return values;
  }

 private:
  std::uint64_t state_;
};

}  // namespace modcomb::detail
