#pragma once

// A QR factorisation that takes one column at a time, by Gram-Schmidt. Each column is
// orthogonalised twice, which is enough (Giraud, Langou and Rozloznik, 2005).

#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

class GrowingQr {
 public:
  [[nodiscard]] Index size() const { return std::ssize(basis_); }

  /// Takes the part along the columns so far out of `values`, and returns Q' times them.
  Eigen::VectorXd remove_from(double* values) const {
    Eigen::VectorXd along = Eigen::VectorXd::Zero(size());
    for (int pass = 0; pass < 2; ++pass) {
      for (Index i = 0; i < size(); ++i) {
        const double share = dot(basis_[i].data(), values, basis_[i].size());
        add_scaled(-share, basis_[i].data(), values, basis_[i].size());
        along(i) += share;
      }
    }
    return along;
  }

  /// Returns the length of what is new in it. A column with nothing new gets no vector in Q.
  double add(Eigen::VectorXd column) {
    const double whole = column.norm();
    Eigen::VectorXd along = remove_from(column.data());
    const double rest = column.norm();
    const bool is_new = rest > 1e-11 * whole;
    along.conservativeResize(size() + 1);
    along(size()) = is_new ? rest : 0;
    basis_.push_back(is_new ? column / rest : Eigen::VectorXd());
    columns_of_r_.push_back(std::move(along));
    return is_new ? rest : 0;
  }

  /// R, with so many more columns of zeros.
  [[nodiscard]] Eigen::MatrixXd triangle(Index spare_columns = 0) const {
    Eigen::MatrixXd r = Eigen::MatrixXd::Zero(size(), size() + spare_columns);
    for (Index i = 0; i < size(); ++i) {
      std::copy_n(columns_of_r_[i].data(), i + 1, column_data(r, i));
    }
    return r;
  }

  /// Solves R x = `right`, with 0 for the columns that had nothing new.
  [[nodiscard]] Eigen::VectorXd solve(Eigen::VectorXd right) const {
    for (Index i = size(); i-- > 0;) {
      const Eigen::VectorXd& column = columns_of_r_[i];
      right(i) = column(i) > 0 ? right(i) / column(i) : 0;
      add_scaled(-right(i), column.data(), right.data(), i);
    }
    return right;
  }

 private:
  std::vector<Eigen::VectorXd> basis_;
  std::vector<Eigen::VectorXd> columns_of_r_;
};

}  // namespace modcomb::detail
