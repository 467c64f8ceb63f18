#pragma once

// Checked ways to fill the blocks that the blockwise QR reads.

#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <string_view>

namespace modcomb::detail {

/// Writes the features of the rows from `first_row` into columns of `block` from `first_column`.
template <Real Scalar>
void place_features(std::string_view name, const Matrix<Scalar>& features, Index first_row,
                    Index first_column, Index columns, BlockView& block) {
  if (features.rows() != block.rows() || features.cols() != columns) {
    refuse(name, " is ", shape(features), " for a block of ", block.rows(), " rows; expected ",
           block.rows(), " x ", columns, ", because a row's features depend on that row alone");
  }
  bool is_checked = false;
  if constexpr (std::same_as<Scalar, double>) {
    is_checked = true;
    for (Index i = 0; i < columns && is_checked; ++i) {
      is_checked =
          copy_finite(column_data(features, i),
                      block.data() + (first_column + i) * block.outerStride(), block.rows());
    }
  }
  if (!is_checked) {
    check_finite(name, features, first_row);
    copy_rows(features, 0, columns, block, first_column);
  }
}

/// Scales rows by the roots of their weights, unless there are none.
inline void weigh_rows(const Eigen::VectorXd& weights, Index first_row, BlockView& block) {
  if (weights.size() > 0) {
    Eigen::VectorXd roots(block.rows());
    for (Index row = 0; row < block.rows(); ++row) {
      roots(row) = std::sqrt(weights(first_row + row));
    }
    for (Index column = 0; column < block.cols(); ++column) {
      multiply_entries(roots.data(), block.data() + column * block.outerStride(), block.rows());
    }
  }
}

inline void check_weights(const Eigen::VectorXd& weights) {
  for (Index row = 0; row < weights.size(); ++row) {
    if (!std::isfinite(weights(row)) || weights(row) < 0) {
      check_not_negative(text("the weight of row ", row), weights(row));
    }
  }
}

inline void check_weight_count(const Eigen::VectorXd& weights, Index rows) {
  if (weights.size() != 0 && weights.size() != rows) {
    refuse("there are ", weights.size(), " sample weights for ", rows,
           " samples; expected one for each");
  }
}

/// Rows of the caller's matrix, or of an `Eigen::Ref` to it, checked while they are in the cache.
template <Dense Rows>
Matrix<ScalarIn<Rows>> checked_rows(std::string_view name, const Rows& matrix, Index first,
                                    Index count) {
  Matrix<ScalarIn<Rows>> rows(count, matrix.cols());
  bool is_checked = true;
  for (Index column = 0; column < matrix.cols(); ++column) {
    const auto* const piece = matrix.data() + column * matrix.outerStride() + first;
    // The pieces are too short for the processor to see by itself what comes next.
    if (column + 1 < matrix.cols()) {
      prefetch(piece + matrix.outerStride(), count);
    }
    is_checked &= copy_finite(piece, column_data(rows, column), count);
  }
  if (!is_checked) {
    check_finite(name, rows, first);
  }
  return rows;
}

/// The same rows of the other ends of the steps, where there are any.
template <Real Scalar>
Matrix<Scalar> rows_if_any(const Matrix<Scalar>& x_end, Index first, Index count) {
  return x_end.rows() == 0 ? Matrix<Scalar>{} : checked_rows("x_end", x_end, first, count);
}

}  // namespace modcomb::detail
