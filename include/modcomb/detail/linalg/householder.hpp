#pragma once

// The inner kernel of the blockwise QR: Householder reflections that fold a block of rows into a
// triangle (Golub and Van Loan, Matrix Computations, sections 5.1 and 5.2). Each one touches a
// single row of the triangle, and they are applied four at a time to tiles that stay in registers,
// which Eigen's general QR cannot do on matrices this narrow.

#include <array>
#include <cmath>
#include <limits>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/linalg/kernels.hpp>
#include <modcomb/detail/linalg/rounding.hpp>
#include <modcomb/detail/linalg/simd.hpp>

namespace modcomb::detail::householder {

using Packet = simd::packet_traits<double>::type;

/// Reflections that are applied together. Column counts are padded to a multiple of it.
inline constexpr int panel = 4;
/// Row counts are padded to a multiple of this.
inline constexpr Index lanes = lanes_of<double>;
/// Columns updated together.
inline constexpr int tile = many_registers ? 4 : 2;

template <int Left, int Right>
using Tile = std::array<std::array<double, Right>, Left>;

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array drops the attributes of a SIMD type

/// left' * right, for adjacent columns of `rows` numbers each.
template <int Left, int Right>
Tile<Left, Right> inner_products(const double* left, const double* right, Index rows) {
  Packet sums[Left][Right] = {};
  for (Index row = 0; row < rows; row += lanes) {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Right; ++j) {
      const auto value = simd::ploadu<Packet>(right + j * rows + row);
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Left; ++i) {
        sums[i][j] = simd::pmadd(simd::ploadu<Packet>(left + i * rows + row), value, sums[i][j]);
      }
    }
  }
  Tile<Left, Right> products;
  MODCOMB_DETAIL_UNROLL
  for (int i = 0; i < Left; ++i) {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Right; ++j) {
      products[i][j] = simd::predux(sums[i][j]);
    }
  }
  return products;
}

/// right -= left * weights.
template <int Left, int Right>
void subtract_product(const double* left, const Tile<Left, Right>& weights, double* right,
                      Index rows) {
  Packet factors[Left][Right];
  MODCOMB_DETAIL_UNROLL
  for (int i = 0; i < Left; ++i) {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Right; ++j) {
      factors[i][j] = simd::pset1<Packet>(-weights[i][j]);
    }
  }
  for (Index row = 0; row < rows; row += lanes) {
    Packet vectors[Left];
    MODCOMB_DETAIL_UNROLL
    for (int i = 0; i < Left; ++i) {
      vectors[i] = simd::ploadu<Packet>(left + i * rows + row);
    }
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Right; ++j) {
      auto value = simd::ploadu<Packet>(right + j * rows + row);
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Left; ++i) {
        value = simd::pmadd(vectors[i], factors[i][j], value);
      }
      simd::pstoreu(right + j * rows + row, value);
    }
  }
}

// NOLINTEND(modernize-avoid-c-arrays)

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
template <int Count, int Width>
void reflect(Eigen::MatrixXd& triangle, Eigen::MatrixXd& block, Index first, Index column,
             const double* taus, const Tile<Count, Count>& overlaps) {
  const Index rows = block.rows();
  const double* vectors = block.data() + first * rows;
  double* targets = block.data() + column * rows;
  Tile<Count, Width> weights = inner_products<Count, Width>(vectors, targets, rows);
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
  subtract_product<Count, Width>(vectors, weights, targets, rows);
}

/// Replaces `triangle` by the R of [triangle; block], and overwrites `block`. Both are padded.
/// Only the first `reduced` rows of R are made.
EIGEN_DONT_INLINE inline void fold(Eigen::MatrixXd& triangle, Eigen::MatrixXd& block,
                                   Index reduced) {
  const Index rows = block.rows();
  for (Index first = 0; first < reduced; first += panel) {
    std::array<double, panel> taus{};
    for (int i = 0; i < panel; ++i) {
      const Index column = first + i;
      taus[i] = make_reflection(triangle(column, column), block.data() + column * rows, rows);
      for (Index next = column + 1; next < first + panel; ++next) {
        reflect<1, 1>(triangle, block, column, next, &taus[i], {});
      }
    }
    const double* vectors = block.data() + first * rows;
    const auto overlaps = inner_products<panel, panel>(vectors, vectors, rows);
    for (Index column = first + panel; column < block.cols(); column += tile) {
      reflect<panel, tile>(triangle, block, first, column, taus.data(), overlaps);
    }
  }
}

}  // namespace modcomb::detail::householder
