#pragma once

// A linear map plus one small hidden layer: y = M [1, x] + W unit(V [1, x]). It is the learner of
// the state-space models that `identify` finds, and is small enough for `refine`.

#include <cmath>
#include <cstdint>
#include <modcomb/learners/least_squares.hpp>
#include <modcomb/learners/shallow_weights.hpp>
#include <modcomb/numerics/linalg/standardiser.hpp>
#include <modcomb/numerics/random.hpp>
#include <optional>
#include <string_view>
#include <utility>

namespace modcomb {

struct ShallowNetworkOptions {
  Index units = 8;  ///< with none, the map is linear
  UnitShape shape = UnitShape::sigmoid;
  std::uint64_t seed = 0;
};

namespace detail {

/// V for standardised inputs, of which the units read `inputs`. Their arguments spread over the
/// bend of each shape.
inline Eigen::MatrixXd random_units(Index units, Index inputs, Random& random) {
  Eigen::MatrixXd hidden = random.normal(units, 1 + inputs);
  set_scaled(1.5 / std::sqrt(static_cast<double>(std::max<Index>(inputs, 1))),
             column_data(hidden, 1), column_data(hidden, 1), units * inputs);
  return hidden;
}

}  // namespace detail

/// `fit` draws V at random and solves for M and W by least squares; `refine` then trains all three.
/// Each unit is constant a little beyond the arguments that it was fitted on, so far from the data
/// the map is its linear part plus a bounded term. Data that are not finite, and a use before a
/// fit, throw `InvalidArgument`.
class ShallowNetwork {
 public:
  explicit ShallowNetwork(ShallowNetworkOptions options = {}) : options_(options) { check(); }

  /// Internal: one whose weights were trained elsewhere.
  static ShallowNetwork of(detail::ShallowWeights weights, std::uint64_t seed = 0) {
    ShallowNetwork network({weights.units(), weights.shape, seed});
    network.weights_ = std::move(weights);
    return network;
  }

  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    detail::check_samples(x, y);
    detail::Random random(options_.seed);
    const Index count = 1 + x.cols() + options_.units;
    detail::ShallowWeights weights{options_.shape, Eigen::MatrixXd::Identity(count, count),
                                   detail::random_units(options_.units, x.cols(), random)};
    const detail::Standardiser scale(x);
    for (Index i = 0; i < x.cols(); ++i) {
      weights.hidden.col(1 + i) /= scale.deviations(i);
      weights.hidden.col(0) -= scale.means(i) * weights.hidden.col(1 + i);
    }
    weights.release();
    weights.hold_beyond(x);
    LeastSquares<> regression;
    regression.fit(values_of(weights, x), y);  // with that readout, the values are the features
    weights.readout = regression.coefficients();
    weights_ = std::move(weights);
  }

  [[nodiscard]] Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const {
    detail::check_inputs(x, fitted("predict").inputs());
    return values_of(*weights_, x);
  }

  [[nodiscard]] const ShallowNetworkOptions& options() const { return options_; }

  // Its capabilities; see core/capabilities.hpp.

  [[nodiscard]] FitState fit_state() const {
    return weights_ ? FitState{true, weights_->inputs(), weights_->outputs()} : FitState{false};
  }

  /// [M, W] for each output in turn, and then V.
  [[nodiscard]] Eigen::VectorXd parameters() const { return fitted("parameters").parameters(); }

  void set_parameters(const Eigen::VectorXd& values) {
    detail::check_fitted(weights_.has_value(), "set_parameters");
    weights_->set_parameters(values);
  }

  [[nodiscard]] SampleFunction sample_function(Index inputs, Index /*outputs*/) const {
    detail::check_length("a sample", inputs, fitted("predict").inputs());
    return {weights_->outputs(), detail::ShallowAtSample(*weights_)};
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("ShallowNetwork");
    file("units", options_.units);
    file.choice("shape", options_.shape, {"sigmoid", "softplus", "cubic"});
    file("seed", options_.seed);
    file("fit", weights_);
    check();
  }

 private:
  void check() const {
    detail::check_at_least("options.units", options_.units, 0);
    if (options_.units > max_features) {
      detail::refuse("options.units is ", options_.units, "; expected at most ", max_features);
    }
  }

  static Eigen::MatrixXd values_of(const detail::ShallowWeights& weights,
                                   const Eigen::MatrixXd& x) {
    detail::ShallowAtSample function(weights);
    Eigen::MatrixXd y(x.rows(), weights.outputs());
    for (Index row = 0; row < x.rows(); ++row) {
      for (Index i = 0; i < x.cols(); ++i) {
        function.sample()[i] = x(row, i);
      }
      detail::set_row(y, row, function.run());
    }
    return y;
  }

  [[nodiscard]] const detail::ShallowWeights& fitted(std::string_view caller) const {
    detail::check_fitted(weights_.has_value(), caller);
    return *weights_;
  }

  ShallowNetworkOptions options_;
  std::optional<detail::ShallowWeights> weights_;
};

}  // namespace modcomb
