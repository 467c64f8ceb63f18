#pragma once

#include <algorithm>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/basis_rows.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/step_ends.hpp>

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
  return {all.block(0, 0, all.rows(), of_g), all.block(0, of_g, all.rows(), of_h),
          all.block(0, of_g + of_h, all.rows(), all.cols() - of_g - of_h), epsilon};
}

inline void check_same_weights(const Eigen::VectorXd& g, const Eigen::VectorXd& h) {
  if (g.size() != h.size() || !std::equal(g.data(), g.data() + g.size(), h.data())) {
    refuse("G and H weigh the samples differently (", g.size(), " and ", h.size(),
           " weights), so they have no joint optimum; give both the same sample weights");
  }
}

/// `y` may have no columns.
template <ExposesBasis G, ExposesBasis H, Real Scalar>
CompressedBases compress_bases(const G& g, const H& h, const Matrix<Scalar>& x,
                               const Matrix<Scalar>& x_end, const Matrix<Scalar>& y) {
  const Eigen::VectorXd& weights = sample_weights(g);
  check_same_weights(weights, sample_weights(h));
  BasisRows<Scalar> source(x, x_end, y, weights);
  const Index of_g = source.add("the basis of G", g);
  const Index of_h = source.add("the basis of H", h);
  return split_bases(source.compress(), of_g, of_h, epsilon_of<Scalar>);
}

}  // namespace modcomb::detail
