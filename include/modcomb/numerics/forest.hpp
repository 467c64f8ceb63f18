#pragma once

// Boosted regression trees as plain numbers, which can be exported without the library that grew
// them.

#include <functional>
#include <modcomb/numerics/central_differences.hpp>
#include <vector>

namespace modcomb::detail {

/// The trees of one output. They read standardised inputs, and add up in `float`.
struct Forest {
  [[nodiscard]] float sum_at(const float* inputs) const {
    float sum = 0;
    for (Index node : roots) {
      while (left[node] >= 0) {
        node = inputs[input[node]] < value[node] ? left[node] : right[node];
      }
      sum += value[node];
    }
    return sum;
  }

  double mean = 0;  ///< the output is mean + unit * the sum
  double unit = 1;
  Columns roots = {};
  // For each node of all trees.
  Columns left = {};  ///< negative at a leaf
  Columns right = {};
  Columns input = {};
  std::vector<float> value = {};  ///< the threshold, or what a leaf adds
};

struct Forests {
  Eigen::VectorXd means;  ///< of the inputs
  Eigen::VectorXd units;
  std::vector<Forest> outputs;
};

/// A learner at one sample that can also give its trees.
struct ForestsAtSample : CentralDifferences {
  std::function<Forests()> forests;
};

}  // namespace modcomb::detail
