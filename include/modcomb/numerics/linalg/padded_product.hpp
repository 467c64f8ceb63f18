#pragma once

// The matrix product of the networks and the controller. Eigen's may allocate and start threads,
// and repacks its operands, which for one small batch takes as long as the product.

#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/instruction_sets.hpp>
#include <modcomb/numerics/linalg/tiles.hpp>

namespace modcomb::detail {

/// result = left * right, plus `offset` in each column. `result` and `left` are stored by columns,
/// and `right` may have any strides.
template <Real Scalar>
struct PaddedProduct {
  Index rows;
  Index depth;
  Index columns;
  const Scalar* left;
  const Scalar* right;
  Index depth_stride;
  Index column_stride;
  const Scalar* offset;  ///< may be null
  Scalar* result;

  /// `rows` must be a multiple of `padding_of<Scalar>`.
  void run() const {
    with_best_instructions([this]<int Bytes>()
                               MODCOMB_DETAIL_INLINE { this->template run_with<Bytes>(); });
  }

  /// For a caller that has chosen the size of the packets, and has padded `rows` for that.
  template <int Bytes>
  MODCOMB_DETAIL_INLINE void run_with() const {
    using P = Packet<Scalar, Bytes>;
    const PaddedProduct copy = *this;  // which the compiler knows that no store can change
    copy.bands<P, 1>(copy.bands < P, has_many_registers(Bytes) ? 4 : 2 > (0));
  }

 private:
  /// Returns the row at which too few are left for a band of this height.
  template <class P, int Height>
  MODCOMB_DETAIL_INLINE Index bands(Index row) const {  // NOLINT(modernize-use-nodiscard)
    for (; row + Height * P::lanes <= rows; row += Height * P::lanes) {
      Index column = 0;
      for (; column + 4 <= columns; column += 4) {
        write_tile<P, Height, 4>(row, column);
      }
      for (; column < columns; ++column) {
        write_tile<P, Height, 1>(row, column);
      }
    }
    return row;
  }

  template <class P, int Height, int Width>
  MODCOMB_DETAIL_INLINE void write_tile(Index row, Index column) const {
    Tile<P, Height, Width> tile;
    offset != nullptr ? tile.load(offset + row, 0) : tile.set_zero();
    tile.add_product(Factors<Scalar>{left, rows, right, depth_stride, column_stride, depth}, row,
                     column);
    tile.store(result + column * rows + row, rows);
  }
};

}  // namespace modcomb::detail
