#pragma once

// Sums of outer products, the hot loop of normal equations. Eigen's products may start threads,
// which changes their rounding.

#include <Eigen/Cholesky>
#include <algorithm>
#include <modcomb/detail/linalg/kernels.hpp>
#include <modcomb/detail/linalg/simd.hpp>

namespace modcomb::detail {

/// The sum of v v' over vectors v, which are gathered in blocks that stay in the cache.
class Gram {
 public:
  /// Lengths are padded to a multiple of this.
  static constexpr Index unit = std::max<Index>(4, lanes_of<double>);

  explicit Gram(Index length)
      : length_(length),
        sum_(zero_matrix(round_up(length, unit), round_up(length, unit))),
        block_(zero_matrix(sum_.rows(), block_vectors)) {}

  /// Where to write the next vector.
  double* next() {
    if (waiting_ == block_vectors) {
      flush(1);
    }
    return column_data(block_, waiting_++);
  }

  /// Takes the outer products of these columns away.
  void subtract(const Eigen::MatrixXd& vectors) {
    flush(1);
    for (Index i = 0; i < vectors.cols(); ++i) {
      std::copy_n(column_data(vectors, i), length_, column_data(block_, waiting_++));
      if (waiting_ == block_vectors || i + 1 == vectors.cols()) {
        flush(-1);
      }
    }
  }

  /// The first `count` columns of the sum, which are then set to zero in it.
  Eigen::MatrixXd take_columns(Index count) {
    flush(1);
    Eigen::MatrixXd columns = mirrored(block_of(sum_, 0, 0, length_, count));
    std::fill_n(sum_.data(), count * sum_.rows(), 0.0);
    return columns;
  }

  /// The sum, without its first `skipped` rows and columns.
  Eigen::MatrixXd matrix(Index skipped = 0) {
    flush(1);
    return mirrored(block_of(sum_, skipped, skipped, length_ - skipped, length_ - skipped));
  }

 private:
  using Packet = simd::packet_traits<double>::type;
  static constexpr Index lanes = lanes_of<double>;
  static constexpr Index block_vectors = 64;

  /// Only the lower triangle is summed.
  static Eigen::MatrixXd mirrored(Eigen::MatrixXd lower) {
    for (Index j = 0; j < lower.cols(); ++j) {
      for (Index i = 0; i < j; ++i) {
        lower(i, j) = lower(j, i);
      }
    }
    return lower;
  }

  void flush(double sign) {
    for (Index row = 0; waiting_ > 0 && row < sum_.rows();) {
      const bool is_tall = row + 3 * lanes <= sum_.rows();
      const Index end = row + (is_tall ? 3 : 1) * lanes;
      for (Index column = 0; column < end; column += 4) {
        is_tall ? tile<3>(row, column, sign) : tile<1>(row, column, sign);
      }
      row = end;
    }
    waiting_ = 0;
  }

  template <int Height>
  void tile(Index row, Index column, double sign) {
    const Index stride = sum_.rows();
    Packet sums[Height][4];  // NOLINT(modernize-avoid-c-arrays): keeps the SIMD attributes
    MODCOMB_DETAIL_UNROLL
    for (int i = 0; i < Height; ++i) {
      sums[i][0] = sums[i][1] = sums[i][2] = sums[i][3] = simd::pset1<Packet>(0);
    }
    const double* vector = block_.data();
    for (Index k = 0; k < waiting_; ++k, vector += stride) {
      MODCOMB_DETAIL_UNROLL
      for (int j = 0; j < 4; ++j) {
        const auto factor = simd::pset1<Packet>(vector[column + j]);
        MODCOMB_DETAIL_UNROLL
        for (int i = 0; i < Height; ++i) {
          sums[i][j] =
              simd::pmadd(simd::ploadu<Packet>(vector + row + i * lanes), factor, sums[i][j]);
        }
      }
    }
    MODCOMB_DETAIL_UNROLL
    for (int j = 0; j < 4; ++j) {
      double* const to = sum_.data() + (column + j) * stride + row;
      MODCOMB_DETAIL_UNROLL
      for (int i = 0; i < Height; ++i) {
        simd::pstoreu(to + i * lanes, simd::pmadd(sums[i][j], simd::pset1<Packet>(sign),
                                                  simd::ploadu<Packet>(to + i * lanes)));
      }
    }
  }

  Index length_;
  Eigen::MatrixXd sum_;
  Eigen::MatrixXd block_;
  Index waiting_ = 0;
};

/// The regression of the last columns on the first `count`, from the Gram matrix of all. A faint
/// ridge settles it where they depend on each other, as they do in data without noise.
template <class = void>
Eigen::MatrixXd regression_from(const Eigen::MatrixXd& gram, Index count) {
  Eigen::MatrixXd own = block_of(gram, 0, 0, count, count);
  own.diagonal().array() += 1e-11 * own.trace() / static_cast<double>(count) + 1e-300;
  return Eigen::LLT<Eigen::MatrixXd>(own).solve(
      block_of(gram, 0, count, count, gram.cols() - count));
}

}  // namespace modcomb::detail
