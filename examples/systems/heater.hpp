#pragma once

// An electric heater in a metal block. Only the block's temperature is measured, by a noisy sensor
// that reports 16 s late. The power grows faster than the drive, and the block also radiates.

#include <cmath>
#include <cstdint>
#include <deque>
#include <numbers>
#include <random>

#include "random.hpp"
#include "runge_kutta.hpp"

namespace systems {

class Heater {
 public:
  static constexpr double time_step = 2;  ///< in seconds
  static constexpr double room = 20;      ///< in degrees Celsius, like all temperatures here
  static constexpr double noise = 0.15;   ///< the deviation of the sensor

  explicit Heater(std::uint64_t seed) : random_(seed) {}

  [[nodiscard]] double temperature() const { return state_(1); }

  /// What the sensor reports now.
  double measure() {
    return readings_.front() + noise * std::numbers::sqrt3 * uniform(random_, 1, -1, 1)(0);
  }

  /// One time step under a `drive` from 0 to 1. A `draught` of 1 doubles the cooling by air.
  void advance(double drive, double draught = 0) {
    const auto rates = [&](double /*time*/, const Eigen::VectorXd& t) {
      const double passed_on = 0.5 * (t(0) - t(1));
      const double radiated = 1.5e-9 * (std::pow(t(1) + 273, 4) - std::pow(room + 273, 4));
      const double cooled = 0.3 * (1 + draught) * (t(1) - room);
      return Eigen::VectorXd{
          {(20 * drive * (1 + drive) - passed_on) / 8, (passed_on - cooled - radiated) / 20}};
    };
    state_ = integrate(rates, state_, time_step, 1).row(1);
    readings_.pop_front();
    readings_.push_back(temperature());
  }

 private:
  Eigen::VectorXd state_ = Eigen::VectorXd::Constant(2, room);  // the element, then the block
  std::deque<double> readings_ = std::deque<double>(9, room);
  std::mt19937_64 random_;
};

}  // namespace systems
