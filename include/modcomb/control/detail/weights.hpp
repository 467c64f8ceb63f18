#pragma once

// The weights of a controller's cost, as square roots.

#include <cmath>
#include <modcomb/detail/checks.hpp>
#include <string_view>

namespace modcomb::detail {

/// A weight as a square matrix, also where it was given by its diagonal.
inline Eigen::MatrixXd square_weight(std::string_view name, const Eigen::MatrixXd& weight,
                                     Index size) {
  check_finite(name, weight);
  if (weight.rows() == size && weight.cols() == size) {
    return weight;
  }
  if (weight.size() != 0 && (weight.size() != size || (weight.rows() != 1 && weight.cols() != 1))) {
    refuse(name, " is ", shape(weight), "; expected ", size, " x ", size, ", or the ", size,
           " entries of its diagonal");
  }
  Eigen::MatrixXd square = Eigen::MatrixXd::Zero(size, size);
  for (Index i = 0; i < weight.size(); ++i) {
    square(i, i) = weight(i);
  }
  return square;
}

/// An S with S S' = weight and as few columns as its rank, by Cholesky's method with pivoting.
/// Each entry is judged against its own diagonal, so units play no part.
inline Eigen::MatrixXd root_of_weight(std::string_view name, const Eigen::MatrixXd& weight,
                                      Index size) {
  const Eigen::MatrixXd whole = square_weight(name, weight, size);
  Eigen::MatrixXd rest = whole;
  Eigen::MatrixXd root(size, size);
  const auto share_left = [&](Index i) { return whole(i, i) > 0 ? rest(i, i) / whole(i, i) : 0; };
  Index rank = 0;
  for (; rank < size; ++rank) {
    Index pivot = 0;
    for (Index i = 1; i < size; ++i) {
      pivot = share_left(i) > share_left(pivot) ? i : pivot;
    }
    if (share_left(pivot) <= 1e-14) {
      break;
    }
    root.col(rank) = rest.col(pivot) / std::sqrt(rest(pivot, pivot));
    for (Index i = 0; i < size; ++i) {
      rest.col(i) -= root(i, rank) * root.col(rank);
    }
  }
  const auto require_zero = [&](const Eigen::MatrixXd& error, const char* fault) {
    for (Index entry = 0; entry < whole.size(); ++entry) {
      const Index i = entry % size;
      const Index j = entry / size;
      if (std::abs(error(i, j)) > 1e-9 * std::sqrt(std::abs(whole(i, i) * whole(j, j)))) {
        refuse(name, " is ", fault, ", with ", whole(i, j), " at (", i, ", ", j,
               "); expected a symmetric, positive semi-definite matrix");
      }
    }
  };
  require_zero(whole - whole.transpose(), "not symmetric");
  require_zero(rest, "indefinite");
  return root.leftCols(rank);
}

}  // namespace modcomb::detail
