#pragma once

// A dictionary of radial basis functions.

#include <algorithm>
#include <cmath>
#include <limits>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <string>
#include <utility>

namespace modcomb {

/// Functions of r = |x - centre| / width.
enum class Kernel {
  gaussian,    ///< exp(-r^2 / 2)
  thin_plate,  ///< r^2 log r
};

namespace detail {

/// `RadialBasis` at one sample.
struct RadialAtPoint {
  [[nodiscard]] double squared_radius(const double* x, Index i) const {
    double sum = 0;
    for (Index input = 0; input < centres.cols(); ++input) {
      sum += (x[input] - centres(i, input)) * (x[input] - centres(i, input));
    }
    return std::max(sum * scale, std::numeric_limits<double>::min());
  }
  void evaluate(const double* x, double* y) const {
    for (Index i = 0; i < centres.rows(); ++i) {
      const double square = squared_radius(x, i);
      y[i] = kernel == Kernel::gaussian ? std::exp(-square / 2) : square * std::log(square) / 2;
    }
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) const {
    for (Index i = 0; i < centres.rows(); ++i) {
      const double square = squared_radius(x, i);
      const double slope =
          kernel == Kernel::gaussian ? -std::exp(-square / 2) : std::log(square) + 1;
      for (Index input = 0; input < centres.cols(); ++input) {
        gradient.by_inputs[input] += weights[i] * slope * scale * (x[input] - centres(i, input));
      }
    }
  }
  std::string write_c(CWriter& c) const {
    const char* const formula = kernel == Kernel::gaussian
                                    ? "exp@(-square / 2)"
                                    : "square == 0 ? 0 : square * log@(square) / 2";
    const std::string loop = fill_in(R"(  const real *centre = centres;
  for (int i = 0; i < $0; ++i) {
    real square = 0;
    for (int j = 0; j < $1; ++j, ++centre) square += (x[j] - *centre) * (x[j] - *centre);
    square *= $2;
    y[i] = $3;
  }
)",
                                     centres.rows(), centres.cols(), c.constant(scale), formula);
    return c.add("radial", "Radial basis functions.", c.table("centres", centres) + loop);
  }
  Eigen::MatrixXd centres;
  double scale;
  Kernel kernel;
};

}  // namespace detail

/// One feature for each row of `centres`. It throws `InvalidArgument` unless there are 1 to
/// `max_features` finite centres and `width` is finite and above 0, and for samples that do not
/// have the columns of the centres.
class RadialBasis {
 public:
  RadialBasis(Eigen::MatrixXd centres, double width, Kernel kernel = Kernel::gaussian)
      : centres_(std::move(centres)), width_(width), kernel_(kernel) {
    detail::check_at_least("the number of centres", centres_.rows(), 1);
    detail::check_feature_count(static_cast<double>(centres_.rows()), centres_.cols());
    detail::check_finite("centres", centres_);
    detail::check_positive("width", width);
  }

  template <Dense X>
  Matrix<detail::ScalarIn<X>> operator()(const X& samples) const {
    using Scalar = detail::ScalarIn<X>;
    const auto& x = detail::as_matrix(samples);
    if (x.cols() != centres_.cols()) {
      detail::refuse("x is ", detail::shape(x), "; expected ", centres_.cols(),
                     " columns, like the centres");
    }
    // Beyond this the exponential would be a slow subnormal number.
    constexpr Scalar faintest = std::same_as<Scalar, float> ? -80 : -700;
    const auto scale = static_cast<Scalar>(1 / width_);
    Matrix<Scalar> features = Matrix<Scalar>::Zero(x.rows(), centres_.rows());
    for (Index i = 0; i < features.cols(); ++i) {
      auto value = features.col(i).array();
      for (Index input = 0; input < x.cols(); ++input) {
        value +=
            ((x.col(input).array() - static_cast<Scalar>(centres_(i, input))) * scale).square();
      }
      if (kernel_ == Kernel::gaussian) {
        // Exactly zero when faint: scaled to length 1, the clamp would pass for a constant.
        value = (value / -2).max(faintest).exp() * (value < -2 * faintest).template cast<Scalar>();
      } else {
        value = value * value.max(std::numeric_limits<Scalar>::min()).log() / 2;
      }
    }
    return features;
  }

  [[nodiscard]] Names names(const Names& /*inputs*/) const {
    return detail::numbered("rbf", centres_.rows());
  }

  [[nodiscard]] Names definitions(const Names& inputs) const {
    Names all;
    for (Index i = 0; i < centres_.rows(); ++i) {
      std::string offsets;
      for (Index input = 0; input < centres_.cols(); ++input) {
        offsets +=
            detail::text(inputs.at(input), " - ", detail::exact_number(centres_(i, input)), ", ");
      }
      all.push_back(detail::text(kernel_ == Kernel::gaussian ? "gaussian(" : "thin_plate(", offsets,
                                 "width ", detail::exact_number(width_), ")"));
    }
    return all;
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("RadialBasis");
    file("centres", centres_);
    file("width", width_);
    file.choice("kernel", kernel_, {"gaussian", "thin_plate"});
    if constexpr (Archive::is_loading) {
      *this = RadialBasis(centres_, width_, kernel_);
    }
  }

  [[nodiscard]] SampleFunction sample_function(Index /*inputs*/) const {
    return {centres_.rows(), detail::RadialAtPoint{centres_, 1 / (width_ * width_), kernel_}};
  }

 private:
  Eigen::MatrixXd centres_;
  double width_;
  Kernel kernel_;
};

}  // namespace modcomb
