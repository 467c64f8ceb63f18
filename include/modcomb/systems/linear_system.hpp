#pragma once

// A linear system as its matrices, and the tangent of any system in time at an operating point.
//
//     const LinearSystem tangent = linearise(model, level, pump);  // resting at these values
//     std::cout << tangent.poles() << tangent.gain();

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <complex>
#include <modcomb/systems/first_order_form.hpp>
#include <numeric>
#include <span>
#include <vector>

namespace modcomb {

/// x[k+1] = a x[k] + b u[k] and y[k] = c x[k] + d u[k], in deviations from an operating point.
/// Matrices whose sizes disagree, and an `input` that it lacks, throw `InvalidArgument`.
struct LinearSystem {
  /// The eigenvalues of `a`, by falling magnitude. Beyond 1, the system is unstable.
  [[nodiscard]] Eigen::VectorXcd poles() const {
    check();
    // States that only pass values along have exact poles at 0, which rounding would scatter.
    const Columns kept = coupled_states();
    const Eigen::MatrixXd coupled = a(kept, kept);
    Eigen::VectorXcd values = Eigen::VectorXcd::Zero(a.rows());
    if (!kept.empty()) {
      const Eigen::EigenSolver<Eigen::MatrixXd> solver(coupled, false);
      if (!coupled.allFinite() || solver.info() != Eigen::Success) {
        return values.setConstant(std::numeric_limits<double>::quiet_NaN());
      }
      values.head(coupled.rows()) = solver.eigenvalues();
    }
    std::ranges::stable_sort(std::span(values.data(), values.size()), std::greater{},
                             [](std::complex<double> value) { return std::abs(value); });
    return values;
  }

  /// Outputs by inputs: the change at rest for a unit of input, d + c (I - a)^-1 b. An integrator
  /// has no such rest, and makes it huge or not finite.
  [[nodiscard]] Eigen::MatrixXd gain() const {
    check();
    Eigen::MatrixXd gains(d.rows(), d.cols());
    for (Index input = 0; input < d.cols(); ++input) {
      gains.col(input) = transfer(1, input).real();
    }
    return gains;
  }

  /// Row k holds the outputs k rows after `input` has stepped from 0 to 1.
  [[nodiscard]] Eigen::MatrixXd step_response(Index input, Index rows) const {
    const Index first = dead_time_of(input);
    detail::check_at_least("rows", rows, 0);
    Eigen::MatrixXd outputs = Eigen::MatrixXd::Zero(rows, c.rows());
    Eigen::VectorXd x = Eigen::VectorXd::Zero(a.rows());
    for (Index k = first; k < rows; ++k) {
      outputs.row(k) = c * x + d.col(input);
      x = a * x + b.col(input);
    }
    return outputs;
  }

  /// A row for each of the `frequencies`, in radians per unit of time: the complex factor from a
  /// sinusoid at `input` to each output.
  [[nodiscard]] Eigen::MatrixXcd frequency_response(Index input,
                                                    const Eigen::VectorXd& frequencies) const {
    const auto late = static_cast<double>(dead_time_of(input));
    Eigen::MatrixXcd factors(frequencies.size(), c.rows());
    for (Index i = 0; i < frequencies.size(); ++i) {
      const double angle = frequencies(i) * time_step;
      factors.row(i) = transfer(std::polar(1.0, angle), input) * std::polar(1.0, -angle * late);
    }
    return factors;
  }

  Eigen::MatrixXd a = {};
  Eigen::MatrixXd b = {};
  Eigen::MatrixXd c = {};
  Eigen::MatrixXd d = {};
  double time_step = 1;     ///< 1 where the model has no clock, so that time counts in rows
  Columns dead_times = {};  ///< by how many rows each input acts late; empty if none does

 private:
  void check() const {
    if (a.cols() != a.rows() || b.rows() != a.rows() || c.cols() != a.rows() ||
        d.rows() != c.rows() || d.cols() != b.cols()) {
      detail::refuse("a, b, c and d are ", detail::shape(a), ", ", detail::shape(b), ", ",
                     detail::shape(c), " and ", detail::shape(d),
                     "; expected n x n, n x inputs, outputs x n and outputs x inputs");
    }
    detail::check_dead_times("dead_times", dead_times);
  }

  [[nodiscard]] Index dead_time_of(Index input) const {
    check();
    detail::check_within("the inputs", {input}, b.cols());
    return input < std::ssize(dead_times) ? dead_times[input] : 0;
  }

  /// That column of c (z I - a)^-1 b + d.
  [[nodiscard]] Eigen::VectorXcd transfer(std::complex<double> z, Index input) const {
    Eigen::MatrixXcd shifted = -a;
    shifted.diagonal().array() += z;
    Eigen::VectorXcd states = b.col(input);
    if (states.size() > 0) {
      states = shifted.partialPivLu().solve(states);
    }
    return c.lazyProduct(states) + d.col(input);
  }

  /// What remains when states whose row or column of `a` is zero are struck out, again and again.
  [[nodiscard]] Columns coupled_states() const {
    Columns kept(a.rows());
    std::iota(kept.begin(), kept.end(), 0);
    for (Columns before; kept != before;) {
      before = kept;
      std::erase_if(kept, [&](Index i) {
        return std::all_of(before.begin(), before.end(), [&](Index j) { return a(i, j) == 0; }) ||
               std::all_of(before.begin(), before.end(), [&](Index j) { return a(j, i) == 0; });
      });
    }
    return kept;
  }
};

namespace detail {

/// Splits the Jacobian [a, b; c, d] into its four blocks.
inline LinearSystem linear_system_of(const Eigen::MatrixXd& jacobian, Index states,
                                     double time_step, const Columns& dead_times) {
  const Index inputs = jacobian.cols() - states;
  const Index outputs = jacobian.rows() - states;
  return {jacobian.topLeftCorner(states, states),
          jacobian.block(0, states, states, inputs),
          jacobian.block(states, 0, outputs, states),
          jacobian.block(states, states, outputs, inputs),
          time_step > 0 ? time_step : 1,
          dead_times};
}

inline LinearSystem linearise(const SystemDescription& system, const Eigen::VectorXd& outputs,
                              const Eigen::VectorXd& inputs, Index rows) {
  FirstOrderForm form(system);
  check_length("outputs", outputs.size(), form.outputs());
  check_length("inputs", inputs.size(), form.inputs());
  const Trajectory rest{outputs.transpose().replicate(rows, 1),
                        inputs.transpose().replicate(rows, 1)};
  check_finite("outputs", rest.states);
  check_finite("inputs", rest.inputs);
  const Eigen::VectorXd z = form.states_of(rest).row(rows - 1);
  Eigen::MatrixXd jacobian(form.states() + form.outputs(), form.states() + form.inputs());
  form.differentiate(z.data(), inputs.data(), jacobian);
  return linear_system_of(jacobian, form.states(), system.layout.time_step, system.dead_times);
}

}  // namespace detail

/// The tangent of a model where the plant rests at these `outputs` and `inputs`. Hidden states are
/// estimated from such a rest. With delays, the state holds the model's states and then its past
/// inputs, both newest first. A grid or an implicit time scheme is refused.
template <DynamicalSystem M>
[[nodiscard]] LinearSystem linearise(const M& model, const Eigen::VectorXd& outputs,
                                     const Eigen::VectorXd& inputs = {}) {
  return detail::linearise(detail::describe(model), outputs, inputs, detail::default_given(model));
}

}  // namespace modcomb
