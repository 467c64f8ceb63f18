#pragma once

#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/core/text.hpp>
#include <string>

namespace modcomb {

struct EquationOptions {
  Names inputs = {};   ///< x0, x1, ... if empty
  Names outputs = {};  ///< y, or y0, y1, ... if empty
  int digits = 6;      ///< significant ones, so that no small coefficient prints as 0
};

namespace detail {

inline Names output_names(const EquationOptions& options, Index outputs) {
  return outputs == 1 && options.outputs.empty()
             ? Names{"y"}
             : names_or_numbered("options.outputs", options.outputs, "y", outputs);
}

/// A line for each output, such as "y = 0.0004 + 2 x". Only exact zeros are left out.
inline std::string write_equations(const Eigen::MatrixXd& coefficients, const Names& features,
                                   const EquationOptions& options) {
  if (options.digits < 1 || options.digits > 17) {
    refuse("options.digits is ", options.digits, "; expected 1 to 17");
  }
  Names lines = output_names(options, coefficients.cols());
  for (Index output = 0; output < coefficients.cols(); ++output) {
    std::string sum;
    for (Index i = 0; i < coefficients.rows(); ++i) {
      const double value = coefficients(i, output);
      if (value == 0) {
        continue;
      }
      if (!sum.empty()) {
        sum += value < 0 ? " - " : " + ";
      }
      sum += number(sum.empty() ? value : std::abs(value), options.digits);
      sum += features[i] == "1" ? "" : " " + features[i];
    }
    lines[output] += " = " + (sum.empty() ? "0" : sum);
  }
  return join(lines, "\n");
}

}  // namespace detail
}  // namespace modcomb
