#pragma once

// Collects the terms of a model's parts, and writes them as equations. Most of this is templates on
// the one type that they serve, so that only those who write an equation compile them.

#include <algorithm>
#include <cmath>
#include <concepts>
#include <iterator>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/detail/latex.hpp>
#include <modcomb/core/equation.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

/// `name` if it is not among those `taken`, or else the first of name#2, name#3, ... that is not.
inline std::string unused_name(const std::string& name, const Names& taken) {
  std::string candidate = name;
  for (int number = 2; std::count(taken.begin(), taken.end(), candidate) > 0; ++number) {
    candidate = text(name, "#", number);
  }
  return candidate;
}

/// `names`, with a suffix on each that repeats an earlier one.
inline Names distinct_names(const Names& names) {
  Names distinct;
  for (const std::string& name : names) {
    distinct.push_back(unused_name(name, distinct));
  }
  return distinct;
}

/// The inputs as they stand in definitions. Brackets tell an input called "x^2" from a square.
inline Names input_definitions(Names inputs) {
  for (std::string& input : inputs) {
    input = text("[", input, "]");
  }
  return inputs;
}

/// The terms of a regression, whose `coefficients` are features by outputs. A feature without a
/// definition is defined by its position in the part called `label`, unless it is the constant.
template <Real Scalar>
auto linear_terms(const Matrix<Scalar>& coefficients, const Names& names, const Names& definitions,
                  const std::string& label) {
  if (!definitions.empty()) {
    check_length("the dictionary's definitions", std::ssize(definitions), coefficients.rows());
  }
  EquationTerms sums(coefficients.cols());
  for (Index i = 0; i < coefficients.rows(); ++i) {
    EquationTerm term{0, names[i], false, definitions.empty() ? std::string() : definitions[i]};
    if (term.definition.empty()) {
      term.definition = term.name == "1" ? term.name : text("feature ", i, " of part ", label);
    }
    for (Index output = 0; output < coefficients.cols(); ++output) {
      term.coefficient = coefficients(i, output);
      sums[output].push_back(term);
    }
  }
  return sums;
}

/// label(inputs; settings), numbered where there are several outputs.
template <std::same_as<EquationTerms> Sums = EquationTerms>
Sums opaque_terms(const Names& inputs, Index outputs, const std::string& label,
                  const Names& settings = {}) {
  const std::string shown = inputs.size() > 4 ? text(inputs.front(), ", ...") : join(inputs, ", ");
  const std::string arguments =
      text("(", shown, settings.empty() ? "" : "; ", join(settings, ", "), ")");
  Sums sums(outputs);
  for (Index output = 0; output < outputs; ++output) {
    const EquationTerm whole{
        1, outputs > 1 ? text(label, output, arguments) : text(label, arguments), true};
    sums[output].push_back(whole);
  }
  return sums;
}

/// Defines the terms that have no definition as belonging to the part called `label`.
template <std::same_as<EquationTerms> Sums>
Sums defined_by_part(Sums sums, const std::string& label) {
  for (auto& terms : sums) {
    for (EquationTerm& term : terms) {
      if (term.definition.empty()) {
        term.definition = text("a term of part ", label);
      }
    }
  }
  return sums;
}

/// A learner's terms, given the names of its inputs. One that has none is opaque. Each part of a
/// model has a `label` of its own.
template <Projector L>
EquationTerms equation_terms_of([[maybe_unused]] const L& learner, const Names& inputs,
                                Index outputs, const std::string& label) {
  if constexpr (offers::Terms<Unwrapped<L>>) {
    return defined_by_part(unwrap(learner).equation_terms(distinct_names(inputs), outputs, label),
                           label);
  } else {
    return defined_by_part(opaque_terms<EquationTerms>(distinct_names(inputs), outputs, label),
                           label);
  }
}

inline bool are_alike(const EquationTerm& a, const EquationTerm& b) {
  return a.name == b.name && a.definition == b.definition;
}

/// The position of the first of `terms` that is like `term`, or their number if none is.
inline std::size_t position_of(const EquationTerm& term, const std::vector<EquationTerm>& terms) {
  std::size_t position = 0;
  while (position < terms.size() && !are_alike(terms[position], term)) {
    ++position;
  }
  return position;
}

/// The sum of two parts, in which like terms are merged.
template <std::same_as<EquationTerms> Sums>
Sums added(Sums sums, const Sums& more) {
  for (std::size_t output = 0; output < sums.size(); ++output) {
    auto& terms = sums[output];
    for (const EquationTerm& term : more.at(output)) {
      const std::size_t like = position_of(term, terms);
      if (like < terms.size() && !term.definition.empty() && !term.is_opaque) {
        terms[like].coefficient += term.coefficient;
      } else {
        terms.push_back(term);
      }
    }
  }
  return sums;
}

/// Gives unlike terms different names, and like ones the same name in all outputs.
template <std::same_as<EquationTerm> Summand>
class TermNames {
 public:
  /// Valid until the next call.
  const std::string& operator()(const Summand& term) {
    const std::size_t position = position_of(term, terms_);
    if (position == terms_.size()) {
      terms_.push_back(term);
      names_.push_back(unused_name(term.name, names_));
    }
    return names_[position];
  }

 private:
  std::vector<Summand> terms_;
  Names names_;
};

inline Names output_names(const EquationOptions& options, Index outputs) {
  Names names = names_or_numbered("options.outputs", options.outputs, "y", outputs);
  if (outputs == 1 && options.outputs.empty()) {
    names.front() = "y";
  }
  return names;
}

/// A term without its sign.
inline std::string write_term(const EquationTerm& term, const std::string& name,
                              const EquationOptions& options) {
  std::string function = options.latex ? latex_name(name) : name;
  if (term.is_opaque) {
    return function;
  }
  const std::string plain = number(std::abs(term.coefficient), options.digits);
  const std::string size = options.latex ? latex_number(plain) : plain;
  return name == "1" ? size : text(size, options.latex ? "\\," : " ", function);
}

template <std::same_as<EquationTerm> Summand>
std::string write_sum(const std::vector<Summand>& terms, TermNames<Summand>& name_of,
                      const EquationOptions& options) {
  std::string sum;
  for (const EquationTerm& term : terms) {
    if (term.coefficient < 0) {
      sum += sum.empty() ? "-" : " - ";
    } else if (term.coefficient == 0) {
      continue;
    } else if (!sum.empty()) {
      sum += " + ";
    }
    sum += write_term(term, name_of(term), options);
  }
  return sum.empty() ? "0" : sum;
}

/// A line for each output, such as "y = 0.0004 + 2 x". Only exact zeros are left out. Where unlike
/// terms share a name, the later ones get the suffix #2, #3, ...
template <std::same_as<EquationTerms> Sums>
std::string write_equations(const Sums& sums, const EquationOptions& options) {
  if (options.digits < 1 || options.digits > 17) {
    refuse("options.digits is ", options.digits, "; expected 1 to 17");
  }
  Names lines = output_names(options, std::ssize(sums));
  TermNames<EquationTerm> name_of;
  for (std::size_t output = 0; output < sums.size(); ++output) {
    lines[output] = text(options.latex ? latex_name(lines[output]) : lines[output], " = ",
                         write_sum(sums[output], name_of, options));
  }
  return join(lines, options.latex ? " \\\\\n" : "\n");
}

}  // namespace modcomb::detail
