#pragma once

// The matrix product of the networks. Eigen's may allocate and start threads, and repacks its
// operands, which for one small batch takes as long as the product.

#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/linalg/simd.hpp>

namespace modcomb::detail {

/// result = left * right, plus `offset` in each column. `result` and `left` are stored by columns,
/// with `rows` a multiple of the vector length; `right` may have any strides.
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

  void run() const {
    Index row = 0;
    if constexpr (many_registers) {
      row = bands<4>(row);
    }
    bands<1>(bands<2>(row));
  }

 private:
  using Packet = typename simd::packet_traits<Scalar>::type;
  static constexpr Index lanes = lanes_of<Scalar>;

  template <int Height>
  Index bands(Index row) const {  // NOLINT(modernize-use-nodiscard)
    for (; row + Height * lanes <= rows; row += Height * lanes) {
      Index column = 0;
      for (; column + 4 <= columns; column += 4) {
        tile<Height, 4>(row, column);
      }
      for (; column < columns; ++column) {
        tile<Height, 1>(row, column);
      }
    }
    return row;
  }

  template <int Height, int Width>
  void tile(Index row, Index column) const {
    Packet sums[Height][Width];  // NOLINT(modernize-avoid-c-arrays): keeps the SIMD attributes
    MODCOMB_DETAIL_UNROLL
    for (int i = 0; i < Height; ++i) {
      const auto start = offset != nullptr ? simd::ploadu<Packet>(offset + row + i * lanes)
                                           : simd::pset1<Packet>(0);
      MODCOMB_DETAIL_UNROLL
      for (int j = 0; j < Width; ++j) {
        sums[i][j] = start;
      }
    }
    for (Index k = 0; k < depth; ++k) {
      const Scalar* a = left + k * rows + row;
      const Scalar* b = right + k * depth_stride + column * column_stride;
      MODCOMB_DETAIL_UNROLL
      for (int j = 0; j < Width; ++j) {
        const auto factor = simd::pset1<Packet>(b[j * column_stride]);
        MODCOMB_DETAIL_UNROLL
        for (int i = 0; i < Height; ++i) {
          sums[i][j] = simd::pmadd(simd::ploadu<Packet>(a + i * lanes), factor, sums[i][j]);
        }
      }
    }
    Scalar* const corner = result + column * rows + row;
    const Index stride = rows;
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < Width; ++j) {
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Height; ++i) {
        simd::pstoreu(corner + j * stride + i * lanes, sums[i][j]);
      }
    }
  }
};

}  // namespace modcomb::detail
