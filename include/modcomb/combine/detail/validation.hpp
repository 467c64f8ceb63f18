#pragma once

// The error of a combiner on held-out samples.

#include <cmath>
#include <modcomb/combine/options.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>

namespace modcomb::detail {

/// Like the training error, each output counts relative to its own size.
inline double relative_misfit(const Eigen::MatrixXd& predicted, const Eigen::MatrixXd& target) {
  const Eigen::MatrixXd misfit = predicted - target;
  double total = 0;
  for (Index output = 0; output < target.cols(); ++output) {
    const double size = column_norm(target, output);
    total = std::hypot(total, column_norm(misfit, output) / (size > 0 ? size : 1));
  }
  return total;
}

/// `has_ends` says whether the training samples are those of the central time scheme.
inline void check(const Validation& validation, Index inputs, Index outputs, bool has_ends) {
  const Samples& samples = validation.samples;
  if (samples.x.cols() != inputs || samples.y.cols() != outputs || samples.x.rows() == 0 ||
      samples.x.rows() != samples.y.rows()) {
    refuse("the validation's x is ", shape(samples.x), " and its y is ", shape(samples.y),
           "; expected ", inputs, " and ", outputs, " columns, and equally many rows");
  }
  if ((samples.x_end.rows() > 0) != has_ends) {
    refuse("the validation samples are of another time scheme; make them with the model's layout");
  }
  check_finite("the validation's x", samples.x);
  check_finite("the validation's y", samples.y);
}

}  // namespace modcomb::detail
