#pragma once

// What `check_learner_laws` takes.

#include <modcomb/core/matrix.hpp>

namespace modcomb {

struct LawOptions {
  Index inputs = 3;  ///< of the 60 standard normal samples that it makes
  Index outputs = 2;
  /// Samples of your own in their place, at least ten, for a learner that needs a certain range.
  Eigen::MatrixXd x = {};
  Eigen::MatrixXd y = {};
  /// The relative distance at which two results count as the same: by default 1e-8, or 1e-4 in
  /// `float`. Raise it for a learner that iterates to a tolerance of its own.
  double tolerance = 0;
  /// Whether the learner must also refuse bad data with a `std::invalid_argument`, and keep its
  /// fit. The built-in ones do. Yours need not, since combiners and models check the data first.
  bool refuses_bad_data = false;
};

}  // namespace modcomb
