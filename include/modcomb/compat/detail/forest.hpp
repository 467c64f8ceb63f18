#pragma once

// Boosted regression trees as plain numbers, which can be exported without the library that grew
// them.

#include <modcomb/core/c_writer.hpp>
#include <string>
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

  /// Its C function reads a sample of `float`, whatever `real` is.
  std::string write_c(CWriter& c) const {
    const std::string loop = fill_in(R"(  float sum = 0;
  for (int tree = 0; tree < $0; ++tree) {
    int node = roots[tree];
    while (left[node] >= 0) node = x[input[node]] < value[node] ? left[node] : right[node];
    sum += value[node];
  }
  *y = $1 + $2 * (real)sum;
)",
                                     roots.size(), c.constant(mean), c.constant(unit));
    return c.add("trees", "A sum of decision trees. A node whose left child is negative is a leaf.",
                 c.table("roots", roots) + c.table("left", left) + c.table("right", right) +
                     c.table("input", input) + c.table("value", value) + loop,
                 "const float *x, real *y");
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

}  // namespace modcomb::detail
