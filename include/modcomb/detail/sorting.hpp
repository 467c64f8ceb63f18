#pragma once

// A stable sort by a number. `std::stable_sort` is some 200 functions for each type and order;
// here all share one sort of positions.

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/core/matrix.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// The positions of `keys`, from that of the least on. Equal ones keep their order, and NaN is
/// last.
template <class = void>
EIGEN_DONT_INLINE Columns rising_order(const std::vector<double>& keys) {
  Columns order = consecutive(0, std::ssize(keys));
  std::stable_sort(order.data(), order.data() + order.size(),
                   [key = keys.data()](Index a, Index b) {
                     return key[a] < key[b] || (std::isnan(key[b]) && !std::isnan(key[a]));
                   });
  return order;
}

/// Like `std::ranges::stable_sort(items, {}, key_of)`, but it asks for each key once.
template <class T, class Key>
void sort_by(std::vector<T>& items, Key key_of) {
  std::vector<double> keys(items.size());
  for (std::size_t i = 0; i < items.size(); ++i) {
    keys[i] = static_cast<double>(std::invoke(key_of, items[i]));
  }
  std::vector<T> sorted;
  sorted.reserve(items.size());
  for (const Index i : rising_order(keys)) {
    sorted.push_back(std::move(items[i]));
  }
  for (std::size_t i = 0; i < items.size(); ++i) {  // not a swap: callers point into `items`
    items[i] = std::move(sorted[i]);
  }
}

}  // namespace modcomb::detail
