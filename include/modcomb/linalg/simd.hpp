#pragma once

// Eigen's portable vector instructions, for the kernels that are written out.

#include <modcomb/core/matrix.hpp>

// A tile only stays in registers if its loops are unrolled, which -O2 alone does not do.
#if defined(__GNUC__)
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

constexpr Index round_up(Index value, Index unit) { return (value + unit - 1) / unit * unit; }

}  // namespace modcomb::detail
