#pragma once

// The inner kernel of the blockwise QR: Householder reflections that fold a block of rows into a
// triangle (Golub and Van Loan, Matrix Computations, sections 5.1 and 5.2). Each one touches a
// single row of the triangle, and they are applied four at a time to tiles that stay in registers,
// which Eigen's general QR cannot do on matrices this narrow.

#include <array>
#include <cmath>
#include <limits>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/aligned_block.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <modcomb/numerics/linalg/tiles.hpp>

namespace modcomb::detail::householder {

/// Reflections that are applied together. Column counts are padded to a multiple of it.
inline constexpr int panel = 4;

/// Turns `column` into the v of the reflection I - tau [1; v][1; v]' that moves all of it into
/// `diagonal`, and returns tau.
inline double make_reflection(double& diagonal, double* column, Index rows) {
  const double below = safe_norm(column, rows);
  if (below < std::numeric_limits<double>::min()) {
    return 0;
  }
  const std::array<double, 2> both{diagonal, below};
  const double reflected = -std::copysign(safe_norm(both.data(), 2), diagonal);
  set_scaled(1 / (diagonal - reflected), column, column, rows);
  const double tau = (reflected - diagonal) / reflected;
  diagonal = reflected;
  return tau;
}

/// Applies the `Count` reflections that start at column `first` to `Width` columns from `column`.
/// `overlaps` holds the inner products of their vectors.
template <class P, int Count, int Width>
MODCOMB_DETAIL_INLINE inline void reflect(Eigen::MatrixXd& triangle, AlignedBlock& block,
                                          Index first, Index column, const double* taus,
                                          const InnerProducts<Count, Count>& overlaps) {
  const Index rows = block.rows();
  const double* vectors = block.column(first);
  double* targets = block.column(column);
  auto weights = inner_products<P, Count, Width>(vectors, targets, rows);
  MODCOMB_DETAIL_UNROLL
  for (int i = 0; i < Count; ++i) {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Width; ++j) {
      double& entry = triangle(first + i, column + j);
      double product = weights[i][j] + entry;
      for (int earlier = 0; earlier < i; ++earlier) {
        product -= overlaps[i][earlier] * weights[earlier][j];
      }
      weights[i][j] = taus[i] * product;
      entry -= weights[i][j];
    }
  }
  subtract_product<P, Count, Width>(vectors, weights, targets, rows);
}

/// Replaces `triangle` by the R of [triangle; block], and overwrites `block`. Only the first
/// `reduced` rows of R are made.
inline void fold(Eigen::MatrixXd& triangle, AlignedBlock& block, Index reduced) {
  with_best_instructions([&]<int Bytes>() MODCOMB_DETAIL_INLINE {
    using P = Packet<double, Bytes>;
    constexpr int width = has_many_registers(Bytes) ? 4 : 2;
    const Index rows = block.rows();
    for (Index first = 0; first < reduced; first += panel) {
      std::array<double, panel> taus{};
      for (int i = 0; i < panel; ++i) {
        const Index column = first + i;
        taus[i] = make_reflection(triangle(column, column), block.column(column), rows);
        for (Index next = column + 1; next < first + panel; ++next) {
          reflect<P, 1, 1>(triangle, block, column, next, &taus[i], {});
        }
      }
      const double* vectors = block.column(first);
      const auto overlaps = inner_products<P, panel, panel>(vectors, vectors, rows);
      for (Index column = first + panel; column < block.cols(); column += width) {
        reflect<P, panel, width>(triangle, block, first, column, taus.data(), overlaps);
      }
    }
  });
}

}  // namespace modcomb::detail::householder
