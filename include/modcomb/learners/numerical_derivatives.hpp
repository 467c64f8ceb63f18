#pragma once

// A `SampleFunction` of a formula alone, for those who would rather not write its derivatives.

#include <concepts>
#include <limits>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/central_differences.hpp>
#include <modcomb/numerics/linalg/joined.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>

namespace modcomb {

/// `formula(x, y)` reads a sample of `inputs` entries, followed by the `parameters`, and writes
/// `outputs` numbers. Its derivatives by both are central differences, good to about ten digits.
/// The result allocates nothing when it is used, unless the formula does. A model that gives it
/// other numbers of inputs or parameters is refused.
template <std::invocable<const double*, double*> Formula>
requires std::copy_constructible<Formula> SampleFunction with_numerical_derivatives(
    Formula formula, Index inputs, Index outputs, const Eigen::VectorXd& parameters = {}) {
  detail::check_at_least("inputs", inputs, 0);
  detail::check_at_least("outputs", outputs, 1);
  detail::CentralDifferences function(std::move(formula), inputs + parameters.size(), outputs,
                                      std::numeric_limits<double>::epsilon());
  return {outputs,
          detail::WithParameters{std::move(function),
                                 detail::joined(Eigen::VectorXd::Zero(inputs), parameters), inputs},
          SampleSizes{inputs, parameters.size()}};
}

}  // namespace modcomb
