#pragma once

// A dictionary of inputs that are first brought to a common range.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

/// What `scaled` returns.
template <class F>
struct Scaled {
  template <Dense X>
  Matrix<ScalarIn<X>> operator()(const X& samples) const {
    using Scalar = ScalarIn<X>;
    Matrix<Scalar> x = samples.matrix();
    check_length("a sample for the scaled dictionary", x.cols(), origins.size());
    for (Index i = 0; i < x.cols(); ++i) {
      x.col(i) =
          (x.col(i).array() - static_cast<Scalar>(origins(i))) / static_cast<Scalar>(units(i));
    }
    return features_of(map, x);
  }

  /// A prime marks a scaled input.
  [[nodiscard]] Names names(Names inputs) const {
    for (std::string& name : inputs) {
      name += "'";
    }
    return names_of(map, inputs);
  }

  [[nodiscard]] Names definitions(Names inputs) const {
    check_length("a sample for the scaled dictionary", std::ssize(inputs), origins.size());
    for (Index i = 0; i < origins.size(); ++i) {
      inputs[i] = text("((", inputs[i], " - ", exact_number(origins(i)), ") / ",
                       exact_number(units(i)), ")");
    }
    return definitions_of(map, inputs);
  }

  template <Real Scalar>
  Scaled<Dictionary<Scalar>> erased() && {
    return {std::move(map), std::move(origins), std::move(units)};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("scaled");
    file("map", map);
    file("origins", origins, Numbers::finite);
    file("units", units, Numbers::positive);
    file.require(origins.size() == units.size(), "a unit for each origin");
  }

  template <Real Scalar>
  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    return scaled(features_at_sample<Scalar>(map, inputs), origins, units);
  }

  F map;
  Eigen::VectorXd origins;
  Eigen::VectorXd units;
};

}  // namespace detail

/// The range from the least to the largest value of each column. That of a constant one is widened
/// upwards.
inline std::vector<Interval> ranges_of(const Eigen::MatrixXd& samples) {
  detail::check_at_least("the number of samples", samples.rows(), 1);
  detail::check_finite("samples", samples);
  std::vector<Interval> ranges;
  for (Index i = 0; i < samples.cols(); ++i) {
    const double* const values = detail::column_data(samples, i);
    const double lower = *std::min_element(values, values + samples.rows());
    const double upper = *std::max_element(values, values + samples.rows());
    ranges.push_back({lower, upper > lower ? upper : lower + std::max(1.0, std::abs(lower))});
  }
  return ranges;
}

/// The features of the inputs, each first mapped from its interval onto [0, 1]. It throws
/// `InvalidArgument` unless each interval is finite with lower < upper; the result does so unless
/// the samples have a column for each.
template <FeatureMap F>
auto scaled(F map, const std::vector<Interval>& intervals) {
  const Eigen::VectorXd blank = Eigen::VectorXd::Zero(std::ssize(intervals));
  detail::Scaled<F> result{std::move(map), blank, blank};
  for (Index i = 0; const auto& [lower, upper] : intervals) {
    detail::check_positive("an interval's upper - lower", upper - lower);
    result.origins(i) = lower;
    result.units(i++) = upper - lower;
  }
  return result;
}

}  // namespace modcomb
