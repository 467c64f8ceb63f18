#pragma once

#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/linalg/pivoted_qr.hpp>
#include <utility>

namespace modcomb::detail {

/// Minimises |target - features * coefficients|^2 + ridge |coefficients|^2, for many targets on
/// one factorisation of a few (compressed) rows.
class LinearFit {
 public:
  LinearFit(const Eigen::MatrixXd& features, double ridge, double epsilon)
      : rows_(features.rows()),
        penalty_rows_(ridge > 0 ? features.cols() : 0),
        space_(with_penalty(features, ridge), epsilon),
        rank_(ridge > 0 ? ColumnSpace(features, epsilon).rank() : space_.rank()) {}

  struct Solution {
    Eigen::MatrixXd coefficients;
    Eigen::MatrixXd values;  ///< from Q, so as exact for ill-conditioned features as for any
  };

  [[nodiscard]] Solution solve(const Eigen::MatrixXd& target) const {
    const Eigen::MatrixXd coordinates = space_.qr().coordinates(padded(target));
    return {space_.coefficients(coordinates),
            space_.qr().expand(coordinates).topLeftCorner(rows_, target.cols())};
  }

  /// Of the features, without the penalty.
  [[nodiscard]] Index rank() const { return rank_; }

 private:
  [[nodiscard]] Eigen::MatrixXd padded(const Eigen::MatrixXd& matrix) const {
    Eigen::MatrixXd result;
    result.setZero(rows_ + penalty_rows_, matrix.cols());
    result.topLeftCorner(rows_, matrix.cols()) = matrix;
    return result;
  }

  [[nodiscard]] Eigen::MatrixXd with_penalty(const Eigen::MatrixXd& features, double ridge) const {
    Eigen::MatrixXd result = padded(features);
    for (Index i = 0; i < penalty_rows_; ++i) {
      result(rows_ + i, i) = std::sqrt(ridge);
    }
    return result;
  }

  Index rows_;
  Index penalty_rows_;
  ColumnSpace space_;
  Index rank_;
};

}  // namespace modcomb::detail
