#pragma once

// What a dictionary is: a map from samples to their features, on which a regression is linear.

#include <algorithm>
#include <concepts>
#include <functional>
#include <limits>
#include <memory>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/core/sample_function_parts.hpp>
#include <modcomb/core/text.hpp>
#include <modcomb/numerics/central_differences.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <span>
#include <type_traits>
#include <utility>

namespace modcomb {

/// The most features that a learner takes. Their triangle alone would fill 3.2 GB.
inline constexpr Index max_features = 20'000;

/// A callable from samples to their features, a row for a row. A row's features depend on that
/// row alone, and with OpenMP it is called from several threads at once. It may have the members
///
///     Names names(const Names& inputs) const;
///     Names definitions(const Names& inputs) const;
///     void evaluate(std::span<const double> sample, std::span<double> features) const;
///
/// Equations print the `names`. The `definitions` spell each feature fully, in terms of `inputs`,
/// and are empty where that is unknown: an equation adds up two parts' terms only if these agree
/// too. With `evaluate`, a controller or a rollout uses the map without allocating.
template <class F, class Scalar = double>
concept FeatureMap = Real<Scalar> && detail::ReturnsDense<F, Matrix<Scalar>>;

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

/// Empty for a map that does not define its features.
template <class F>
Names definitions_of([[maybe_unused]] const F& map, [[maybe_unused]] const Names& inputs) {
  if constexpr (requires {
                  { map.definitions(inputs) } -> std::same_as<Names>;
                }) {
    return map.definitions(inputs);
  } else {
    return {};
  }
}

/// The features of one sample with `inputs` entries. It may refer to `map`.
template <Real Scalar, class F>
SampleFunction features_at_sample(const F& map, Index inputs) {
  // This also has the map check its number of inputs.
  const Index count = features_of(map, Matrix<Scalar>::Ones(1, inputs).eval()).cols();
  if constexpr (requires { map.template sample_function<Scalar>(inputs); }) {
    return map.template sample_function<Scalar>(inputs);
  } else if constexpr (requires { map.sample_function(inputs); }) {
    return map.sample_function(inputs);
  } else {
    const auto function = [&map, inputs, count](const double* x, double* y) {
      if constexpr (requires { map.evaluate(std::span(x, inputs), std::span(y, count)); }) {
        map.evaluate(std::span(x, inputs), std::span(y, count));
      } else {
        Matrix<Scalar> row(1, inputs);
        std::copy_n(x, inputs, row.data());
        row = features_of(map, row);
        if (row.cols() != count) {
          refuse("the dictionary gave ", row.cols(), " features; expected ", count, ", as before");
        }
        std::copy_n(row.data(), count, y);
      }
    };
    SampleFunction features(
        count, CentralDifferences(function, inputs, count, std::numeric_limits<Scalar>::epsilon()));
    features.set_kind(declared_kind<F>());
    return features;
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
    return detail::as_matrix(x);
  }
  [[nodiscard]] static Names names(const Names& inputs) { return inputs; }
  [[nodiscard]] static Names definitions(const Names& inputs) { return inputs; }
  template <class Archive>
  static void archive(Archive& file) {
    file.kind("Identity");
  }
  [[nodiscard]] static SampleFunction sample_function(Index inputs) {
    return {inputs, detail::SameEntries{inputs}};
  }
};

/// Holds any feature map, so that a learner's type does not depend on its dictionary. Copies share
/// the map. A call throws `InvalidArgument` if the map does not return a row for each sample, or
/// returns more than `max_features` columns.
template <Real Scalar = double>
class Dictionary {
 public:
  Dictionary() : Dictionary(Identity{}) {}

  template <class F>
  requires(!std::same_as<F, Dictionary> && FeatureMap<F, Scalar>)
      Dictionary(F map)  // NOLINT(google-explicit-constructor): any feature map is a dictionary
      : map_(hold(std::move(map))), is_identity_(std::same_as<F, Identity>) {}

  Matrix<Scalar> operator()(const Matrix<Scalar>& x) const { return map_->features(x); }

  Matrix<Scalar> operator()(Matrix<Scalar>&& x) const {
    return is_identity_ && x.cols() <= max_features ? std::move(x) : map_->features(x);
  }

  /// Empty if the map does not name its features.
  [[nodiscard]] Names names(const Names& inputs) const { return map_->names(inputs); }

  /// Empty if the map does not define its features.
  [[nodiscard]] Names definitions(const Names& inputs) const { return map_->definitions(inputs); }

  /// The map that it holds, if that is an `F`; otherwise null.
  template <class F>
  [[nodiscard]] const F* target() const {
    const auto* holder = dynamic_cast<const Holder<F>*>(map_.get());
    return holder != nullptr ? &holder->map : nullptr;
  }

  /// Valid while any copy of this dictionary lives.
  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    return map_->sample_function(inputs);
  }

 private:
  struct Map {  // NOLINT(cppcoreguidelines-special-member-functions)
    virtual ~Map() = default;
    [[nodiscard]] virtual Matrix<Scalar> features(const Matrix<Scalar>& x) const = 0;
    [[nodiscard]] virtual Names names(const Names& inputs) const = 0;
    [[nodiscard]] virtual Names definitions(const Names& inputs) const = 0;
    [[nodiscard]] virtual SampleFunction sample_function(Index inputs) const = 0;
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
    [[nodiscard]] Names definitions(const Names& inputs) const override {
      return detail::definitions_of(map, inputs);
    }
    [[nodiscard]] SampleFunction sample_function(Index inputs) const override {
      return detail::features_at_sample<Scalar>(map, inputs);
    }
    F map;
  };

  /// The parts of a composed map become dictionaries too, so that a model file can name them. It
  /// returns a raw pointer, since a `shared_ptr` for each kind of map is slow to compile.
  template <class F>
  static const Map* hold(F map) {
    if constexpr (requires { std::move(map).template erased<Scalar>(); }) {
      auto erased = std::move(map).template erased<Scalar>();
      return new Holder<decltype(erased)>(std::move(erased));
    } else {
      return new Holder<F>(std::move(map));
    }
  }

  std::shared_ptr<const Map> map_;
  bool is_identity_;
};

}  // namespace modcomb
