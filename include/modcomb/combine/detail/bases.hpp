#pragma once

// The bases of two learners and their target, compressed to a few rows in one pass over the data.

#include <algorithm>
#include <modcomb/combine/detail/basis_rows.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>

namespace modcomb::detail {

/// Q' * [basis of G, basis of H, target], from one pass over the samples.
struct CompressedBases {
  Eigen::MatrixXd g;
  Eigen::MatrixXd h;
  Eigen::MatrixXd target;
  double epsilon = 0;  ///< of the type in which the bases were computed
};

/// `all` holds the three side by side.
inline CompressedBases split_bases(const Eigen::MatrixXd& all, Index of_g, Index of_h,
                                   double epsilon) {
  return {all.leftCols(of_g), all.middleCols(of_g, of_h),
          all.middleCols(of_g + of_h, all.cols() - of_g - of_h), epsilon};
}

/// `y` may have no columns.
template <ExposesBasis G, ExposesBasis H, Real Scalar>
CompressedBases compress_bases(const G& g, const H& h, const Matrix<Scalar>& x,
                               const Matrix<Scalar>& y) {
  const Eigen::VectorXd& weights = sample_weights(g);
  check_same_weights(weights, sample_weights(h));
  BasisRows<Scalar> source(x, y, weights);
  const Index of_g = source.add("the basis of G", g);
  const Index of_h = source.add("the basis of H", h);
  return split_bases(source.compress(), of_g, of_h, epsilon_of<Scalar>);
}

}  // namespace modcomb::detail
