#pragma once

// Eigen's portable vector instructions, for the kernels that are written out.

#include <array>
#include <modcomb/core/matrix.hpp>

// A tile only stays in registers if its loops are unrolled, which -O2 alone does not do.
#ifdef __GNUC__
#define MODCOMB_DETAIL_UNROLL _Pragma("GCC unroll 8")
#else
#define MODCOMB_DETAIL_UNROLL
#endif

namespace modcomb::detail {

namespace simd = Eigen::internal;

template <Real Scalar>
inline constexpr Index lanes_of = simd::packet_traits<Scalar>::size;

/// AVX-512 has 32 registers, most others 16.
inline constexpr bool many_registers = lanes_of<double> == 8;

/// For the few outputs of one sample.
using ShortPacket = simd::packet_traits<double>::half;
inline constexpr Index short_lanes = sizeof(ShortPacket) / sizeof(double);

/// Stores the first `count` entries, or all if there are fewer.
inline void store_some(ShortPacket packet, Index count, double* to) {
  std::array<double, short_lanes> values{};
  simd::pstoreu(values.data(), packet);
  MODCOMB_DETAIL_UNROLL
  for (Index lane = 0; lane < short_lanes; ++lane) {
    if (lane < count) {
      to[lane] = values[lane];
    }
  }
}

constexpr Index round_up(Index value, Index unit) { return (value + unit - 1) / unit * unit; }

}  // namespace modcomb::detail
