#pragma once

// Linear plants, for the tests of filters and controllers.

#include <modcomb/control.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {

/// x+ = a x + b c, as an `AffineModel`.
struct LinearPlant {
  [[nodiscard]] ControlSizes sizes() const { return {.states = a.rows(), .controls = b.cols()}; }
  void affine_step(const VectorXd& /*externals*/, AffineStep& step) const {
    step.a = a;
    step.b = b;
  }
  VectorXd operator()(const VectorXd& x, const VectorXd& c) const {
    return times(a, x) + times(b, c);
  }
  MatrixXd a;
  MatrixXd b;
};

/// The same options for a cost that ends at the horizon, with no offset. A test can then state the
/// whole problem that a plan must solve.
inline ControllerOptions over_horizon_only(ControllerOptions options) {
  options.removes_offsets = options.infinite_horizon = false;
  return options;
}

inline LinearPlant free_mass(double dt = 0.1) {
  return {MatrixXd{{1, dt}, {0, 1}}, column({dt * dt / 2, dt})};
}

/// A matrix times the sample.
inline SampleFunction linear_function(const MatrixXd& matrix) {
  struct Product {
    void evaluate(const double* x, double* y) const {
      for (Index i = 0; i < rows.cols(); ++i) {
        y[i] = detail::dot(&rows(0, i), x, rows.rows());
      }
    }
    void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) const {
      for (Index i = 0; i < rows.cols(); ++i) {
        detail::add_scaled(weights[i], &rows(0, i), gradient.by_inputs, rows.rows());
      }
    }
    MatrixXd rows;
  };
  return {matrix.rows(), Product{matrix.transpose()}};
}

/// x+ = a x + b u and y = c x + d u, as a system in time.
struct HiddenPlant {
  [[nodiscard]] SystemDescription description() const {
    return {.layout = {.states = detail::numbered("x", a.rows()),
                       .inputs = detail::numbered("u", b.cols())},
            .dynamics = linear_function(side_by_side(a, b)),
            .outputs = detail::numbered("y", c.rows()),
            .output_function = linear_function(side_by_side(c, d)),
            .dead_times = dead_times};
  }
  MatrixXd a;
  MatrixXd b;
  MatrixXd c;
  MatrixXd d = MatrixXd::Zero(c.rows(), b.cols());
  Columns dead_times = {};
};

/// Runs a `HiddenPlant` from rest, for `run_closed_loop`. The `load` adds to its inputs. A
/// measurement is taken before the inputs change.
struct RunningPlant {
  VectorXd operator()(const VectorXd& /*measured*/, const VectorXd& inputs) {
    past.push_back(inputs);
    x = times(plant.a, x) + times(plant.b, acting(0).array() + load);
    return times(plant.c, x) + times(plant.d, acting(1));
  }
  [[nodiscard]] VectorXd acting(Index ahead) const {
    VectorXd u(plant.b.cols());
    for (Index i = 0; i < u.size(); ++i) {
      const Index late = plant.dead_times.empty() ? 0 : plant.dead_times[i];
      const Index row = std::ssize(past) - 1 - std::max<Index>(late - ahead, 0);
      u(i) = row < 0 ? 0 : past[row](i);
    }
    return u;
  }
  HiddenPlant plant;
  double load = 0;
  VectorXd x = VectorXd::Zero(plant.a.rows());
  std::vector<VectorXd> past = {};
};

}  // namespace modcomb::testing
