#pragma once

// u_t = mu u_zz + u^3 - u on [0, 1], with u = 0 at both ends.

#include <modcomb/io/page.hpp>
#include <modcomb/modcomb.hpp>
#include <random>
#include <vector>

#include "random.hpp"
#include "runge_kutta.hpp"

namespace systems::reaction_diffusion {

inline constexpr Eigen::Index nodes = 19;
inline constexpr double spacing = 1.0 / 20;
inline constexpr double time_step = 1e-4;
inline constexpr double mu = 1;

inline double reaction(double u) { return u * u * u - u; }

inline Eigen::VectorXd rate(const Eigen::VectorXd& u) {
  Eigen::VectorXd result(nodes);
  for (Eigen::Index j = 0; j < nodes; ++j) {
    const double neighbours = (j > 0 ? u(j - 1) : 0) + (j + 1 < nodes ? u(j + 1) : 0);
    result(j) = mu * (neighbours - 2 * u(j)) / (spacing * spacing) + reaction(u(j));
  }
  return result;
}

inline modcomb::Series true_reaction(const Eigen::VectorXd& u) {
  return {.label = "true", .x = u, .y = u.unaryExpr(&reaction), .dashed = true};
}

enum class Integrator { euler, adaptive };

/// Each starts from values that are uniform in [-1, 1].
inline std::vector<modcomb::Trajectory> simulate(std::mt19937_64& random, int count, int steps,
                                                 Integrator integrator = Integrator::euler) {
  std::vector<modcomb::Trajectory> recordings(count, {Eigen::MatrixXd(steps + 1, nodes)});
  for (modcomb::Trajectory& recording : recordings) {
    Eigen::VectorXd u = uniform(random, nodes, -1, 1);
    if (integrator == Integrator::adaptive) {
      const auto dynamics = [](double /*time*/, const Eigen::VectorXd& state) {
        return rate(state);
      };
      recording.states = integrate(dynamics, u, time_step, steps);
      continue;
    }
    for (int k = 0; k <= steps; ++k, u += time_step * rate(u)) {
      recording.states.row(k) = u;
    }
  }
  return recordings;
}

}  // namespace systems::reaction_diffusion
