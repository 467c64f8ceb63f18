#pragma once

// Every call to a leaf goes through here, to be counted and to have its faults named.

#include <algorithm>
#include <modcomb/numerics/central_differences.hpp>
#include <modcomb/training/detail/rollouts/leaves.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

class LearnerCalls {
 public:
  LearnerCalls(std::vector<Leaf> all, Index outputs) : leaves(std::move(all)), outputs_(outputs) {}

  [[nodiscard]] std::string where(const Leaf& leaf) const {
    return text(leaf.name.empty() ? "the learner" : "learner " + leaf.name, ", iteration ",
                iteration, ": ");
  }

  void fit(const Leaf& leaf, const Eigen::MatrixXd& x, const Eigen::MatrixXd& target) {
    ++fits;
    naming_faults([&] { return where(leaf); }, [&] { leaf.fit(x, target); });
  }

  /// By the leaf as it is, or by a `copy` of it. `x` has only the leaf's columns.
  Eigen::MatrixXd predict(const Leaf& leaf, const Eigen::MatrixXd& x, const Predict& copy = {}) {
    predictions += leaf.function ? 0 : 1;
    Eigen::MatrixXd values = naming_faults([&] { return where(leaf); },
                                           [&] { return copy ? copy(x) : leaf.predict(x); });
    if (values.rows() != x.rows() || values.cols() != std::ssize(leaf.outputs)) {
      refuse(where(leaf), "its predict returned ", shape(values), "; expected ", x.rows(), " x ",
             leaf.outputs.size());
    }
    return values;
  }

  /// The prediction of the whole learner.
  Eigen::MatrixXd predict(const Eigen::MatrixXd& x) {
    Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(x.rows(), outputs_);
    for (const Leaf& leaf : leaves) {
      const Eigen::MatrixXd own = predict(leaf, take_columns("x", x, leaf.inputs));
      for (Index i = 0; i < own.cols(); ++i) {
        add_scaled(1, column_data(own, i), column_data(sum, leaf.outputs[i]), x.rows());
      }
    }
    return sum;
  }

  /// The same, of one sample. It refers to this object.
  SampleFunction sample_function(Index inputs) {
    const auto function = [this, inputs](const double* x, double* y) {
      const Eigen::MatrixXd row = Eigen::MatrixXd::Map(x, 1, inputs);
      const Eigen::MatrixXd values =
          is_finite(row) ? predict(row) : Eigen::MatrixXd::Constant(1, outputs_, infinity);
      std::copy_n(values.data(), outputs_, y);
    };
    return {outputs_, CentralDifferences(function, inputs, outputs_, leaves[0].epsilon)};
  }

  std::vector<Leaf> leaves;
  Index fits = 0;
  Index predictions = 0;  ///< of the black boxes
  Index iteration = 0;

 private:
  Index outputs_;
};

}  // namespace modcomb::detail::rollouts
