#pragma once

// The weighted rows of [bases..., y], a block at a time, as the blockwise QR reads them.

#include <functional>
#include <modcomb/core/capability_defaults.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/row_blocks.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// It refers to all that it is given.
template <Real Scalar>
class BasisRows {
 public:
  /// `y` may have no columns.
  BasisRows(const Matrix<Scalar>& x, const Matrix<Scalar>& y, const Eigen::VectorXd& weights)
      : x_(&x), y_(&y), weights_(&weights) {
    check_at_least("the number of rows in x", x.rows(), 1);
    check_weight_count(weights, x.rows());
  }

  /// Returns the number of its columns.
  template <ExposesBasis L>
  Index add(const char* name, const L& learner) {
    Basis basis{name, [&learner](const Matrix<Scalar>& rows) { return basis_of(learner, rows); }};
    basis.columns = basis.of(checked_rows("x", *x_, 0, 1)).cols();
    features_ += basis.columns;
    return bases_.emplace_back(std::move(basis)).columns;
  }

  [[nodiscard]] Index columns() const { return features_ + y_->cols(); }

  /// A `RowSource`.
  void operator()(Index first, BlockView block) const {
    const Matrix<Scalar> rows = checked_rows("x", *x_, first, block.rows());
    Index next = 0;
    for (const Basis& basis : bases_) {
      place_features(basis.name, basis.of(rows), first, next, basis.columns, block);
      next += basis.columns;
    }
    if (y_->cols() > 0) {
      place_features("y", y_->middleRows(first, block.rows()).eval(), first, next, y_->cols(),
                     block);
    }
    weigh_rows(*weights_, first, block);
  }

  [[nodiscard]] Eigen::MatrixXd compress() const {
    return compress_rows(x_->rows(), columns(), std::cref(*this));
  }

 private:
  struct Basis {
    const char* name;
    std::function<Matrix<Scalar>(const Matrix<Scalar>&)> of;
    Index columns = 0;
  };

  const Matrix<Scalar>* x_;
  const Matrix<Scalar>* y_;
  const Eigen::VectorXd* weights_;
  std::vector<Basis> bases_;
  Index features_ = 0;
};

}  // namespace modcomb::detail
