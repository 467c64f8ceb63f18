#pragma once

// Carries sensitivities through a `SampleFunction`, by the chain rule: the result of f(x, u, p) has
// the sensitivities (df/dx) S + df/du + df/dp, where S holds those of x.

#include <algorithm>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/numerics/integrators/ode.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Where the groups of unknowns lie in a row that holds a value and then its sensitivities. Those
/// to the starting states begin at column 1.
struct SensitivityColumns {
  Index first_input = 1;
  Index first_parameter = 1;
  Index count = 1;  ///< with the value
};

/// A function whose sample holds so many states, and then inputs.
class TrackedFunction {
 public:
  TrackedFunction(SampleFunction own, Index states, Index inputs)
      : function(std::move(own)),
        sample(states + inputs),
        values(function.outputs()),
        jacobian(function.outputs(), states + inputs),
        is_held(inputs),
        states_(states) {}

  bool evaluate() { return function.evaluate(sample.data(), values.data()); }

  /// After `evaluate`: sets `jacobian`, and all but the first column of `result`. `row_of(i)`
  /// points to the row of state i. Interpolated inputs have `newest_share` of the newest instant,
  /// and the rest of the one before.
  template <std::invocable<Index> RowOf>
  void differentiate(const RowOf& row_of, const SensitivityColumns& columns, double newest_share,
                     RowMatrix& result) {
    const Index tracked = columns.count - 1;
    jacobian.setZero();
    result.rightCols(tracked).setZero();
    double* const by_parameters =
        columns.count > columns.first_parameter ? &result(0, columns.first_parameter) : nullptr;
    function.add_jacobian(sample.data(),
                          {jacobian.data(), jacobian.cols(), by_parameters, result.cols()});
    const Index inputs =
        columns.first_parameter > columns.first_input ? jacobian.cols() - states_ : 0;
    for (Index output = 0; output < result.rows() && tracked > 0; ++output) {
      Eigen::Map<Eigen::VectorXd> total(&result(output, 1), tracked);
      for (Index i = 0; i < states_; ++i) {
        if (jacobian(output, i) != 0) {
          total += jacobian(output, i) * Eigen::Map<const Eigen::VectorXd>(row_of(i) + 1, tracked);
        }
      }
      for (Index i = 0; i < inputs; ++i) {
        const double slope = jacobian(output, states_ + i);
        const double share = is_held[i] ? 0 : newest_share;
        result(output, columns.first_input + i) += share * slope;
        if (share < 1) {
          result(output, columns.first_input + inputs + i) += (1 - share) * slope;
        }
      }
    }
  }

  SampleFunction function;
  Buffer sample;
  Buffer values;
  RowMatrix jacobian;  ///< by the sample
  std::vector<bool>
      is_held;  ///< for each input, whether it keeps its older value among interpolated ones

 private:
  Index states_;
};

}  // namespace modcomb::detail
