#pragma once

// Four numbers that are worked on together, whatever the width of the processor's registers.

#include <modcomb/numerics/linalg/instruction_sets.hpp>

namespace modcomb::detail {

/// `Lanes{}` is all zeros. The rules of simd.hpp on inlining hold here too.
struct alignas(32) Lanes {
#ifdef __GNUC__
  // NOLINTNEXTLINE(modernize-use-using): g++ needs the attribute on a typedef
  typedef double Register __attribute__((vector_size(32)));
  Register values;
#else
  using Register = Eigen::Array4d;
  Register values = Register::Zero();
#endif

  MODCOMB_DETAIL_INLINE static Lanes of(double a, double b, double c, double d) {
    return {Register{a, b, c, d}};
  }
  MODCOMB_DETAIL_INLINE static Lanes filled(double value) { return {value - Lanes{}.values}; }

  /// Four of the eight lanes of `a` and then `b`. Unlike `of`, this stays in registers with g++.
  template <int... Which>
  MODCOMB_DETAIL_INLINE static Lanes picked(const Lanes& a, const Lanes& b) {
#if defined(__clang__) || __GNUC__ >= 12
    return {__builtin_shufflevector(a.values, b.values, Which...)};
#else
    return of((Which < 4 ? a : b)[Which % 4]...);
#endif
  }

  MODCOMB_DETAIL_INLINE double operator[](int lane) const { return values[lane]; }
  MODCOMB_DETAIL_INLINE Lanes operator+(const Lanes& b) const { return {values + b.values}; }
  MODCOMB_DETAIL_INLINE Lanes operator-(const Lanes& b) const { return {values - b.values}; }
  MODCOMB_DETAIL_INLINE Lanes operator*(const Lanes& b) const { return {values * b.values}; }
  MODCOMB_DETAIL_INLINE Lanes operator/(const Lanes& b) const { return {values / b.values}; }
  MODCOMB_DETAIL_INLINE Lanes operator*(double factor) const { return {values * factor}; }

  /// This plus a * b, which is one instruction where the processor has it.
  [[nodiscard]] MODCOMB_DETAIL_INLINE Lanes plus(const Lanes& a, const Lanes& b) const {
    return {a.values * b.values + values};
  }
  [[nodiscard]] MODCOMB_DETAIL_INLINE Lanes plus(const Lanes& a, double factor) const {
    return {a.values * factor + values};
  }
};

/// How many `Lanes` hold so many numbers.
constexpr Index lanes_for(Index count) { return (count + 3) / 4; }

/// An array of `Lanes` as one of numbers.
inline double* numbers_of(Lanes* lanes) { return reinterpret_cast<double*>(lanes); }
inline const double* numbers_of(const Lanes* lanes) {
  return reinterpret_cast<const double*>(lanes);
}

/// Runs a kernel on `Lanes` with AVX2, if the processor has that.
template <class Kernel>
MODCOMB_DETAIL_INLINE inline decltype(auto) on_lanes(const Kernel& kernel) {
  return with_best_instructions<32>([kernel]<int>() MODCOMB_DETAIL_INLINE { return kernel(); });
}

}  // namespace modcomb::detail
