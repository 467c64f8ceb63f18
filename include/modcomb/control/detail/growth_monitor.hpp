#pragma once

// Tells when an unstable model has grown so much over a horizon that later stages would bury the
// rest of the cost in their rounding. Two things must have grown by `most_growth`, and a change of
// units changes neither:
//
// - the effect of a first control on some state, against its first value that is not zero;
// - a diagonal entry of the transition matrix A[k] ... A[1], which is what a state feeds back to
//   itself. The first test alone would also pass for an effect that merely starts out tiny.
//
// That product is costly, so it is formed only for a model that has once passed the first test.

#include <cmath>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/padded_product.hpp>
#include <utility>

namespace modcomb::detail {

class GrowthMonitor {
 public:
  /// `padded` is the number of rows in which matrices of `size` states are stored.
  GrowthMonitor(Index size, Index padded, Index controls)
      : first_effects_(Eigen::MatrixXd::Zero(size, controls)),
        transition_(Eigen::MatrixXd::Zero(padded, size)),
        next_(transition_) {}

  void start() {
    first_effects_.setZero();
    effect_has_grown_ = state_has_grown_ = false;
    if (forms_transition_) {
      transition_.setZero();
      for (Index i = 0; i < transition_.cols(); ++i) {
        transition_(i, i) = 1;
      }
    }
  }

  /// Takes in a stage's matrix `a`, and the first controls' `effects` after it. Both are padded.
  /// Returns whether the horizon has to end here.
  bool observe(const Eigen::MatrixXd& a, const double* effects) {
    for (Index control = 0; control < first_effects_.cols(); ++control, effects += a.rows()) {
      double* const first = column_data(first_effects_, control);
      for (Index i = 0; i < first_effects_.rows(); ++i) {
        const double effect = std::abs(effects[i]);
        first[i] = first[i] == 0 ? effect : first[i];
        effect_has_grown_ |= effect > most_growth * first[i];
      }
    }
    if (!forms_transition_) {
      return effect_has_grown_;
    }
    PaddedProduct<double>{a.rows(), a.cols(), a.cols(), a.data(),    transition_.data(),
                          1,        a.rows(), nullptr,  next_.data()}
        .run_with<native_bytes>();
    transition_.swap(next_);
    for (Index i = 0; i < transition_.cols(); ++i) {
      state_has_grown_ |= std::abs(transition_(i, i)) > most_growth;
    }
    return effect_has_grown_ && state_has_grown_;
  }

  /// Whether the horizon ended on the first test alone. It must then be run again, with both.
  bool needs_second_look() { return effect_has_grown_ && !std::exchange(forms_transition_, true); }

 private:
  /// It leaves six of a `double`'s sixteen digits.
  static constexpr double most_growth = 1e10;

  Eigen::MatrixXd first_effects_;
  Eigen::MatrixXd transition_;
  Eigen::MatrixXd next_;
  bool forms_transition_ = false;
  bool effect_has_grown_ = false;
  bool state_has_grown_ = false;
};

}  // namespace modcomb::detail
