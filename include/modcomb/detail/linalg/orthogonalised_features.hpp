#pragma once

#include <algorithm>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/linalg/blockwise_qr.hpp>
#include <modcomb/detail/linalg/pivoted_qr.hpp>
#include <modcomb/detail/parallel.hpp>

namespace modcomb::detail {

/// A tall matrix A as Q * compressed(), with Q kept, so that each later projection costs two
/// passes over it and no factorisation.
class OrthogonalisedFeatures {
 public:
  OrthogonalisedFeatures(Index rows, Index columns, const RowSource& source, double epsilon) {
    const Eigen::MatrixXd triangle = compress_rows(rows, columns, source);
    const ColumnSpace space(triangle, epsilon);
    const Index rank = space.rank();
    // A R^-1 is orthonormal only to cond(A) * epsilon; a second triangle removes the rest.
    nearly_q_.resize(rows, rank);
    for_each_block(rows, [&](Index first, Index count) {
      Eigen::MatrixXd features(count, columns);
      source(first, features.topLeftCorner(count, columns));
      for (Index j = 0; j < rank; ++j) {
        const Index column = space.qr().order()[j];
        auto q = nearly_q_.col(j).segment(first, count);
        q = space.scale(column) * features.col(column);
        for (Index i = 0; i < j; ++i) {
          q -= space.qr().packed()(i, j) * nearly_q_.col(i).segment(first, count);
        }
        q *= 1 / space.qr().packed()(j, j);
      }
    });
    correction_ = compress_rows(nearly_q_);
    compressed_ = correction_.lazyProduct(space.qr().coordinates(triangle));
  }

  /// Q' * A.
  [[nodiscard]] const Eigen::MatrixXd& compressed() const { return compressed_; }

  /// Q' * b.
  [[nodiscard]] Eigen::MatrixXd coordinates(const Eigen::MatrixXd& b) const {
    Eigen::MatrixXd products;
    products.setZero(nearly_q_.cols(), b.cols());
    for (Index first = 0; first < b.rows(); first += summed_rows) {
      const Index count = std::min(summed_rows, b.rows() - first);
      for (Index output = 0; output < b.cols(); ++output) {
        const auto piece = b.col(output).segment(first, count);
        for (Index j = 0; j < nearly_q_.cols(); ++j) {
          products(j, output) += nearly_q_.col(j).segment(first, count).dot(piece);
        }
      }
    }
    solve_upper_transposed(correction_, products);
    return products;
  }

  /// Q * coordinates.
  [[nodiscard]] Eigen::MatrixXd expand(Eigen::MatrixXd coordinates) const {
    solve_upper(correction_, coordinates);
    Eigen::MatrixXd b;
    b.setZero(nearly_q_.rows(), coordinates.cols());
    for_each_block(b.rows(), [&](Index first, Index count) {
      for (Index output = 0; output < b.cols(); ++output) {
        auto piece = b.col(output).segment(first, count);
        for (Index j = 0; j < nearly_q_.cols(); ++j) {
          piece += coordinates(j, output) * nearly_q_.col(j).segment(first, count);
        }
      }
    });
    return b;
  }

 private:
  // Sums in two levels round less, and keep the target in the cache.
  static constexpr Index summed_rows = 2048;

  Eigen::MatrixXd nearly_q_;
  Eigen::MatrixXd correction_;
  Eigen::MatrixXd compressed_;
};

}  // namespace modcomb::detail
