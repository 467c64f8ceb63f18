#pragma once

// The step and frequency responses of a model at rest, as charts.

#include <algorithm>
#include <cmath>
#include <complex>
#include <modcomb/io/report/detail/time_series.hpp>
#include <modcomb/io/report/page.hpp>
#include <modcomb/systems/linear_system.hpp>
#include <numbers>
#include <string>
#include <vector>

namespace modcomb::detail {

struct LabelledSystem {
  std::string label;
  LinearSystem system;
};

/// The number of steps that it takes for the slowest pole to settle, or for an unstable one to
/// show.
inline Index settling_steps(const LinearSystem& system, Index most) {
  const double rate = std::abs(std::log(std::abs(system.poles()(0)) + 1e-300));
  return longest_of(system.dead_times) +
         std::lround(
             std::clamp(5 / (rate + 1e-300), 20.0, static_cast<double>(std::max<Index>(most, 20))));
}

/// The phases in degrees, without jumps. The dead time's share, `lags`, is taken out while they are
/// unwrapped, since it may change by more than half a turn from one frequency to the next.
inline Eigen::VectorXd phases_of(const Eigen::VectorXcd& factors, const Eigen::VectorXd& lags) {
  Eigen::VectorXd phases(factors.size());
  double before = 0;
  for (Index i = 0; i < factors.size(); ++i) {
    before += std::remainder(std::arg(factors(i)) + lags(i) - before, 2 * std::numbers::pi);
    phases(i) = (before - lags(i)) * 180 / std::numbers::pi;
  }
  return phases;
}

/// Adds three charts for each pair of an input and an output, with a line for each system.
inline void add_responses(Page& page, const std::vector<LabelledSystem>& systems,
                          const Names& outputs, const Names& inputs, Index rows,
                          const std::string& time_unit) {
  const double step = systems[0].system.time_step;
  const Index steps = settling_steps(systems.back().system, rows);
  Eigen::VectorXd instants(steps);
  for (Index k = 0; k < steps; ++k) {
    instants(k) = step * static_cast<double>(k);
  }
  Eigen::VectorXd frequencies(160);  // evenly on a logarithmic axis, up to half the sampling rate
  const double lowest = 0.2 / static_cast<double>(steps);
  for (Index i = 0; i < frequencies.size(); ++i) {
    const double share = static_cast<double>(i) / static_cast<double>(frequencies.size() - 1);
    frequencies(i) = lowest * std::pow(std::numbers::pi / lowest, share) / step;
  }
  constexpr Index most_pairs = 16;
  for (Index input = 0; input < std::ssize(inputs) && input * std::ssize(outputs) < most_pairs;
       ++input) {
    std::vector<Eigen::MatrixXd> in_time;
    std::vector<Eigen::MatrixXcd> in_frequency;
    for (const auto& [label, system] : systems) {
      in_time.push_back(system.step_response(input, steps));
      in_frequency.push_back(system.frequency_response(input, frequencies));
    }
    const Columns& late = systems[0].system.dead_times;
    const Eigen::VectorXd lags =
        step * static_cast<double>(late.empty() ? 0 : late[input]) * frequencies;
    for (Index output = 0; output < std::ssize(outputs); ++output) {
      const std::string pair = text(inputs[input], " to ", outputs[output], ": ");
      const std::string axis = "radians per " + time_unit;
      Chart response{pair + "response to a unit step", time_unit, outputs[output]};
      Chart gain{pair + "gain", axis, text(outputs[output], " per ", inputs[input]), {},
                 true,          true};
      Chart phase{pair + "phase", axis, "degrees", {}, true};
      for (std::size_t i = 0; i < systems.size(); ++i) {
        const Eigen::VectorXcd factors = in_frequency[i].col(output);
        response.series.push_back(line_through(systems[i].label, instants, in_time[i].col(output)));
        response.series.back().dashed = i > 0;
        gain.series.push_back({systems[i].label, frequencies, factors.cwiseAbs(), {}, i > 0});
        phase.series.push_back(
            {systems[i].label, frequencies, phases_of(factors, lags), {}, i > 0});
      }
      page.figure(response);
      page.figure(gain);
      page.figure(phase);
    }
  }
}

/// Adds a table of the poles that are not at zero, with one row for a complex pair.
inline void add_poles(Page& page, const LinearSystem& system, const std::string& time_unit) {
  std::vector<Names> table{
      {"Pole", "Time constant (" + time_unit + ")", "Period (" + time_unit + ")"}};
  for (const std::complex<double> pole : system.poles()) {
    if (pole.imag() >= 0 && std::abs(pole) > 1e-6) {
      const double constant = -system.time_step / std::log(std::abs(pole));
      table.push_back({number(pole.real(), 5) +
                           (pole.imag() > 0 ? " +/- " + number(pole.imag(), 5) + " i" : ""),
                       std::abs(pole) < 1 - 1e-9 ? number(constant, 3) : "does not decay",
                       std::arg(pole) > 0
                           ? number(2 * std::numbers::pi * system.time_step / std::arg(pole), 3)
                           : ""});
    }
  }
  page.table(table);
}

}  // namespace modcomb::detail
