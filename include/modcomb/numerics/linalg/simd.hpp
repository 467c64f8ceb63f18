#pragma once

// A vector register as a value, for the kernels that are written out. It rests on the vector
// extensions of g++ and clang, so the same code becomes SSE2, AVX, AVX-512 or NEON. Other compilers
// get one number at a time. instruction_sets.hpp chooses the width at run time.

#include <array>
#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <utility>

#if defined(__GNUC__) && defined(__SSE2__)
#include <emmintrin.h>
#endif

#ifdef __GNUC__
// A tile only stays in registers if its loops are unrolled, which -O2 alone does not do.
#define MODCOMB_DETAIL_UNROLL _Pragma("GCC unroll 8")
// Every function and lambda that handles a `Packet` needs this. Only once inlined does it get its
// caller's instruction set, and two sets do not even agree on how to pass a `Packet`.
#define MODCOMB_DETAIL_INLINE __attribute__((always_inline))
#else
#define MODCOMB_DETAIL_UNROLL
#define MODCOMB_DETAIL_INLINE
#endif

namespace modcomb::detail {

/// The size of the vector registers that the compiler's flags allow.
#ifndef __GNUC__
inline constexpr int native_bytes = sizeof(double);
#elif defined(__AVX512F__)
inline constexpr int native_bytes = 64;
#elif defined(__AVX__)
inline constexpr int native_bytes = 32;
#else
inline constexpr int native_bytes = 16;
#endif

/// `Bytes` of numbers that are worked on together. `Packet{}` is all zeros.
template <Real Scalar = double, int Bytes = native_bytes>
struct Packet {
#ifdef __GNUC__
  // NOLINTNEXTLINE(modernize-use-using): g++ ignores this attribute on an alias in a template
  typedef Scalar Register __attribute__((vector_size(Bytes)));
  // Not memcpy: when g++ tunes for an Intel processor, it copies 64 bytes in halves, by the stack.
  struct [[gnu::packed, gnu::may_alias]] InMemory {
    Register values;
  };
#else
  using Register = Scalar;
  using InMemory = Packet;
#endif
  static constexpr Index lanes = sizeof(Register) / sizeof(Scalar);

  /// The address needs no alignment, here or in `store`.
  MODCOMB_DETAIL_INLINE static Packet load(const Scalar* from) {
    return {reinterpret_cast<const InMemory*>(from)->values};
  }

  /// For a packet that is used several times. With AVX2 on, g++ would load it again for each use.
  MODCOMB_DETAIL_INLINE static Packet load_once(const Scalar* from) {
    Register loaded = load(from).values;
#if defined(__GNUC__) && defined(__AVX2__) && !defined(__clang__)
    if constexpr (Bytes == 32) {
      asm("" : "+x"(loaded));
    }
#endif
    return {loaded};
  }

  /// `Count` numbers, and then zeros.
  template <Index Count>
  MODCOMB_DETAIL_INLINE static Packet gathered(const Scalar* from) {
    return [from]<Index... Lanes>(std::integer_sequence<Index, Lanes...>) MODCOMB_DETAIL_INLINE {
      return Packet{Register{from[Lanes]...}};
    }
    (std::make_integer_sequence<Index, Count>{});
  }

  MODCOMB_DETAIL_INLINE static Packet filled(Scalar value) { return {value - Register{}}; }

  MODCOMB_DETAIL_INLINE void store(Scalar* to) const {
    reinterpret_cast<InMemory*>(to)->values = values;
  }

  /// Stores the first `count` entries, or all if there are fewer.
  MODCOMB_DETAIL_INLINE void store_some(Index count, Scalar* to) const {
    MODCOMB_DETAIL_UNROLL
    for (Index lane = 0; lane < lanes; ++lane) {
      if (lane < count) {
        to[lane] = (*this)[lane];
      }
    }
  }

  MODCOMB_DETAIL_INLINE Scalar operator[]([[maybe_unused]] Index lane) const {
#ifdef __GNUC__
    return values[lane];
#else
    return values;
#endif
  }

  [[nodiscard]] MODCOMB_DETAIL_INLINE Scalar sum() const {
    if constexpr (lanes <= 2) {
      return lanes == 1 ? (*this)[0] : (*this)[0] + (*this)[lanes - 1];
    } else {
      using Half = Packet<Scalar, Bytes / 2>;
      const auto* const entries = reinterpret_cast<const Scalar*>(&values);
      return (Half::load(entries) + Half::load(entries + lanes / 2)).sum();
    }
  }

  MODCOMB_DETAIL_INLINE Packet operator+(const Packet& b) const { return {values + b.values}; }
  MODCOMB_DETAIL_INLINE Packet operator-(const Packet& b) const { return {values - b.values}; }
  MODCOMB_DETAIL_INLINE Packet operator*(const Packet& b) const { return {values * b.values}; }
  MODCOMB_DETAIL_INLINE Packet operator/(const Packet& b) const { return {values / b.values}; }

  /// This plus a * b, which is one instruction where the processor has it.
  [[nodiscard]] MODCOMB_DETAIL_INLINE Packet plus(const Packet& a, const Packet& b) const {
    return {a.values * b.values + values};
  }

  /// NaN stays NaN.
  [[nodiscard]] MODCOMB_DETAIL_INLINE Packet clamped(const Packet& low, const Packet& high) const {
    const Register raised = low.values > values ? low.values : values;
    return {high.values < raised ? high.values : raised};
  }

  /// These entries where a == b, and zero elsewhere.
  [[nodiscard]] MODCOMB_DETAIL_INLINE Packet where_equal(const Packet& a, const Packet& b) const {
    return {a.values == b.values ? values : Register{}};
  }

  /// These entries where a > 0, and zero elsewhere.
  [[nodiscard]] MODCOMB_DETAIL_INLINE Packet where_positive(const Packet& a) const {
    return {a.values > Register{} ? values : Register{}};
  }

  Register values;
};

template <Real Scalar>
inline constexpr Index lanes_of = Packet<Scalar>::lanes;

/// AVX-512 has 32 registers, most others 16.
constexpr bool has_many_registers(int bytes) { return bytes == 64; }

/// The vector extensions have no square root, and a loop of `std::sqrt` is not vectorised because
/// it must set `errno`. So x86 has overloads with its own instructions.
template <int Bytes>
MODCOMB_DETAIL_INLINE inline void take_square_roots(Packet<double, Bytes>& packet) {
  std::array<double, Packet<double, Bytes>::lanes> roots{};
  for (Index lane = 0; lane < std::ssize(roots); ++lane) {
    roots[lane] = std::sqrt(packet[lane]);
  }
  packet = Packet<double, Bytes>::load(roots.data());
}

#if defined(__GNUC__) && defined(__SSE2__)
inline void take_square_roots(Packet<double, 16>& packet) {
  packet.values = _mm_sqrt_pd(packet.values);  // NOLINT(portability-simd-intrinsics)
}

/// In assembly, since the header of this intrinsic takes half a second to compile.
[[gnu::target("avx")]] inline void take_square_roots(Packet<double, 32>& packet) {
  Packet<double, 32>::Register roots;
  asm("vsqrtpd {%1, %0|%0, %1}" : "=x"(roots) : "x"(packet.values));
  packet.values = roots;
}
#endif

constexpr Index round_up(Index value, Index unit) { return (value + unit - 1) / unit * unit; }

}  // namespace modcomb::detail
