#pragma once

// Dictionaries made of other feature maps.

#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>

namespace modcomb {
namespace detail {

/// The map's own names, or numbered ones from `first` on.
template <class F>
Names names_or_numbers(const F& map, const Names& inputs, Index first = 0) {
  Names names = names_of(map, inputs);
  if (names.empty()) {
    const auto row = Matrix<FeatureScalar<F>>::Ones(1, std::ssize(inputs)).eval();
    return names_from(first, numbered("f", first + features_of(map, row).cols()));
  }
  return names;
}

/// The map's own definitions, or an empty one for each of its features.
template <class F>
Names definitions_or_blanks(const F& map, const Names& inputs) {
  Names definitions = definitions_of(map, inputs);
  return definitions.empty() ? Names(names_or_numbers(map, inputs).size()) : definitions;
}

/// What `concatenate` returns.
template <class Left, class Right>
struct Concatenation {
  template <Dense X>
  Matrix<ScalarIn<X>> operator()(const X& samples) const {
    const auto& x = as_matrix(samples);
    const auto first = features_of(left, x);
    const auto second = features_of(right, x);
    Matrix<ScalarIn<X>> both(x.rows(), first.cols() + second.cols());
    set_block(both, 0, 0, first);
    set_block(both, 0, first.cols(), second);
    return both;
  }

  [[nodiscard]] Names names(const Names& inputs) const {
    const Names first = names_or_numbers(left, inputs);
    return chained(first, names_or_numbers(right, inputs, std::ssize(first)));
  }

  [[nodiscard]] Names definitions(const Names& inputs) const {
    return chained(definitions_or_blanks(left, inputs), definitions_or_blanks(right, inputs));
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
    set_products(column_data(left, i / right.cols()), column_data(right, i % right.cols()),
                 column_data(all, i), all.rows());
  }
  return all;
}

/// Also for definitions, where an empty one is unknown, and so is any product with it.
inline std::string product_name(const std::string& a, const std::string& b) {
  if (a.empty() || b.empty()) {
    return {};
  }
  if (a == "1" || b == "1") {
    return a == "1" ? b : a;
  }
  return text(a, " ", b);
}

inline Names product_names(const Names& left, const Names& right) {
  Names all;
  for (const std::string& a : left) {
    for (const std::string& b : right) {
      all.push_back(product_name(a, b));
    }
  }
  return all;
}

/// What `product` returns.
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

  [[nodiscard]] Names definitions(const Names& inputs) const {
    return product_names(definitions_or_blanks(left, inputs), definitions_or_blanks(right, inputs));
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

/// What `on_columns` returns.
template <class F>
struct OfColumns {
  template <Dense X>
  Matrix<ScalarIn<X>> operator()(const X& samples) const {
    return features_of(map, take_columns("x", as_matrix(samples), columns));
  }

  [[nodiscard]] Names names(const Names& inputs) const {
    return names_of(map, take_names("x", inputs, columns));
  }

  [[nodiscard]] Names definitions(const Names& inputs) const {
    return definitions_of(map, take_names("x", inputs, columns));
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

/// What `named` returns.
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

  [[nodiscard]] Names definitions(const Names& inputs) const { return definitions_of(map, inputs); }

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

/// The features of some input columns only. It throws `InvalidArgument` unless `columns` holds at
/// least one position, each once; the result does so for samples that lack one.
template <FeatureMap F>
auto on_columns(F map, Columns columns) {
  detail::check_distinct("columns", columns);
  return detail::OfColumns<F>{std::move(map), std::move(columns)};
}

/// A callable with names for its features, which equations then use. The result throws
/// `InvalidArgument` unless there is a name for each feature.
template <FeatureMap F>
auto named(F map, Names names) {
  return detail::Named<F>{std::move(map), std::move(names)};
}

}  // namespace modcomb
