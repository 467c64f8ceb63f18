#pragma once

// A dictionary that is constant beyond a range, so that a polynomial cannot run away there.

#include <algorithm>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

struct ClampedAtSample {
  bool evaluate(const double* x, double* y) {
    for (std::size_t i = 0; i < held.size(); ++i) {
      held[i] = std::clamp(x[i], intervals[i].lower, intervals[i].upper);
    }
    return features.evaluate(held.data(), y);
  }

  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    std::fill(by_held.begin(), by_held.end(), 0);
    features.add_gradient(held.data(), weights, {by_held.data()});
    for (std::size_t i = 0; i < held.size(); ++i) {
      gradient.by_inputs[i] += held[i] == x[i] ? by_held[i] : 0;
    }
  }

  std::string write_c(CWriter& c) const {
    const std::string calls = fill_in(R"(  real held[$0];
  for (int i = 0; i < $0; ++i) held[i] = clamp(x[i], lower[i], upper[i]);
  $1(held, y);
)",
                                      intervals.size(), c.write(features));
    return c.add("clamped", "Features that are constant beyond a range of each argument.",
                 c.tables(intervals) + calls);
  }

  SampleFunction features;
  std::vector<Interval> intervals;
  Buffer held = Buffer(intervals.size());
  Buffer by_held = held;
};

inline void check_clamp(const std::vector<Interval>& intervals) {
  for (const auto& [lower, upper] : intervals) {
    check_interval("an interval of clamped", lower, upper);
  }
}

/// What `clamped` returns.
template <class F>
struct Clamped {
  template <Dense X>
  Matrix<ScalarIn<X>> operator()(const X& samples) const {
    using Scalar = ScalarIn<X>;
    Matrix<Scalar> x = samples.matrix();
    check_length("a sample for the clamped dictionary", x.cols(), std::ssize(intervals));
    for (Index i = 0; i < x.cols(); ++i) {
      x.col(i) = x.col(i)
                     .cwiseMax(static_cast<Scalar>(intervals[i].lower))
                     .cwiseMin(static_cast<Scalar>(intervals[i].upper));
    }
    return features_of(map, x);
  }

  [[nodiscard]] Names names(const Names& inputs) const { return names_of(map, inputs); }

  [[nodiscard]] Names definitions(Names inputs) const {
    check_length("a sample for the clamped dictionary", std::ssize(inputs), std::ssize(intervals));
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      inputs[i] = text("clamp(", inputs[i], ", ", exact_number(intervals[i].lower), ", ",
                       exact_number(intervals[i].upper), ")");
    }
    return definitions_of(map, inputs);
  }

  template <Real Scalar>
  Clamped<Dictionary<Scalar>> erased() && {
    return {std::move(map), std::move(intervals)};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("clamped");
    file("map", map);
    file("intervals", intervals);
    check_clamp(intervals);
  }

  template <Real Scalar>
  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    SampleFunction features = features_at_sample<Scalar>(map, inputs);
    const Index count = features.outputs();
    return {count, ClampedAtSample{std::move(features), intervals}};
  }

  F map;
  std::vector<Interval> intervals;
};

}  // namespace detail

/// The features of the inputs, each first held within its interval. Their names stay as they are.
/// It throws `InvalidArgument` if an interval is crossed; the result does so unless the samples
/// have a column for each.
template <FeatureMap F>
auto clamped(F map, std::vector<Interval> intervals) {
  detail::check_clamp(intervals);
  return detail::Clamped<F>{std::move(map), std::move(intervals)};
}

}  // namespace modcomb
