#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/core/equation.hpp>
#include <modcomb/core/projector.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/latex.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

/// label(inputs; settings), numbered where there are several outputs.
inline EquationTerms opaque_terms(const Names& inputs, Index outputs, const std::string& label,
                                  const Names& settings = {}) {
  const std::string arguments =
      (inputs.size() > 4 ? inputs.front() + ", ..." : join(inputs, ", ")) +
      (settings.empty() ? "" : "; " + join(settings, ", "));
  EquationTerms sums;
  for (Index output = 0; output < outputs; ++output) {
    sums.push_back({{1, text(label, outputs > 1 ? text(output) : "", "(", arguments, ")"), true}});
  }
  return sums;
}

/// A learner's terms, given the names of its inputs. One that has none is opaque.
template <Projector L>
EquationTerms equation_terms_of([[maybe_unused]] const L& learner, const Names& inputs,
                                Index outputs, const std::string& label) {
  if constexpr (requires {
                  {
                    unwrap(learner).equation_terms(inputs, outputs, label)
                    } -> std::same_as<EquationTerms>;
                }) {
    return unwrap(learner).equation_terms(inputs, outputs, label);
  } else {
    return opaque_terms(inputs, outputs, label);
  }
}

/// Terms of the same name merge, but for numbered ones, which each part counts by itself.
inline EquationTerms added(EquationTerms sums, const EquationTerms& more) {
  for (std::size_t output = 0; output < sums.size(); ++output) {
    for (const EquationTerm& term : more.at(output)) {
      auto& terms = sums[output];
      const auto same = std::find_if(terms.begin(), terms.end(), [&](const EquationTerm& other) {
        return other.name == term.name;
      });
      const std::string stem = term.name.substr(0, term.name.find_first_of("0123456789"));
      if (same == terms.end() || stem == "f" || stem == "rbf" || stem == "rff" || stem == "nn") {
        terms.push_back(term);
      } else {
        same->coefficient += term.coefficient;
      }
    }
  }
  return sums;
}

inline Names output_names(const EquationOptions& options, Index outputs) {
  return outputs == 1 && options.outputs.empty()
             ? Names{"y"}
             : names_or_numbered("options.outputs", options.outputs, "y", outputs);
}

inline std::string write_term(const EquationTerm& term, const EquationOptions& options) {
  std::string name = options.latex ? latex_name(term.name) : term.name;
  if (term.is_opaque) {
    return name;
  }
  const std::string plain = number(std::abs(term.coefficient), options.digits);
  const std::string size = options.latex ? latex_number(plain) : plain;
  return term.name == "1" ? size : text(size, options.latex ? "\\," : " ", name);
}

inline std::string write_sum(const std::vector<EquationTerm>& terms,
                             const EquationOptions& options) {
  std::string sum;
  for (const EquationTerm& term : terms) {
    if (term.coefficient != 0) {
      const std::string sign = term.coefficient < 0 ? "-" : "+";
      sum += sum.empty() ? (sign == "-" ? sign : "") : " " + sign + " ";
      sum += write_term(term, options);
    }
  }
  return sum.empty() ? "0" : sum;
}

/// A line for each output, such as "y = 0.0004 + 2 x". Only exact zeros are left out.
inline std::string write_equations(const EquationTerms& sums, const EquationOptions& options) {
  if (options.digits < 1 || options.digits > 17) {
    refuse("options.digits is ", options.digits, "; expected 1 to 17");
  }
  Names lines = output_names(options, std::ssize(sums));
  for (std::size_t output = 0; output < sums.size(); ++output) {
    lines[output] = (options.latex ? latex_name(lines[output]) : lines[output]) + " = " +
                    write_sum(sums[output], options);
  }
  return join(lines, options.latex ? " \\\\\n" : "\n");
}

}  // namespace modcomb::detail
