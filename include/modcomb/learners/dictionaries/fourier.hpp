#pragma once

// Dictionaries of sines and cosines.

#include <cmath>
#include <concepts>
#include <cstdint>
#include <iterator>
#include <modcomb/core/archive/numbers.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/random.hpp>
#include <numbers>
#include <string>
#include <utility>

namespace modcomb {
namespace detail {

/// cos(2 pi turns). Eigen's cosine of doubles is scalar; this is its Taylor series after an exact
/// reduction to a quarter turn, and is vectorised.
inline Eigen::ArrayXd cos_of_turns(const Eigen::ArrayXd& turns) {
  const Eigen::ArrayXd angle = 2 * std::numbers::pi * (0.25 - (turns - turns.rint()).abs());
  const Eigen::ArrayXd square = angle.square();
  Eigen::ArrayXd series = Eigen::ArrayXd::Ones(turns.size());
  for (int n = 20; n > 0; n -= 2) {
    series = 1 - series * square * (1.0 / (n * (n + 1)));
  }
  return angle * series;
}

/// amplitude * cos(2 pi (frequencies . x + phase)) for each column of `frequencies`.
struct WavesAtPoint {
  [[nodiscard]] double angle(const double* x, Index i) const {
    const double turns = phases(i) + dot(x, column_data(frequencies, i), frequencies.rows());
    return 2 * std::numbers::pi * (turns - std::rint(turns));
  }
  void evaluate(const double* x, double* y) const {
    for (Index i = 0; i < phases.size(); ++i) {
      y[i] = amplitude * std::cos(angle(x, i));
    }
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) const {
    for (Index i = 0; i < phases.size(); ++i) {
      const double slope = -2 * std::numbers::pi * amplitude * weights[i] * std::sin(angle(x, i));
      for (Index input = 0; input < frequencies.rows(); ++input) {
        gradient.by_inputs[input] += slope * frequencies(input, i);
      }
    }
  }
  std::string write_c(CWriter& c) const {
    const std::string loop = fill_in(R"(  multiply($0, $1, frequencies, x, y);
  for (int i = 0; i < $0; ++i) {
    const real turns = phases[i] + y[i];
    y[i] = $2 * cos@(6.283185307179586@ * (turns - rint@(turns)));
  }
)",
                                     phases.size(), frequencies.rows(), c.constant(amplitude));
    return c.add(
        "waves", "Cosines, whose frequencies and phases are in turns.",
        c.table("frequencies", frequencies.transpose()) + c.table("phases", phases) + loop);
  }
  Eigen::MatrixXd frequencies;
  Eigen::VectorXd phases;
  double amplitude;
};

}  // namespace detail

/// sin(k w x) and cos(k w x) of each input, for k from 1 to `harmonics` and w = 2 pi / period. It
/// throws `InvalidArgument` unless `harmonics` is at least 1 and `period` is finite and above 0.
class Fourier {
 public:
  explicit Fourier(int harmonics, double period = 2 * std::numbers::pi)
      : harmonics_(harmonics), period_(period) {
    detail::check_at_least("harmonics", harmonics, 1);
    detail::check_positive("period", period);
  }

  template <Dense X>
  Matrix<detail::ScalarIn<X>> operator()(const X& samples) const {
    using Scalar = detail::ScalarIn<X>;
    const auto& x = detail::as_matrix(samples);
    detail::check_feature_count(2.0 * harmonics_ * static_cast<double>(x.cols()), x.cols());
    Matrix<Scalar> features(x.rows(), 2 * Index{harmonics_} * x.cols());
    for (Index input = 0, next = 0; input < x.cols(); ++input) {
      for (int k = 1; k <= harmonics_; ++k) {
        const Eigen::ArrayXd turns = x.col(input).template cast<double>().array() * (k / period_);
        features.col(next++) = detail::cos_of_turns(turns - 0.25).template cast<Scalar>();
        features.col(next++) = detail::cos_of_turns(turns).template cast<Scalar>();
      }
    }
    return features;
  }

