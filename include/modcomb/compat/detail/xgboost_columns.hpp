#pragma once

// What `XgBoost` keeps for each column of its inputs and outputs.

#include <cmath>
#include <iterator>
#include <modcomb/compat/detail/xgboost_api.hpp>
#include <modcomb/core/archive/numbers.hpp>
#include <string>
#include <vector>

namespace modcomb::detail::xgb {

/// XGBoost works in `float` and has absolute thresholds, so it sees each column standardised.
struct Scaling {
  double mean = 0;
  double deviation = 0;

  static Scaling of(const Eigen::VectorXd& column) {
    const auto count = static_cast<double>(column.size());
    const double mean = column(0) + ((column.array() - column(0)) / count).sum();
    return {mean, ((column.array() - mean) / std::sqrt(count)).matrix().stableNorm()};
  }

  [[nodiscard]] double unit() const { return deviation > 0 ? deviation : 1; }

  [[nodiscard]] Eigen::VectorXf standardise(const Eigen::VectorXd& column) const {
    constexpr double largest = 1e30;  // XGBoost refuses what overflows a float
    return ((column.array() - mean) / unit()).min(largest).max(-largest).cast<float>();
  }

  template <class Archive>
  void archive_as(Archive& file, const std::string& name) {
    file(name + "_mean", mean, Numbers::finite);
    file(name + "_deviation", deviation, Numbers::not_negative);
  }
};

/// The booster of one column of y, and the bytes from which it was loaded.
struct Output {
  Scaling scaling;
  std::vector<unsigned char> model;
  Handle booster;  ///< never changed once it is loaded, so copies share it
};

template <Real Scalar>
Handle standardised_data(const Matrix<Scalar>& x, const std::vector<Scaling>& scalings) {
  Rows rows(x.rows(), x.cols());
  for (Index column = 0; column < x.cols(); ++column) {
    rows.col(column) = scalings[column].standardise(x.col(column).template cast<double>());
  }
  return make_data(rows);
}

/// Saves or loads a list. It grows item by item, so that a false count in a file fails before it
/// can allocate much.
template <class Archive, class Item, class Visit>
void archive_each(Archive& file, const std::string& noun, std::vector<Item>& items, Visit visit) {
  Index count = std::ssize(items);
  file(noun + "s", count);
  if constexpr (Archive::is_loading) {
    file.require(count >= 0, "counts of at least 0");
    items.clear();
  }
  for (Index i = 0; i < count; ++i) {
    visit(Archive::is_loading ? items.emplace_back() : items[i], text(noun, i));
  }
}

}  // namespace modcomb::detail::xgb
