#pragma once

// Linear least squares by QR, with an optional ridge penalty.

#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/pivoted_qr.hpp>
#include <utility>

namespace modcomb::detail {

/// Minimises |target - features * coefficients|^2 + ridge |coefficients|^2, for many targets on
/// one factorisation of a few (compressed) rows. The penalty is the extra rows sqrt(ridge) * I, so
/// the normal equations are never formed.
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
    return {space_.coefficients(coordinates), space_.qr().expand(coordinates).topRows(rows_)};
  }

  /// The rank of the features, without the penalty.
  [[nodiscard]] Index rank() const { return rank_; }

 private:
  [[nodiscard]] Eigen::MatrixXd padded(const Eigen::MatrixXd& matrix) const {
    Eigen::MatrixXd result = Eigen::MatrixXd::Zero(rows_ + penalty_rows_, matrix.cols());
    set_block(result, 0, 0, matrix);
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
