#pragma once

// Random stable plants of every awkward kind, and noisy loops around them.

#include <complex>

#include "support/linear_plants.hpp"

namespace modcomb::testing {

inline double between(Random& random, double lower, double upper) {
  return lower + (upper - lower) * random.uniform();
}

inline Index up_to(Random& random, Index most) {
  return static_cast<Index>(random.bits() % static_cast<std::uint64_t>(most + 1));
}

/// The coefficients, from the highest power down, of a monic polynomial with real or complex roots
/// whose magnitudes `radius()` draws. Most of them have a positive real part.
inline VectorXd random_polynomial(Random& random, Index degree,
                                  const std::function<double()>& radius) {
  VectorXd coefficients = VectorXd::Unit(degree + 1, 0);
  const auto multiply = [&](double first, double second) {
    for (Index i = degree; i > 0; --i) {
      coefficients(i) += first * coefficients(i - 1) + (i > 1 ? second * coefficients(i - 2) : 0);
    }
  };
  for (Index left = degree; left > 0; --left) {
    const double size = radius();
    if (left > 1 && random.uniform() < 0.5) {
      multiply(-2 * size * std::cos(pi * (0.05 + 0.9 * std::pow(random.uniform(), 2))),
               size * size);
      --left;
    } else {
      multiply(random.uniform() < 0.8 ? -size : size, 0);
    }
  }
  return coefficients;
}

/// The steady outputs for each unit input.
inline MatrixXd steady_gain(const HiddenPlant& plant) {
  const Index order = plant.a.rows();
  return times(plant.c, solve(MatrixXd::Identity(order, order) - plant.a, plant.b)) + plant.d;
}

/// Of order 1 to 6, with poles up to 0.97, 1 to 3 inputs and no more outputs, and a dead time of up
/// to 20 rows on each input. Each input reaches the first output through zeros of its own, inside
/// or outside the unit circle. Each row of the steady gain has a length of 1.
inline HiddenPlant random_plant(Random& random) {
  const Index order = 1 + up_to(random, 5);
  const Index inputs = 1 + up_to(random, 2);
  const Index outputs = 1 + up_to(random, std::min(order, inputs) - 1);
  const VectorXd poles =
      random_polynomial(random, order, [&] { return between(random, 0.2, 0.97); });
  const auto zero = [&] {
    return random.uniform() < 0.5 ? between(random, 0, 0.95) : 1 / between(random, 0.3, 0.95);
  };
  HiddenPlant plant{MatrixXd::Zero(order, order), MatrixXd::Zero(order, inputs),
                    random.normal(outputs, order)};
  plant.a.col(0) = -poles.tail(order);
  plant.a.diagonal(1).setOnes();
  plant.c.row(0) = VectorXd::Unit(order, 0);
  for (Index i = 0; i < inputs; ++i) {
    const VectorXd zeros = random_polynomial(random, up_to(random, order - 1), zero);
    const double gain = between(random, 0.5, 2) * (random.uniform() < 0.5 ? -1 : 1);
    plant.b.col(i).tail(zeros.size()) = gain * poles.sum() / zeros.sum() * zeros;
    plant.dead_times.push_back(random.uniform() < 0.3 ? 0 : up_to(random, 20));
  }
  plant.c.array().colwise() /= steady_gain(plant).rowwise().norm().array();
  return plant;
}

/// The same plant with its dead times as states, so that a controller is not told of them.
inline HiddenPlant with_delays_as_states(const HiddenPlant& plant) {
  const Index order = plant.a.rows();
  Index size = order;
  for (const Index late : plant.dead_times) {
    size += late;
  }
  HiddenPlant whole{MatrixXd::Zero(size, size), MatrixXd::Zero(size, plant.b.cols()),
                    MatrixXd::Zero(plant.c.rows(), size)};
  whole.a.topLeftCorner(order, order) = plant.a;
  whole.c.leftCols(order) = plant.c;
  for (Index i = 0, next = order; i < plant.b.cols(); ++i) {
    whole.b.col(i).head(order) = plant.b.col(i);
    for (Index k = 0; k < plant.dead_times[i]; ++k, ++next) {
      whole.a.col(next) = whole.b.col(i);
      whole.b.col(i) = VectorXd::Unit(size, next);
    }
  }
  return whole;
}

/// y+ = 0.9 y + gain u, with a dead time.
inline HiddenPlant first_order_plant(double gain = 0.2, Index late = 0) {
  return {column({0.9}), column({gain}), column({1}), column({0}), {late}};
}

/// A regression on past values, fitted to a noisy recording of random steps in [-1, 1].
inline AnyModel fitted_to(const HiddenPlant& plant, const Layout& layout, double noise) {
  Random random(3);
  Trajectory recording{MatrixXd::Zero(2000, plant.c.rows()), MatrixXd(2000, plant.b.cols())};
  for (auto input : recording.inputs.colwise()) {
    for (Index k = 0, next = 0; k < input.size(); ++k) {
      input(k) = k == next ? between(random, -1, 1) : input(k - 1);
      next += k == next ? 5 + up_to(random, 25) : 0;
    }
  }
  RunningPlant running{plant};
  for (Index k = 0; k + 1 < 2000; ++k) {
    recording.states.row(k + 1) = running({}, recording.inputs.row(k));
  }
  recording.states += noise * random.normal(2000, plant.c.rows());
  DynamicalModel model{LeastSquares{}, layout};
  model.fit(recording);
  return model;
}

/// A loop whose sensors add white `noise`. Its `states` are the true outputs.
template <class Model>
ClosedLoop noisy_loop(Controller<Model>& controller, RunningPlant plant, const VectorXd& set_point,
                      Index steps, double noise = 0.01) {
  Random random(1);
  MatrixXd truth = MatrixXd::Zero(steps + 1, set_point.size());
  Index row = 0;
  const auto measure = [&](const VectorXd& y, const VectorXd& c) -> VectorXd {
    truth.row(++row) = plant(y, c);
    return truth.row(row).transpose() + noise * random.normal(set_point.size(), 1);
  };
  ClosedLoop run =
      run_closed_loop(controller, measure, VectorXd::Zero(set_point.size()),
                      set_point.transpose().replicate(steps + controller.options().horizon, 1));
  run.states = truth;
  return run;
}

/// The largest distance of the last 100 rows from these values.
inline double last_distance(const MatrixXd& rows, const VectorXd& values) {
  return (rows.bottomRows(100).rowwise() - values.transpose())
      .cwiseAbs()
      .maxCoeff<Eigen::PropagateNaN>();
}

}  // namespace modcomb::testing
