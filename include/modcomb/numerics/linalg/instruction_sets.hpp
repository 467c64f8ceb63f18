#pragma once

// Runs a kernel with the widest vector instructions that the processor has, whatever the compiler's
// flags. The kernel is compiled once for each instruction set:
//
//     with_best_instructions([&]<int Bytes>() MODCOMB_DETAIL_INLINE { kernel<Bytes>(arguments); });
//
// Arrays are padded for the widest set, so their layout does not depend on the choice.

#include <algorithm>
#include <modcomb/numerics/linalg/simd.hpp>

// Flags that allow AVX2 have already made the choice. On Windows, g++ does not align the stack for
// AVX (its bug 54412), and clang may lack the library that asks the processor.
#if defined(__GNUC__) && defined(__x86_64__) && !(defined(__AVX2__) && defined(__FMA__)) && \
    !defined(_WIN32) && !defined(__CYGWIN__) && !defined(MODCOMB_NO_CPU_DISPATCH)
#define MODCOMB_DETAIL_DISPATCHES
#endif

namespace modcomb::detail {

/// Each includes those before it. `compiled` is whatever the compiler's flags allow.
enum class InstructionSet { compiled, avx2, avx512 };

#ifdef MODCOMB_DETAIL_DISPATCHES
inline constexpr int widest_bytes = 64;

inline InstructionSet best_instruction_set() {
  __builtin_cpu_init();  // this may run before the constructor that otherwise does it
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
    return InstructionSet::compiled;
  }
  return __builtin_cpu_supports("avx512f") ? InstructionSet::avx512 : InstructionSet::avx2;
}

// These two take a copy. The compiler then knows that no store changes what the kernel captured.

template <class Kernel>
[[gnu::target("avx2,fma")]] decltype(auto) with_avx2(Kernel kernel) {
  return kernel.template operator()<32>();
}

template <class Kernel>
[[gnu::target("avx2,fma,avx512f")]] decltype(auto) with_avx512(Kernel kernel) {
  return kernel.template operator()<64>();
}
#else
inline constexpr int widest_bytes = native_bytes;

inline InstructionSet best_instruction_set() { return InstructionSet::compiled; }
#endif

/// The tests lower it, to run every path that their machine can.
inline InstructionSet chosen_instruction_set = best_instruction_set();

/// For kernels on the few numbers of one sample, which would mostly be padding in wider registers.
inline constexpr int short_bytes = 32;

/// What lengths are padded to a multiple of, for a kernel that takes at most `MostBytes`.
template <Real Scalar = double, int MostBytes = 64>
inline constexpr Index padding_of = Packet<Scalar, std::min(widest_bytes, MostBytes)>::lanes;

/// Calls `kernel.operator()<Bytes>()`, where `Bytes` is the size of a register, up to `MostBytes`.
template <int MostBytes = 64, class Kernel>
MODCOMB_DETAIL_INLINE inline decltype(auto) with_best_instructions(const Kernel& kernel) {
#ifdef MODCOMB_DETAIL_DISPATCHES
  if constexpr (MostBytes == 64) {
    if (chosen_instruction_set == InstructionSet::avx512) {
      return with_avx512(kernel);
    }
  }
  if (chosen_instruction_set != InstructionSet::compiled) {
    return with_avx2(kernel);
  }
#endif
  return kernel.template operator()<std::min(native_bytes, MostBytes)>();
}

}  // namespace modcomb::detail
