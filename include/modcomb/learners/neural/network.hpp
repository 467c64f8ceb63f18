#pragma once

// A fully connected network: its shape, its parameters and their random start.

#include <cmath>
#include <concepts>
#include <cstdint>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/standardiser.hpp>
#include <modcomb/numerics/random.hpp>
#include <utility>
#include <vector>

namespace modcomb {

enum class Activation { relu, tanh };

/// The hidden layers of a network. Without any, it is an affine map.
struct Architecture {
  std::vector<Index> hidden = {64, 64};  ///< the width of each hidden layer
  Activation activation = Activation::tanh;
  /// Each hidden layer after the first adds to its input, so they must be equally wide.
  bool residual = false;
};

namespace detail {

inline void check(const Architecture& architecture) {
  for (const Index width : architecture.hidden) {
    check_at_least("the width of a hidden layer", width, 1);
    if (architecture.residual && width != architecture.hidden.front()) {
      refuse("a residual network has hidden layers of ", architecture.hidden.front(), " and ",
             width, " units; expected equal widths");
    }
  }
}

template <Real Scalar>
void activate(Activation activation, Eigen::Map<Eigen::Array<Scalar, Eigen::Dynamic, 1>> values) {
  if (activation == Activation::relu) {
    values = (values + values.abs()) / 2;  // unlike max, it lets NaN through
  } else if constexpr (std::same_as<Scalar, float>) {
    values = values.tanh();
  } else {
    // Eigen's tanh of doubles is scalar. This has the same absolute error, which is what counts.
    values = 1 - 2 / ((2 * values.min(40).max(-40)).exp() + 1);
  }
}

}  // namespace detail

/// The shape and the parameters of a fully connected network, whose last layer is linear.
/// `NetworkPass` evaluates it. The seed fixes its first parameters. The constructor throws
/// `InvalidArgument` for a layer without units, and for a residual network of unequal widths.
template <Real Scalar = double>
class Network {
 public:
  Network(Index inputs, Index outputs, Architecture architecture = {}, std::uint64_t seed = 0)
      : architecture_(std::move(architecture)), widths_{inputs}, offsets_{0} {
    detail::check_at_least("inputs", inputs, 1);
    detail::check_at_least("outputs", outputs, 1);
    detail::check(architecture_);
    widths_.insert(widths_.end(), architecture_.hidden.begin(), architecture_.hidden.end());
    widths_.push_back(outputs);
    for (Index i = 0; i < layers(); ++i) {
      offsets_.push_back(offsets_.back() + widths_[i + 1] * (widths_[i] + 1));
    }
    // Biases are random too, or every unit of a network with one input would bend at zero.
    parameters_.resize(offsets_.back());
    detail::Random random(seed);
    for (Index i = 0; i < layers(); ++i) {
      // Hidden layers keep the variance of their inputs, and the output starts smaller.
      const double limit = std::sqrt((i + 1 < layers() ? 3 : 1) / static_cast<double>(widths_[i]));
      for (Index k = offsets_[i]; k < offsets_[i + 1]; ++k) {
        parameters_(k) = static_cast<Scalar>(limit * (2 * random.uniform() - 1));
      }
    }
  }

  [[nodiscard]] const Architecture& architecture() const { return architecture_; }
  [[nodiscard]] Index layers() const { return std::ssize(widths_) - 1; }
  [[nodiscard]] Index inputs() const { return widths_.front(); }
  [[nodiscard]] Index outputs() const { return widths_.back(); }

  /// Whether the layer adds to its input.
  [[nodiscard]] bool skips(Index layer) const {
    return architecture_.residual && layer > 0 && layer + 1 < layers();
  }

  /// Each `layer` in turn. Change its values, not its size.
  [[nodiscard]] Vector<Scalar>& parameters() { return parameters_; }
  [[nodiscard]] const Vector<Scalar>& parameters() const { return parameters_; }

  /// [weights, bias], a row for each unit.
  [[nodiscard]] Eigen::Map<Matrix<Scalar>> layer(Index i) {
    return {parameters_.data() + offsets_.at(i), widths_.at(i + 1), widths_[i] + 1};
  }
  [[nodiscard]] Eigen::Map<const Matrix<Scalar>> layer(Index i) const {
    return {parameters_.data() + offsets_.at(i), widths_.at(i + 1), widths_[i] + 1};
  }

  template <Real Other>
  [[nodiscard]] Network<Other> cast() const {
    Network<Other> copy(inputs(), outputs(), architecture_);
    copy.parameters() = parameters_.template cast<Other>();
    return copy;
  }

 private:
  Architecture architecture_;
  std::vector<Index> widths_;
  std::vector<Index> offsets_;
  Vector<Scalar> parameters_;
};

namespace detail {

/// Makes a network that reads standardised inputs read them as they are.
template <Real Scalar>
void absorb_input_scaling(Network<Scalar>& network, const Standardiser& scaling) {
  auto first = network.layer(0);
  for (Index i = 0; i < network.inputs(); ++i) {
    first.col(i) /= scaling.deviations(i);
    first.col(network.inputs()) -= scaling.means(i) * first.col(i);
  }
}

}  // namespace detail

}  // namespace modcomb
