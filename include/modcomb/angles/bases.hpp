#pragma once

#include <algorithm>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/core/refinements.hpp>
#include <modcomb/core/step_ends.hpp>
#include <modcomb/linalg/blockwise_qr.hpp>
#include <modcomb/linalg/row_blocks.hpp>

namespace modcomb::detail {

/// Q' * [basis of G, basis of H, target], from one pass over the samples.
struct CompressedBases {
  Eigen::MatrixXd g;
  Eigen::MatrixXd h;
  Eigen::MatrixXd target;
  double epsilon = 0;  ///< of the type in which the bases were computed
};

inline CompressedBases compress_bases(Index rows, Index g_columns, Index h_columns, Index outputs,
                                      double epsilon, const RowSource& source) {
  const Eigen::MatrixXd all = compress_rows(rows, g_columns + h_columns + outputs, source);
  return {all.block(0, 0, all.rows(), g_columns), all.block(0, g_columns, all.rows(), h_columns),
          all.block(0, g_columns + h_columns, all.rows(), outputs), epsilon};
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
  check_weight_count(weights, x.rows());
  const Matrix<Scalar> first_row = checked_rows("x", x, 0, 1);
  const Index g_columns = basis_of_step(g, first_row, no_ends<Scalar>).cols();
  const Index h_columns = basis_of_step(h, first_row, no_ends<Scalar>).cols();
  const auto source = [&](Index first, BlockView block) {
    const Matrix<Scalar> rows = checked_rows("x", x, first, block.rows());
    const Matrix<Scalar> ends = rows_if_any(x_end, first, block.rows());
    place_features("the basis of G", basis_of_step(g, rows, ends), first, 0, g_columns, block);
    place_features("the basis of H", basis_of_step(h, rows, ends), first, g_columns, h_columns,
                   block);
    place_features<Scalar>("y", y.block(first, 0, block.rows(), y.cols()), first,
                           g_columns + h_columns, y.cols(), block);
    weigh_rows(weights, first, block);
  };
  return compress_bases(x.rows(), g_columns, h_columns, y.cols(), epsilon_of<Scalar>, source);
}

}  // namespace modcomb::detail
