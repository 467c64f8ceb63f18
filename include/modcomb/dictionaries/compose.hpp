#pragma once

// Dictionaries made of other feature maps.

#include <iterator>
#include <modcomb/core/matrix.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/dictionaries/dictionary.hpp>
#include <utility>

namespace modcomb {
namespace detail {

/// The map's own names, or numbered ones from `first` on.
template <class F>
Names names_or_numbers(const F& map, const Names& inputs, Index first = 0) {
  Names names = names_of(map, inputs);
  if (names.empty()) {
    using Row = Matrix<FeatureScalar<F>>;
    const Index count = features_of(map, Row(Row::Ones(1, std::ssize(inputs)))).cols();
    names = numbered("f", first + count);
    names.erase(names.begin(), names.begin() + first);
  }
  return names;
}

template <class Left, class Right>
struct Concatenation {
  template <Dense X>
  Matrix<ScalarIn<X>> operator()(const X& samples) const {
    const auto& x = as_matrix(samples);
    const auto first = features_of(left, x);
    const auto second = features_of(right, x);
    Matrix<ScalarIn<X>> both(x.rows(), first.cols() + second.cols());
    both.leftCols(first.cols()) = first;
    both.rightCols(second.cols()) = second;
    return both;
  }

  [[nodiscard]] Names names(const Names& inputs) const {
    Names all = names_or_numbers(left, inputs);
    const Names second = names_or_numbers(right, inputs, std::ssize(all));
    all.insert(all.end(), second.begin(), second.end());
    return all;
  }

  template <Real Scalar>
  Concatenation<Dictionary<Scalar>, Dictionary<Scalar>> erased() && {
    return {std::move(left), std::move(right)};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("concatenate");
    file("left", left);
    file("right", right);
  }

  template <Real Scalar>
  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    return side_by_side(features_at_sample<Scalar>(left, inputs),
                        features_at_sample<Scalar>(right, inputs));
  }

  Left left;
  Right right;
};

/// Each column of `left` times all of `right`.
template <Real Scalar>
Matrix<Scalar> products(const Matrix<Scalar>& left, const Matrix<Scalar>& right, Index inputs) {
  check_feature_count(static_cast<double>(left.cols() * right.cols()), inputs);
  Matrix<Scalar> all(left.rows(), left.cols() * right.cols());
  for (Index i = 0; i < all.cols(); ++i) {
    all.col(i) = left.col(i / right.cols()).cwiseProduct(right.col(i % right.cols()));
  }
  return all;
}

inline Names product_names(const Names& left, const Names& right) {
  Names all;
  for (const std::string& a : left) {
    for (const std::string& b : right) {
      all.push_back(a == "1" ? b : (b == "1" ? a : text(a, " ", b)));
    }
  }
  return all;
}

template <class Left, class Right>
struct Product {
  template <Dense X>
  Matrix<ScalarIn<X>> operator()(const X& samples) const {
    const auto& x = as_matrix(samples);
    return products(features_of(left, x), features_of(right, x), x.cols());
  }

  [[nodiscard]] Names names(const Names& inputs) const {
    const Names first = names_or_numbers(left, inputs);
    return product_names(first, names_or_numbers(right, inputs, std::ssize(first)));
  }

  template <Real Scalar>
  Product<Dictionary<Scalar>, Dictionary<Scalar>> erased() && {
    return {std::move(left), std::move(right)};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("product");
    file("left", left);
    file("right", right);
  }

  template <Real Scalar>
  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    return products(features_at_sample<Scalar>(left, inputs),
                    features_at_sample<Scalar>(right, inputs));
  }

  Left left;
  Right right;
};

template <class F>
struct OfColumns {
  template <Dense X>
  Matrix<ScalarIn<X>> operator()(const X& samples) const {
    return features_of(map, take_columns("x", as_matrix(samples), columns));
  }

  [[nodiscard]] Names names(const Names& inputs) const {
    return names_of(map, take_names("x", inputs, columns));
  }

  template <Real Scalar>
  OfColumns<Dictionary<Scalar>> erased() && {
    return {std::move(map), std::move(columns)};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("on_columns");
    file("map", map);
    file("columns", columns);
  }

  template <Real Scalar>
  [[nodiscard]] SampleFunction sample_function(Index /*inputs*/) const {
    return of_entries(features_at_sample<Scalar>(map, std::ssize(columns)), columns);
  }

  F map;
  Columns columns;
};

template <class F>
struct Named {
  template <Dense X>
  Matrix<ScalarIn<X>> operator()(const X& samples) const {
    auto features = features_of(map, as_matrix(samples));
    if (features.cols() != std::ssize(feature_names)) {
      refuse("the dictionary gives ", features.cols(), " features but has ", feature_names.size(),
             " names; expected one for each");
    }
    return features;
  }

  [[nodiscard]] Names names(const Names& /*inputs*/) const { return feature_names; }

  template <Real Scalar>
  Named<Dictionary<Scalar>> erased() && {
    return {std::move(map), std::move(feature_names)};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("named");
    file("map", map);
    file("names", feature_names);
  }

  template <Real Scalar>
  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    return features_at_sample<Scalar>(map, inputs);
  }

  F map;
  Names feature_names;
};

}  // namespace detail

/// The features of each map, side by side.
template <FeatureMap First, FeatureMap Second, FeatureMap... Rest>
auto concatenate(First first, Second second, Rest... rest) {
  detail::Concatenation<First, Second> both{std::move(first), std::move(second)};
  if constexpr (sizeof...(Rest) == 0) {
    return both;
  } else {
    return modcomb::concatenate(std::move(both), std::move(rest)...);
  }
}

/// Each feature of `left` times each of `right`.
template <FeatureMap Left, FeatureMap Right>
auto product(Left left, Right right) {
  return detail::Product<Left, Right>{std::move(left), std::move(right)};
}

/// The features of some input columns only.
template <FeatureMap F>
auto on_columns(F map, Columns columns) {
  detail::check_distinct("columns", columns);
  return detail::OfColumns<F>{std::move(map), std::move(columns)};
}

/// A callable with names for its features, which equations then use.
template <FeatureMap F>
auto named(F map, Names names) {
  return detail::Named<F>{std::move(map), std::move(names)};
}

}  // namespace modcomb
