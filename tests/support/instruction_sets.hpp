#pragma once

#include <functional>
#include <modcomb/numerics/linalg/instruction_sets.hpp>

#include "catch.hpp"

namespace modcomb::testing {

/// Runs `checks` with each instruction set that this build and this processor can use.
inline void on_every_instruction_set(const std::function<void()>& checks) {
  using detail::InstructionSet;
  struct Restorer {  // NOLINT(cppcoreguidelines-special-member-functions)
    ~Restorer() { detail::chosen_instruction_set = detail::best_instruction_set(); }
  } const restorer;
  for (const InstructionSet set :
       {InstructionSet::compiled, InstructionSet::avx2, InstructionSet::avx512}) {
    if (set <= detail::best_instruction_set()) {
      INFO("instruction set " << static_cast<int>(set));
      detail::chosen_instruction_set = set;
      checks();
    }
  }
}

}  // namespace modcomb::testing
