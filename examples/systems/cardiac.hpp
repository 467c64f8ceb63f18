#pragma once

// Hodgkin and Huxley's membrane (1952), at a rest of -75 mV, on a sheet without flux at its edge.

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <modcomb/modcomb.hpp>

#include "runge_kutta.hpp"

namespace systems::cardiac {

inline constexpr Eigen::Index side = 51;
inline constexpr Eigen::Index nodes = side * side;
inline constexpr double spacing = 0.2;
inline constexpr double conductivity = 0.174 / 1.4;
inline constexpr double snapshot_interval = 10.0 / 49;

/// The published data add the ionic current where the equation subtracts it.
enum class Sign { published, physiological };

enum class Stimulus { sine, cosine };

inline Eigen::VectorXd stimulus_at(Stimulus stimulus, double t) {
  const double wave = stimulus == Stimulus::sine ? std::sin(t) : std::cos(t);
  Eigen::VectorXd values(nodes);
  for (Eigen::Index j = 0; j < side; ++j) {
    for (Eigen::Index i = 0; i < side; ++i) {
      values(i + j * side) = (10 + static_cast<double>(i - j) * spacing) * wave;
    }
  }
  return values;
}

/// The state is v at all nodes, then m, h and n.
inline Eigen::VectorXd rate(Sign sign, const Eigen::VectorXd& stimulus,
                            const Eigen::VectorXd& state) {
  using Array = Eigen::ArrayXd;
  const auto field = [&](int i) { return state.segment(i * nodes, nodes).array(); };
  const auto ratio = [](const Array& x) -> Array {  // x / (exp(x) - 1)
    return (x.abs() < 1e-4).select(1 - x / 2 + x * x / 12, x / Array(x.exp() - 1));
  };
  const auto decay = [v = field(0)](double rest, double scale) -> Array {
    return (-(v - rest) / scale).exp();
  };
  const auto gate = [](const Array& s, const Array& opening, const Array& closing) -> Array {
    return opening * (1 - s) - closing * s;
  };
  const Array v = field(0);
  const Array ionic = 120 * field(1).cube() * field(2) * (v - 40) +
                      36 * field(3).square().square() * (v + 87) + 0.3 * (v + 64.387);
  Eigen::VectorXd result(4 * nodes);
  result.head(nodes) = stimulus.array() + (sign == Sign::published ? 1 : -1) * ionic;
  result.segment(nodes, nodes) = gate(field(1), ratio(-(v + 50) / 10), 4 * decay(-75, 18));
  result.segment(2 * nodes, nodes) =
      gate(field(2), 0.07 * decay(-75, 20), 1 / (1 + decay(-45, 10)));
  result.tail(nodes) = gate(field(3), 0.1 * ratio(-(v + 65) / 10), 0.125 * decay(-75, 80));

  const auto mirror = [](Eigen::Index i) { return i < side ? std::abs(i) : side - 2; };
  const auto at = [&](Eigen::Index i, Eigen::Index j) { return v(mirror(i) + mirror(j) * side); };
  for (Eigen::Index j = 0; j < side; ++j) {
    for (Eigen::Index i = 0; i < side; ++i) {
      const double around = at(i - 1, j) + at(i + 1, j) + at(i, j - 1) + at(i, j + 1);
      result(i + j * side) += conductivity * (around - 4 * at(i, j)) / (spacing * spacing);
    }
  }
  return result;
}

/// From rest, with the stimulus at each node as the input.
inline modcomb::Trajectory simulate(Sign sign, Stimulus stimulus, int steps,
                                    double interval = snapshot_interval) {
  Eigen::VectorXd rest(4 * nodes);
  // NOLINTNEXTLINE(modernize-use-std-numbers): the last is near 1/pi by chance
  for (int i = 0; const double value : {-75.0, 0.052955, 0.595994, 0.317732}) {
    rest.segment(nodes * i++, nodes).setConstant(value);
  }
  const auto dynamics = [&](double t, const Eigen::VectorXd& state) {
    return rate(sign, stimulus_at(stimulus, t), state);
  };
  modcomb::Trajectory run{integrate(dynamics, rest, interval, steps, 1e-8),
                          Eigen::MatrixXd(steps + 1, nodes)};
  for (int k = 0; k <= steps; ++k) {
    run.inputs.row(k) = stimulus_at(stimulus, k * interval);
  }
  return run;
}

/// The largest gap to the published data of Wu, Chamoin and Li at snapshot 15; relative for v.
inline double gap_to_published(const modcomb::Trajectory& sine) {
  const auto gap = [](const modcomb::Trajectory& run, Eigen::Index node,
                      const Eigen::Array4d& published) {
    const Eigen::Array4d found{run.states(15, node), run.states(15, nodes + node),
                               run.states(15, 2 * nodes + node), run.states(15, 3 * nodes + node)};
    return ((found - published).abs() / published.abs().max(1)).maxCoeff();
  };
  const modcomb::Trajectory cosine = simulate(Sign::published, Stimulus::cosine, 15);
  return std::max({gap(sine, 14 + 49 * side, {-68.43871, 0.112010, 0.548967, 0.346878}),
                   gap(sine, 50, {-65.81080, 0.158536, 0.479076, 0.385085}),
                   gap(cosine, 50, {-90.61650, 0.012432, 0.552629, 0.339709})});
}

}  // namespace systems::cardiac
