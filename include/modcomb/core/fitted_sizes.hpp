#pragma once

// Checks that the sizes of a model's parts agree with each other, as in a model file. Each learner
// checks its own, and each wrapper those of its parts, so a file that loads cannot lead a
// prediction out of bounds.

#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/checks.hpp>
#include <optional>
#include <string_view>

namespace modcomb::detail {

/// Far more columns than any model has. It keeps a damaged count from exhausting the memory.
inline constexpr Index most_columns = Index{1} << 20U;

inline void check_column_count(std::string_view name, Index count, Index least) {
  if (count < least || count > most_columns) {
    refuse(name, " is ", count, "; expected ", least, " to ", most_columns);
  }
}

/// Checks a part against what its holder gives it and expects of it, where both are known.
inline void check_fitted_sizes(const FitState& part, std::optional<Index> inputs,
                               std::optional<Index> outputs) {
  if (part.inputs && inputs && *part.inputs != *inputs) {
    refuse("a learner in it reads ", *part.inputs, " inputs; expected ", *inputs);
  }
  if (part.outputs && outputs && *part.outputs != *outputs) {
    refuse("a learner in it gives ", *part.outputs, " outputs; expected ", *outputs);
  }
}

/// Checks the sizes that a function has declared, if any, against the samples that it will get.
inline void check_inputs_of(std::string_view name, const SampleFunction& function, Index inputs) {
  if (function.sizes() && function.sizes()->inputs != inputs) {
    refuse(name, " reads ", function.sizes()->inputs, " inputs; expected ", inputs,
           ", the width of its samples");
  }
}

/// The same for the parameters, into whose gradient it will write.
inline void check_parameters_of(std::string_view name, const SampleFunction& function,
                                Index parameters) {
  const Index own = function.sizes() ? function.sizes()->parameters : 0;
  if (own != 0 && own != parameters) {
    refuse(name, " has ", own, " parameters; expected none, or all ", parameters,
           " of parameters()");
  }
}

}  // namespace modcomb::detail