  [[nodiscard]] Names names(const Names& inputs) const { return spelled(inputs, 6); }
  [[nodiscard]] Names definitions(const Names& inputs) const { return spelled(inputs, 17); }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("Fourier");
    file("harmonics", harmonics_);
    file("period", period_);
    if constexpr (Archive::is_loading) {
      *this = Fourier(harmonics_, period_);
    }
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    const Index count = 2 * Index{harmonics_} * inputs;
    detail::WavesAtPoint waves{Eigen::MatrixXd::Zero(inputs, count), Eigen::VectorXd(count), 1};
    for (Index i = 0; i < count; ++i) {
      const Index harmonic = i / 2 % harmonics_ + 1;
      waves.frequencies(i / 2 / harmonics_, i) = static_cast<double>(harmonic) / period_;
      waves.phases(i) = i % 2 == 0 ? -0.25 : 0;
    }
    return {count, std::move(waves)};
  }

 private:
  /// The features, with so many digits of each k w.
  [[nodiscard]] Names spelled(const Names& inputs, int digits) const {
    Names names;
    for (const std::string& input : inputs) {
      for (int k = 1; k <= harmonics_; ++k) {
        const std::string factor = detail::number(2 * std::numbers::pi * k / period_, digits);
        const std::string argument = factor == "1" ? input : detail::text(factor, " ", input);
        names.push_back(detail::text("sin(", argument, ")"));
        names.push_back(detail::text("cos(", argument, ")"));
      }
    }
    return names;
  }

  int harmonics_;
  double period_;
};

/// sqrt(2 / count) cos(w . x + b), with w and b drawn so that the features' inner products
/// approach the kernel exp(-|x - x'|^2 / (2 length_scale^2)): w is normal with the deviation 1 /
/// length_scale, and b uniform on [0, 2 pi) (Rahimi and Recht, "Random features for large-scale
/// kernel machines", 2007).
///
/// It throws `InvalidArgument` unless `inputs` is at least 1, `count` is 1 to `max_features` and
/// `length_scale` is finite and above 0, and for samples that do not have `inputs` columns.
class RandomFourier {
 public:
  RandomFourier(Index inputs, Index count, double length_scale, std::uint64_t seed = 0) {
    detail::check_at_least("inputs", inputs, 1);
    detail::check_at_least("count", count, 1);
    detail::check_feature_count(static_cast<double>(count), inputs);
    detail::check_positive("length_scale", length_scale);
    detail::Random random(seed);
    frequencies_ = random.normal(inputs, count) / (2 * std::numbers::pi * length_scale);
    phases_.resize(count);
    for (Index i = 0; i < count; ++i) {
      phases_(i) = random.uniform();
    }
  }

  template <Dense X>
  Matrix<detail::ScalarIn<X>> operator()(const X& samples) const {
    using Scalar = detail::ScalarIn<X>;
    const auto& x = detail::as_matrix(samples);
    if (x.cols() != frequencies_.rows()) {
      detail::refuse("x is ", detail::shape(x), "; expected ", frequencies_.rows(),
                     " columns, the inputs of RandomFourier");
    }
    Matrix<Scalar> features(x.rows(), phases_.size());
    Eigen::ArrayXd turns(x.rows());
    for (Index i = 0; i < features.cols(); ++i) {
      turns.setConstant(phases_(i));
      for (Index input = 0; input < x.cols(); ++input) {
        turns += frequencies_(input, i) * x.col(input).template cast<double>().array();
      }
      features.col(i) = (amplitude() * detail::cos_of_turns(turns)).template cast<Scalar>();
    }
    return features;
  }

  [[nodiscard]] Names names(const Names& /*inputs*/) const {
    return detail::numbered("rff", phases_.size());
  }

  [[nodiscard]] Names definitions(const Names& inputs) const {
    Names all;
    for (Index i = 0; i < phases_.size(); ++i) {
      std::string turns = detail::exact_number(phases_(i));
      for (Index input = 0; input < frequencies_.rows(); ++input) {
        turns += detail::text(" + ", detail::exact_number(frequencies_(input, i)), " ",
                              inputs.at(input));
      }
      all.push_back(detail::text(detail::exact_number(amplitude()), " cos(2 pi (", turns, "))"));
    }
    return all;
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("RandomFourier");
    file("frequencies", frequencies_, detail::Numbers::finite);
    file("phases", phases_, detail::Numbers::finite);
    file.require(phases_.size() == frequencies_.cols(), "a phase for each column of frequencies");
  }

  [[nodiscard]] SampleFunction sample_function(Index /*inputs*/) const {
    return {phases_.size(), detail::WavesAtPoint{frequencies_, phases_, amplitude()}};
  }

 private:
  [[nodiscard]] double amplitude() const {
    return std::sqrt(2 / static_cast<double>(phases_.size()));
  }

  Eigen::MatrixXd frequencies_;  // in turns for a unit of input
  Eigen::VectorXd phases_;       // in turns
};

}  // namespace modcomb
