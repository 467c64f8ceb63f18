#pragma once

// Explicit Runge-Kutta methods (Hairer, Norsett and Wanner, Solving Ordinary Differential
// Equations I, 1993, sections II.1 and II.5).

#include <array>
#include <limits>
#include <modcomb/numerics/integrators/ode.hpp>

namespace modcomb::detail {

/// Stage s takes the rate k[s] at the time t + nodes[s] h. The next point is then
/// x + h * sum of weights[s][j] k[j], and the one after the last stage ends the step.
struct ButcherTableau {
  int stages;
  std::array<double, 6> nodes;
  std::array<std::array<double, 6>, 6> weights;
};

inline constexpr ButcherTableau classical_runge_kutta{
    4, {0, 0.5, 0.5, 1}, {{{0.5}, {0, 0.5}, {0, 0, 1}, {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}}}};

inline constexpr ButcherTableau dormand_prince{
    6,
    {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1},
    {{{1.0 / 5},
      {3.0 / 40, 9.0 / 40},
      {44.0 / 45, -56.0 / 15, 32.0 / 9},
      {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
      {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
      {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}}}};

/// After `resize`, it allocates nothing.
class RungeKutta {
 public:
  void resize(Index states, Index columns) {
    end.resize(states, columns);
    rates_.fill(end);
    error_ = last_stage_ = Eigen::VectorXd::Zero(states);
  }

  /// Sets `end`, and returns whether all rates could be evaluated.
  template <Ode F>
  bool step(F& ode, const ButcherTableau& method, double time, double length, const RowMatrix& x) {
    end = x;
    for (int stage = 0; stage < method.stages; ++stage) {
      const double now = time + method.nodes[stage] * length;
      if (!ode.evaluate(now, end, rates_[stage])) {
        return false;
      }
      if (x.cols() > 1) {
        ode.differentiate(now, end, rates_[stage]);
      }
      if (stage + 1 == method.stages) {
        last_stage_ = end.col(0);
      }
      end = x;
      for (int j = 0; j <= stage; ++j) {
        if (method.weights[stage][j] != 0) {
          end += length * method.weights[stage][j] * rates_[j];
        }
      }
      ode.limit(end);
    }
    return true;
  }

  /// After a step of `dormand_prince`: how far it ends from the embedded method of order 4.
  template <Ode F>
  double error(F& ode, double time, double length, const ErrorNorm& norm) {
    constexpr std::array<double, 7> weights{
        71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
    if (!ode.evaluate(time + length, end, rates_[6])) {
      return std::numeric_limits<double>::infinity();
    }
    error_.setZero();
    for (std::size_t j = 0; j < weights.size(); ++j) {
      error_ += length * weights[j] * rates_[j].col(0);
    }
    return norm(error_, end.col(0));
  }

  /// After `error`: an estimate of the Jacobian's largest eigenvalue in magnitude. The last two
  /// rates belong to the same time, and their points differ mostly along the fastest mode.
  [[nodiscard]] double fastest_rate(const ErrorNorm& norm) {
    error_ = rates_[6].col(0) - rates_[5].col(0);
    last_stage_ -= end.col(0);
    return norm(error_, end.col(0)) / (norm(last_stage_, end.col(0)) + 1e-300);
  }

  RowMatrix end;

 private:
  std::array<RowMatrix, 7> rates_;
  Eigen::VectorXd last_stage_;
  Eigen::VectorXd error_;
};

}  // namespace modcomb::detail
