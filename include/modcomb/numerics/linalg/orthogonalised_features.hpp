#pragma once

// An orthonormal basis of a tall matrix of features, for projecting many targets on it.

#include <algorithm>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/pivoted_qr.hpp>
#include <modcomb/numerics/parallel.hpp>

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
    nearly_q_ = Eigen::MatrixXd(rows, rank);
    for_each_block(rows, [&](Index first, Index count) {
      Eigen::MatrixXd features(count, columns);
      source(first, corner_of(features, count, columns));
      for (Index j = 0; j < rank; ++j) {
        const Index column = space.qr().order()[j];
        double* const q = column_data(nearly_q_, j) + first;
        set_scaled(space.scale(column), column_data(features, column), q, count);
        for (Index i = 0; i < j; ++i) {
          add_scaled(-space.qr().packed()(i, j), column_data(nearly_q_, i) + first, q, count);
        }
        set_scaled(1 / space.qr().packed()(j, j), q, q, count);
      }
    });
    correction_ = compress_rows(nearly_q_);
    compressed_ = matrix_product(correction_, space.qr().coordinates(triangle));
  }

  /// Q' * A.
  [[nodiscard]] const Eigen::MatrixXd& compressed() const { return compressed_; }

  /// Q' * b.
  [[nodiscard]] Eigen::MatrixXd coordinates(const Eigen::MatrixXd& b) const {
    Eigen::MatrixXd products = Eigen::MatrixXd::Zero(nearly_q_.cols(), b.cols());
    for (Index first = 0; first < b.rows(); first += summed_rows) {
      const Index count = std::min(summed_rows, b.rows() - first);
      for (Index output = 0; output < b.cols(); ++output) {
        const double* const piece = column_data(b, output) + first;
        for (Index j = 0; j < nearly_q_.cols(); ++j) {
          products(j, output) += dot(column_data(nearly_q_, j) + first, piece, count);
        }
      }
    }
    solve_upper_transposed(correction_, products);
    return products;
  }

  /// Q * coordinates.
  [[nodiscard]] Eigen::MatrixXd expand(Eigen::MatrixXd coordinates) const {
    solve_upper(correction_, coordinates);
    Eigen::MatrixXd b = Eigen::MatrixXd::Zero(nearly_q_.rows(), coordinates.cols());
    for_each_block(b.rows(), [&](Index first, Index count) {
      for (Index output = 0; output < b.cols(); ++output) {
        double* const piece = column_data(b, output) + first;
        for (Index j = 0; j < nearly_q_.cols(); ++j) {
          add_scaled(coordinates(j, output), column_data(nearly_q_, j) + first, piece, count);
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
