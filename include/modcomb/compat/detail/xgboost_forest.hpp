#pragma once

// Reads the trees of a booster from its JSON, in which each tree has an array for each property of
// its nodes.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/compat/detail/forest.hpp>
#include <modcomb/compat/detail/xgboost_columns.hpp>
#include <modcomb/core/decimal.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/random.hpp>
#include <string_view>
#include <vector>

namespace modcomb::detail::xgb {

/// Every array of numbers that has this name, in their order.
inline std::vector<Buffer> arrays_named(std::string_view model, std::string_view name) {
  const std::string key = text("\"", name, "\":[");
  std::vector<Buffer> arrays;
  for (std::size_t at = model.find(key); at != std::string_view::npos; at = model.find(key, at)) {
    Buffer& numbers = arrays.emplace_back();
    const std::size_t end = std::min(model.find(']', at), model.size());
    for (at += key.size(); at < end; at = std::min(model.find(',', at), end) + 1) {
      read_double(model.data() + at, model.data() + end, numbers.emplace_back());
    }
  }
  return arrays;
}

/// XGBoost follows the indices in a model without checking them, and would crash or never return.
/// Throws `XgBoostError` unless each index is in range and no node can be reached twice.
inline void check_trees(const std::vector<unsigned char>& bytes, Index inputs) {
  const std::string_view model(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  const auto left = arrays_named(model, "left_children");
  const auto right = arrays_named(model, "right_children");
  const auto input = arrays_named(model, "split_indices");
  const auto parents = arrays_named(model, "parents");
  const auto require = [](bool holds, std::string_view name) {
    if (!holds) {
      throw XgBoostError(text("its ", name, " do not describe trees"));
    }
  };
  const auto is_below = [](double index, Index count) {
    return index >= 0 && index < static_cast<double>(count);
  };
  require(
      right.size() == left.size() && input.size() == left.size() && parents.size() == left.size(),
      "arrays");
  for (std::size_t tree = 0; tree < left.size(); ++tree) {
    const Index nodes = std::ssize(left[tree]);
    require(nodes > 0 && std::ssize(right[tree]) == nodes && std::ssize(input[tree]) == nodes &&
                std::ssize(parents[tree]) == nodes,
            "arrays");
    std::vector<bool> is_reached(nodes);
    is_reached[0] = true;
    for (Index i = 0; i < nodes; ++i) {
      require(i == 0 || is_below(parents[tree][i], nodes), "parents");
      if (left[tree][i] == -1) {  // a leaf
        continue;
      }
      require(is_below(input[tree][i], inputs), "split_indices");
      for (const double child : {left[tree][i], right[tree][i]}) {
        require(is_below(child, nodes) && !is_reached[static_cast<Index>(child)],
                "left_children and right_children");
        is_reached[static_cast<Index>(child)] = true;
      }
    }
  }
  for (const Buffer& outputs : arrays_named(model, "tree_info")) {  // each booster has one output
    require(std::ranges::count(outputs, 0.0) == std::ssize(outputs), "entries of tree_info");
  }
}

/// Returns false unless the arrays are those of a tree, in which children follow their parent.
inline bool add_tree(const std::array<const Buffer*, 4>& arrays, Index inputs, Forest& forest) {
  const auto [left, right, input, value] = arrays;
  const auto count = static_cast<double>(left->size());
  const Index root = forest.roots.emplace_back(std::ssize(forest.left));
  bool is_tree = count > 0 && std::ranges::all_of(arrays, [&](const Buffer* array) {
                   return array->size() == arrays[0]->size();
                 });
  for (std::size_t i = 0; is_tree && i < left->size(); ++i) {
    const bool is_leaf = (*left)[i] < 0;
    const auto follows = [&](double child) {
      return child > static_cast<double>(i) && child < count;
    };
    is_tree = is_leaf || (follows((*left)[i]) && follows((*right)[i]) && (*input)[i] >= 0 &&
                          (*input)[i] < static_cast<double>(inputs));
    const bool splits = is_tree && !is_leaf;
    forest.left.push_back(splits ? root + static_cast<Index>((*left)[i]) : -1);
    forest.right.push_back(splits ? root + static_cast<Index>((*right)[i]) : -1);
    forest.input.push_back(splits ? static_cast<Index>((*input)[i]) : 0);
    forest.value.push_back(static_cast<float>((*value)[i]));
  }
  return is_tree;
}

/// Some boosters and objectives do more than add up leaves. So it compares the trees with XGBoost's
/// own predictions, and throws `InvalidArgument` if they differ.
inline Forest forest_of(const Output& output, Index inputs) {
  const std::string_view model(reinterpret_cast<const char*>(output.model.data()),
                               output.model.size());
  const auto left = arrays_named(model, "left_children");
  const auto right = arrays_named(model, "right_children");
  const auto input = arrays_named(model, "split_indices");
  const auto value = arrays_named(model, "split_conditions");
  Forest forest{output.scaling.mean, output.scaling.deviation};
  bool agrees =
      right.size() == left.size() && input.size() == left.size() && value.size() == left.size();
  for (std::size_t i = 0; agrees && i < left.size(); ++i) {
    agrees = add_tree({&left[i], &right[i], &input[i], &value[i]}, inputs, forest);
  }
  const Rows probes = Random(0).normal(100, inputs).cast<float>();
  const Silence silence;
  const Eigen::ArrayXd expected = predict(output.booster, make_data(probes), probes.rows());
  for (Index row = 0; agrees && row < probes.rows(); ++row) {
    agrees = std::abs(forest.sum_at(&probes(row, 0)) - expected(row)) < 1e-5;
  }
  if (!agrees) {
    refuse(
        "the model cannot be exported: its XgBoost is more than a sum of trees; expected the "
        "booster gbtree, with the default base_score and an objective that has no link function");
  }
  return forest;
}

}  // namespace modcomb::detail::xgb
