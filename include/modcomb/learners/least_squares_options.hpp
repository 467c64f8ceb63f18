#pragma once

// The settings of linear regression: a penalty, weights, bounds and the choice of terms.

#include <algorithm>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/row_blocks.hpp>
#include <modcomb/numerics/optimisers/restricted_fit.hpp>
#include <vector>

namespace modcomb {

/// By default the fit is plain least squares. The learner's constructor throws `InvalidArgument`
/// for a negative or non-finite `ridge`, weight or `threshold`, for weights that are all zero, and
/// for a term that is listed twice. Its `fit` does so for sizes that do not suit the samples, and
/// for a lower bound above the upper one.
struct LeastSquaresOptions {
  /// Adds ridge * |coefficients|^2 to the sum of squared errors, for all features alike.
  double ridge = 0;
  /// A factor of at least 0 on each sample's squared error; all are 1 if this is empty.
  Eigen::VectorXd weights = {};
  /// Bounds on the coefficients, which may be infinite: features by outputs, a column for all
  /// outputs, or one number for all. None if empty.
  Eigen::MatrixXd lower = {};
  Eigen::MatrixXd upper = {};
  /// For each output, the positions of the features that it may use. All if empty.
  std::vector<Columns> terms = {};
  /// Sparse regression: terms whose coefficient is smaller than this are dropped, and the rest are
  /// fitted again, until none is.
  double threshold = 0;
};

namespace detail {

inline void check(const LeastSquaresOptions& options) {
  check_not_negative("options.ridge", options.ridge);
  check_not_negative("options.threshold", options.threshold);
  check_weights(options.weights);
  if (options.weights.size() > 0) {
    check_positive("the sum of the weights",
                   sum_of(options.weights.data(), options.weights.size()));
  }
  for (const Columns& terms : options.terms) {
    if (!terms.empty()) {
      check_distinct("options.terms", terms);
    }
  }
}

inline bool has_bounds(const LeastSquaresOptions& options) {
  return options.lower.size() + options.upper.size() > 0;
}

inline Eigen::MatrixXd for_each_coefficient(std::string_view name, const Eigen::MatrixXd& bound,
                                            double otherwise, Index features, Index outputs) {
  if (bound.size() > 1 &&
      (bound.rows() != features || (bound.cols() != outputs && bound.cols() != 1))) {
    refuse(name, " is ", shape(bound), "; expected ", features, " x ", outputs,
           ", features by outputs, or one column, or one number");
  }
  Eigen::MatrixXd all(features, outputs);
  for (Index i = 0; i < all.size(); ++i) {
    all(i) = bound.size() > 0 ? bound(i % bound.size()) : otherwise;
  }
  return all;
}

/// The bounds of each coefficient; both are zero for a term that its output may not use.
inline Box coefficient_bounds(const LeastSquaresOptions& options, Index features, Index outputs) {
  Box box{for_each_coefficient("options.lower", options.lower, -infinity, features, outputs),
          for_each_coefficient("options.upper", options.upper, infinity, features, outputs)};
  if (!options.terms.empty() && std::ssize(options.terms) != outputs) {
    refuse("options.terms has ", options.terms.size(), " lists; expected ", outputs,
           ", one for each output");
  }
  for (Index i = 0; i < box.lower.size(); ++i) {
    check_interval(text("the coefficient of feature ", i % features, " in output ", i / features),
                   box.lower(i), box.upper(i));
  }
  for (Index output = 0; const Columns& terms : options.terms) {
    check_within("the features", terms, features);
    for (Index i = 0; i < features; ++i) {
      if (std::find(terms.begin(), terms.end(), i) == terms.end()) {
        box.lower(i, output) = box.upper(i, output) = 0;
      }
    }
    ++output;
  }
  return box;
}

}  // namespace detail
}  // namespace modcomb
