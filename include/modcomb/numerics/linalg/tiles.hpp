#pragma once

// The innermost loops of all matrix products. Each keeps a tile of the result in vector registers,
// so that every number that it loads takes part in several multiplications (Goto and van de Geijn,
// "Anatomy of high-performance matrix multiplication", 2008).

#include <algorithm>
#include <array>
#include <modcomb/numerics/linalg/instruction_sets.hpp>

namespace modcomb::detail {

/// The factors of left * right. `left` is stored by columns, and `right` may have any strides.
template <Real Scalar>
struct Factors {
  const Scalar* left;
  Index left_stride;  ///< from a column to the next
  const Scalar* right;
  Index depth_stride;   ///< of `right`, from a row to the next
  Index column_stride;  ///< of `right`, from a column to the next
  Index depth;          ///< the columns of `left`, and the rows of `right`
};

// NOLINTBEGIN(modernize-avoid-c-arrays): without optimisation, std::array calls a function for []

/// `Height` packets down and `Width` columns across, of a matrix that is stored by columns.
template <class P, int Height, int Width>
struct Tile {
  MODCOMB_DETAIL_INLINE void set_zero() {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Width; ++j) {
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Height; ++i) {
        packets[i][j] = P{};
      }
    }
  }

  template <Real Scalar>
  MODCOMB_DETAIL_INLINE void load(const Scalar* corner, Index stride) {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Width; ++j) {
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Height; ++i) {
        packets[i][j] = P::load(corner + j * stride + i * P::lanes);
      }
    }
  }

  /// Adds the part of left * right whose top left corner is (row, column).
  template <Real Scalar>
  MODCOMB_DETAIL_INLINE void add_product(const Factors<Scalar>& factors, Index row, Index column) {
    const Scalar* left = factors.left + row;
    const Scalar* right = factors.right + column * factors.column_stride;
    for (Index k = 0; k < factors.depth; ++k) {
      P values[Height];
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Height; ++i) {
        values[i] = P::load_once(left + k * factors.left_stride + i * P::lanes);
      }
      MODCOMB_DETAIL_UNROLL
      for (int j = 0; j < Width; ++j) {
        const P factor = P::filled(right[k * factors.depth_stride + j * factors.column_stride]);
        MODCOMB_DETAIL_UNROLL
        for (int i = 0; i < Height; ++i) {
          packets[i][j] = packets[i][j].plus(values[i], factor);
        }
      }
    }
  }

  template <Real Scalar>
  MODCOMB_DETAIL_INLINE void store(Scalar* corner, Index stride) const {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Width; ++j) {
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Height; ++i) {
        packets[i][j].store(corner + j * stride + i * P::lanes);
      }
    }
  }

  /// Adds `factor` times the tile to the matrix.
  MODCOMB_DETAIL_INLINE void add_to(double* corner, Index stride, double factor) const {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Width; ++j) {
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Height; ++i) {
        double* const entries = corner + j * stride + i * P::lanes;
        P::load(entries).plus(packets[i][j], P::filled(factor)).store(entries);
      }
    }
  }

  P packets[Height][Width];
};

template <int Left, int Right>
using InnerProducts = std::array<std::array<double, Right>, Left>;

/// left' * right, for adjacent columns of `rows` numbers each, a whole number of packets.
template <class P, int Left, int Right>
MODCOMB_DETAIL_INLINE inline InnerProducts<Left, Right> inner_products(const double* left,
                                                                       const double* right,
                                                                       Index rows) {
  Tile<P, Left, Right> tile;
  tile.set_zero();
  for (Index row = 0; row < rows; row += P::lanes) {
    P values[Right];
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Right; ++j) {
      values[j] = P::load_once(right + j * rows + row);
    }
    MODCOMB_DETAIL_UNROLL
    for (int i = 0; i < Left; ++i) {
      const P value = P::load_once(left + i * rows + row);
      MODCOMB_DETAIL_UNROLL
      for (int j = 0; j < Right; ++j) {
        tile.packets[i][j] = tile.packets[i][j].plus(value, values[j]);
      }
    }
  }
  InnerProducts<Left, Right> products;
  MODCOMB_DETAIL_UNROLL
  for (int i = 0; i < Left; ++i) {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Right; ++j) {
      products[i][j] = tile.packets[i][j].sum();
    }
  }
  return products;
}

// NOLINTEND(modernize-avoid-c-arrays)

/// right -= left * weights, for such columns.
template <class P, int Left, int Right>
MODCOMB_DETAIL_INLINE inline void subtract_product(const double* left,
                                                   const InnerProducts<Left, Right>& weights,
                                                   double* right, Index rows) {
  Tile<P, Left, Right> factors;
  MODCOMB_DETAIL_UNROLL
  for (int i = 0; i < Left; ++i) {
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Right; ++j) {
      factors.packets[i][j] = P::filled(-weights[i][j]);
    }
  }
  for (Index row = 0; row < rows; row += P::lanes) {
    Tile<P, 1, Left> vectors;
    vectors.load(left + row, rows);
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Right; ++j) {
      P value = P::load(right + j * rows + row);
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Left; ++i) {
        value = value.plus(vectors.packets[0][i], factors.packets[i][j]);
      }
      value.store(right + j * rows + row);
    }
  }
}

/// What `add_to_panel` needs a matrix's rows to be.
constexpr Index padded_for_panels(Index rows) {
  return round_up(rows, std::max<Index>(4, padding_of<>));
}

/// Adds factor * left * right to the four columns of `result` from `column` on, from their diagonal
/// down; a few entries above it change too. `result` has as many rows as the stride of `left`.
inline void add_to_panel(const Factors<double>& factors, double factor, Index column,
                         double* result) {
  with_best_instructions([=]<int Bytes>() MODCOMB_DETAIL_INLINE {
    using P = Packet<double, Bytes>;
    const Index rows = factors.left_stride;
    Index row = column / P::lanes * P::lanes;
    const auto add_tiles = [&]<int Height>() MODCOMB_DETAIL_INLINE {
      for (; row + Height * P::lanes <= rows; row += Height * P::lanes) {
        Tile<P, Height, 4> tile;
        tile.set_zero();
        tile.add_product(factors, row, column);
        tile.add_to(result + column * rows + row, rows, factor);
      }
    };
    add_tiles.template operator()<3>();
    add_tiles.template operator()<2>();
    add_tiles.template operator()<1>();
  });
}

}  // namespace modcomb::detail
