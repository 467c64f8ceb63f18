#pragma once

// The derivatives of the leaves that are opened, at the points of a run.

#include <algorithm>
#include <modcomb/training/detail/rollouts/leaves.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

/// It refers to the leaf and to the points, and holds until that leaf changes.
class OpenLeaf {
 public:
  OpenLeaf(const Leaf& leaf, const Eigen::MatrixXd& points)
      : leaf_(&leaf),
        points_(&points),
        function_(leaf.function()),
        sample_(leaf.inputs.size()),
        by_sample_(sample_),
        values_(leaf.outputs.size()),
        unit_(values_) {}

  /// Adds the derivatives of an output of the whole learner: by its first `states` columns, and by
  /// all of the model's parameters. Either array may be null.
  void add_derivatives(Index point, Index output, Index states, double* by_states,
                       double* by_parameters) {
    const auto own = static_cast<std::size_t>(std::ranges::find(leaf_->outputs, output) -
                                              leaf_->outputs.begin());
    if (own == unit_.size()) {
      return;
    }
    if (std::exchange(point_, point) != point) {
      for (std::size_t i = 0; i < sample_.size(); ++i) {
        sample_[i] = (*points_)(point, leaf_->inputs[i]);
      }
      function_.evaluate(sample_.data(), values_.data());
    }
    std::ranges::fill(by_sample_, 0);
    unit_[own] = 1;
    function_.add_gradient(
        sample_.data(), unit_.data(),
        {by_sample_.data(),
         by_parameters == nullptr ? nullptr : by_parameters + leaf_->first_parameter});
    unit_[own] = 0;
    for (std::size_t i = 0; by_states != nullptr && i < sample_.size(); ++i) {
      if (leaf_->inputs[i] < states) {
        by_states[leaf_->inputs[i]] += by_sample_[i];
      }
    }
  }

 private:
  const Leaf* leaf_;
  const Eigen::MatrixXd* points_;
  SampleFunction function_;
  Index point_ = -1;  // at which the function was evaluated last
  Buffer sample_;
  Buffer by_sample_;
  Buffer values_;
  Buffer unit_;
};

inline std::vector<OpenLeaf> open_leaves_at(const std::vector<Leaf>& leaves,
                                            const Eigen::MatrixXd& points) {
  std::vector<OpenLeaf> open;
  for (const Leaf& leaf : leaves) {
    if (leaf.function) {
      open.emplace_back(leaf, points);
    }
  }
  return open;
}

}  // namespace modcomb::detail::rollouts
