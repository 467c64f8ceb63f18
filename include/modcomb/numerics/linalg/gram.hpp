#pragma once

// Sums of outer products, the hot loop of normal equations. Eigen's products may start threads,
// which changes their rounding.

#include <algorithm>
#include <modcomb/numerics/linalg/cholesky.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/tiles.hpp>

namespace modcomb::detail {

/// The sum of v v' over vectors v, which are gathered in blocks that stay in the cache.
class Gram {
 public:
  explicit Gram(Index length)
      : length_(length),
        sum_(Eigen::MatrixXd::Zero(padded_for_panels(length), round_up(length, 4))),
        block_(Eigen::MatrixXd::Zero(sum_.rows(), block_vectors)) {}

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
    Eigen::MatrixXd columns = mirrored(sum_.topLeftCorner(length_, count));
    std::fill_n(sum_.data(), count * sum_.rows(), 0.0);
    return columns;
  }

  /// The sum, without its first `skipped` rows and columns.
  Eigen::MatrixXd matrix(Index skipped = 0) {
    flush(1);
    return mirrored(sum_.block(skipped, skipped, length_ - skipped, length_ - skipped));
  }

 private:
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
    const Factors<double> factors{block_.data(), sum_.rows(), block_.data(),
                                  sum_.rows(),   1,           waiting_};
    for (Index column = 0; waiting_ > 0 && column < length_; column += 4) {
      add_to_panel(factors, sign, column, sum_.data());
    }
    waiting_ = 0;
  }

  Index length_;
  Eigen::MatrixXd sum_;
  Eigen::MatrixXd block_;
  Index waiting_ = 0;
};

/// The regression of the last columns on the first `count`, from the Gram matrix of all. A faint
/// ridge settles it where they depend on each other, as they do in data without noise.
inline Eigen::MatrixXd regression_from(const Eigen::MatrixXd& gram, Index count) {
  Eigen::MatrixXd own = gram.topLeftCorner(count, count);
  own.diagonal().array() += 1e-11 * own.trace() / static_cast<double>(count) + 1e-300;
  return Cholesky(own).solve(gram.block(0, count, count, gram.cols() - count));
}

}  // namespace modcomb::detail
