#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/core/text.hpp>
#include <type_traits>
#include <utility>

namespace modcomb {

/// The most features that a learner takes. Their triangle alone would fill 3.2 GB.
inline constexpr Index max_features = 20'000;

/// A callable from samples to their features, a row for a row. A row's features depend on that
/// row alone, and with OpenMP it is called from several threads at once. It may have a member
/// `Names names(const Names& inputs) const`.
template <class F, class Scalar = double>
concept FeatureMap = Real<Scalar> && Dense < std::invoke_result_t < const F&,
        const Matrix<Scalar>
& >> ;

namespace detail {

/// `count` is a double because it can exceed any integer.
inline void check_feature_count(double count, Index inputs) {
  if (count > static_cast<double>(max_features)) {
    refuse(inputs, " input columns would give ", number(count, 15), " features; expected at most ",
           max_features, ". Rows are samples: is the array transposed?");
  }
}

template <Real Scalar, class F>
Matrix<Scalar> features_of(const F& map, const Matrix<Scalar>& x) {
  Matrix<Scalar> features = evaluate<Scalar>(std::invoke(map, x));
  if (features.rows() != x.rows()) {
    refuse("the dictionary returned ", shape(features), " for ", x.rows(),
           " rows of x; expected a row for each, depending on that row alone");
  }
  return features;
}

/// Empty for a map that does not name its features.
template <class F>
Names names_of([[maybe_unused]] const F& map, [[maybe_unused]] const Names& inputs) {
  if constexpr (requires { map.names(inputs); }) {
    return map.names(inputs);
  } else {
    return {};
  }
}

/// The number type of the features that `F` gives.
template <class F>
using FeatureScalar = ScalarIn<std::invoke_result_t<const F&, const Matrix<double>&>>;

}  // namespace detail

/// The columns of `x` as they are.
struct Identity {
  template <Dense X>
  Matrix<detail::ScalarIn<X>> operator()(const X& x) const {
    return x.matrix();
  }
  [[nodiscard]] static Names names(const Names& inputs) { return inputs; }
};

/// Holds any feature map, so that a learner's type does not depend on its dictionary.
template <Real Scalar = double>
class Dictionary {
 public:
  Dictionary() : Dictionary(Identity{}) {}

  template <class F>
  requires(!std::same_as<F, Dictionary> && FeatureMap<F, Scalar>)
      Dictionary(F map)  // NOLINT(google-explicit-constructor): any feature map is a dictionary
      : map_(std::make_shared<Holder<F>>(std::move(map))),
        is_identity_(std::same_as<F, Identity>) {}

  Matrix<Scalar> operator()(const Matrix<Scalar>& x) const { return map_->features(x); }

  Matrix<Scalar> operator()(Matrix<Scalar>&& x) const {
    return is_identity_ && x.cols() <= max_features ? std::move(x) : map_->features(x);
  }

  /// Empty if the map does not name its features.
  [[nodiscard]] Names names(const Names& inputs) const { return map_->names(inputs); }

 private:
  struct Map {  // NOLINT(cppcoreguidelines-special-member-functions)
    virtual ~Map() = default;
    [[nodiscard]] virtual Matrix<Scalar> features(const Matrix<Scalar>& x) const = 0;
    [[nodiscard]] virtual Names names(const Names& inputs) const = 0;
  };

  template <class F>
  struct Holder final : Map {
    explicit Holder(F held) : map(std::move(held)) {}
    [[nodiscard]] Matrix<Scalar> features(const Matrix<Scalar>& x) const override {
      Matrix<Scalar> result = detail::features_of(map, x);
      detail::check_feature_count(static_cast<double>(result.cols()), x.cols());
      return result;
    }
    [[nodiscard]] Names names(const Names& inputs) const override {
      return detail::names_of(map, inputs);
    }
    F map;
  };

  std::shared_ptr<const Map> map_;
  bool is_identity_;
};

}  // namespace modcomb
