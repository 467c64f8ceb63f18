#pragma once

// The training samples of a `KoopmanModel`, and the way back from their scaling to the user's
// units.

#include <modcomb/numerics/linalg/standardiser.hpp>
#include <modcomb/systems/koopman/detail/lifting.hpp>
#include <utility>

namespace modcomb::detail {

/// Steps as the learners see them: lifted and standardised, so that neither a network nor a ridge
/// depends on the user's units.
class LiftedSamples {
 public:
  /// A row of `steps.x` is [state, c, e].
  LiftedSamples(const Lifting& lifting, const Samples& steps, Eigen::VectorXd neutral_controls)
      : neutral(std::move(neutral_controls)), one_(lifting.states()) {
    const Index size = lifting.size();
    const Index inputs = steps.x.cols() - one_;
    x.resize(steps.x.rows(), size + 2 * inputs);
    x.leftCols(size) = lifting(steps.x.leftCols(one_));
    x.middleCols(size, inputs) = x.rightCols(inputs) = steps.x.rightCols(inputs);
    scaling_ = Standardiser(x.leftCols(size + inputs));
    scaling_.means.segment(size, neutral.size()) = neutral;
    x.leftCols(size + inputs) = scaling_(x.leftCols(size + inputs));
    x.col(one_).setOnes();
    next = scaling_(lifting(steps.y));
  }

  /// A fitted matrix that multiplies the columns of `x` from `first` on, in the user's units.
  void restore_units(Eigen::Map<Eigen::MatrixXd> matrix, Index first) const {
    const Index size = next.cols();
    for (Index j = 0; j < matrix.cols(); ++j) {
      matrix.col(j) = matrix.col(j).cwiseProduct(scaling_.deviations.head(size)) /
                      scaling_.deviations(first + j);
    }
    for (Index j = 0; first == 0 && j < matrix.cols(); ++j) {
      const bool is_control = j >= size && j < size + neutral.size();  // these stay centred
      if (j != one_ && !is_control) {
        matrix.col(one_) -= scaling_.means(j) * matrix.col(j);
      }
    }
  }

  /// The same for the constant part, of [z, c - neutral, e], which also takes the means back.
  [[nodiscard]] Eigen::MatrixXd constant_in_units(Eigen::MatrixXd matrix) const {
    restore_units({matrix.data(), matrix.rows(), matrix.cols()}, 0);
    matrix.col(one_) += scaling_.means.head(next.cols());
    return matrix;
  }

  Eigen::MatrixXd x;  ///< [z, c, e] standardised, then [c, e] as they are
  Eigen::MatrixXd next;
  Eigen::VectorXd neutral;

 private:
  Index one_;  // the position of the constant in z
  Standardiser scaling_;
};

}  // namespace modcomb::detail
