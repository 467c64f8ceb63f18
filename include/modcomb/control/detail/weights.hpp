#pragma once

// The weights of a controller's cost, as square roots.

#include <cmath>
#include <modcomb/control/detail/small_matrices.hpp>
#include <modcomb/control/options.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/systems/control_model.hpp>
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

/// An S with S S' = weight, and as few columns as its rank.
inline Eigen::MatrixXd root_of_weight(std::string_view name, const Eigen::MatrixXd& weight,
                                      Index size) {
  const Eigen::MatrixXd whole = square_weight(name, weight, size);
  Eigen::MatrixXd rest = whole;
  Eigen::MatrixXd root = whole;
  const Index rank = semidefinite_root(whole, rest, root);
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

/// S S', for the root S of a weight.
inline Eigen::MatrixXd weight_of_root(const Eigen::MatrixXd& root) {
  return matrix_product(root, root.transpose());
}

/// The roots of the weights in `ControllerOptions`.
struct WeightRoots {
  WeightRoots(const ControllerOptions& options, const ControlSizes& sizes)
      : q(root_of_weight("options.q",
                         options.q.size() > 0 ? options.q : Eigen::MatrixXd::Ones(sizes.states, 1),
                         sizes.states)),
        q_terminal(options.q_terminal.size() > 0
                       ? root_of_weight("options.q_terminal", options.q_terminal, sizes.states)
                       : q),
        r(root_of_weight("options.r", options.r, sizes.controls)),
        r_change(root_of_weight("options.r_change", options.r_change, sizes.controls)) {}

  Eigen::MatrixXd q;
  Eigen::MatrixXd q_terminal;
  Eigen::MatrixXd r;
  Eigen::MatrixXd r_change;
};

}  // namespace modcomb::detail
