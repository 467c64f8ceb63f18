#pragma once

// The optimiser that trains the networks.

#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>

namespace modcomb {

/// Adam (Kingma and Ba, "Adam: a method for stochastic optimization", 2015). For the gradient g,
///
///     m = 0.9 m + 0.1 g,  v = 0.999 v + 0.001 g^2,  parameters -= step_size m / (sqrt(v) + 1e-8),
///
/// where the last formula takes m and v corrected for their start at zero. `step` throws
/// `InvalidArgument` if a vector's length is not the one given to the constructor.
template <Real Scalar = double>
class Adam {
 public:
  explicit Adam(Index parameters)
      : mean_(Vector<Scalar>::Zero(parameters)), square_(Vector<Scalar>::Zero(parameters)) {}

  void step(Vector<Scalar>& parameters, const Vector<Scalar>& gradient, double step_size) {
    if (parameters.size() != mean_.size() || gradient.size() != mean_.size()) {
      detail::refuse("there are ", parameters.size(), " parameters and ", gradient.size(),
                     " derivatives; expected ", mean_.size(), " of each");
    }
    const auto number = [](double value) { return static_cast<Scalar>(value); };
    ++steps_;
    // The tiny terms keep the moments of a dead unit from decaying into slow subnormal numbers.
    mean_ = number(0.9) * mean_ + number(0.1) * gradient.array() + number(1e-25);
    square_ = number(0.999) * square_ + number(0.001) * gradient.array().square() + number(1e-30);
    const double unbias = std::sqrt(1 - std::pow(0.999, steps_));
    parameters.array() -= number(step_size * unbias / (1 - std::pow(0.9, steps_))) * mean_ /
                          (square_.sqrt() + number(1e-8 * unbias));
  }

 private:
  Eigen::Array<Scalar, Eigen::Dynamic, 1> mean_;
  Eigen::Array<Scalar, Eigen::Dynamic, 1> square_;
  double steps_ = 0;
};

}  // namespace modcomb
