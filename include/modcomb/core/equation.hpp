#pragma once

// A fitted model as an equation: how it is written, and the terms that it is made of.

#include <modcomb/core/matrix.hpp>
#include <string>
#include <vector>

namespace modcomb {

/// How `equation()` writes a model.
struct EquationOptions {
  Names inputs = {};   ///< x0, x1, ... if empty
  Names outputs = {};  ///< y, or y0, y1, ... if empty
  int digits = 6;      ///< significant ones, so that no small coefficient prints as 0
  bool latex = false;  ///< lines for maths mode, in place of plain text
};

/// One summand of an equation: a coefficient times a named function of the inputs.
struct EquationTerm {
  double coefficient = 0;
  std::string name;
  bool is_opaque = false;  ///< it stands for a whole part that has no equation
  /// Spells the function fully, with all that its name leaves out, such as a scaling. Terms are
  /// added up only if both name and definition are equal. Without one, a term is like none of
  /// another learner.
  std::string definition = {};
};

/// The summands of each output.
using EquationTerms = std::vector<std::vector<EquationTerm>>;

}  // namespace modcomb
