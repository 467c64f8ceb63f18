#pragma once

// Random values of parameters, from which a search starts.

#include <algorithm>
#include <cmath>
#include <modcomb/numerics/random.hpp>
#include <modcomb/training/estimation/problem.hpp>
#include <optional>

namespace modcomb::detail::estimation {

/// The values of one start. Without bounds, nothing tells a parameter's order of size. Those of one
/// model tend to be alike, so a start draws one order, and scatters its parameters about that.
class Draws {
 public:
  explicit Draws(Random& random)
      : random_(&random),
        order_(2 * random.normal() - 0.5),
        scatter_(0.5 + 2 * random.uniform()),
        negative_share_(random.uniform() < 0.5 ? 0 : 0.5 * random.uniform()) {}

  double operator()(const Parameter& parameter) {
    const auto [lower, upper] = parameter.bounds;
    const double share = random_->uniform();
    if (upper - lower == infinity) {
      return without_bound(parameter);
    }
    if (parameter.is_positive()) {
      return std::clamp(std::exp(std::lerp(std::log(lower), std::log(upper), share)), lower, upper);
    }
    // A range that reaches 0 may be decades too wide.
    const double uniform = std::lerp(lower, upper, share);
    const double shrunk = uniform * std::pow(10, -scatter_ * 2 * random_->uniform());
    return scatter_ > 1.5 && shrunk >= lower && shrunk <= upper ? shrunk : uniform;
  }

  /// A value within a factor of about 3 of `value`, or a tenth of the range.
  double close_to(const Parameter& parameter, double value) {
    const auto [lower, upper] = parameter.bounds;
    const double noise = random_->normal();
    const bool is_linear = !parameter.is_positive() && upper - lower < infinity;
    return std::clamp(is_linear ? value + 0.1 * (upper - lower) * noise : value * std::exp(noise),
                      lower, upper);
  }

 private:
  double without_bound(const Parameter& parameter) {
    const auto [lower, upper] = parameter.bounds;
    const double guess = parameter.guess.value_or(0);
    const double decades = scatter_ * random_->normal();
    const double size =
        guess != 0 ? guess * std::pow(10, decades / 2) : std::pow(10, order_ + decades);
    const double value = random_->uniform() < negative_share_ ? -size : size;
    if (value > lower && value < upper) {
      return value;
    }
    return lower > -infinity ? lower + std::abs(size) : upper - std::abs(size);
  }

  Random* random_;
  double order_;    // in decades
  double scatter_;  // likewise
  double negative_share_;
};

/// The unknowns without cuts that give every recording these parameters. The
/// unknown first values of its states are then moved to suit its first measurements.
inline Eigen::VectorXd unknowns_from(const Problem& problem, const Eigen::VectorXd& parameters) {
  const symbolic::CompiledEquations& equations = *problem.equations;
  const Index own = std::ssize(problem.own);
  Eigen::VectorXd unknowns(problem.unknown_count());
  unknowns.tail(std::ssize(problem.shared)) = parameters(problem.shared);
  std::optional<symbolic::Simulator> simulator;
  if (std::ranges::any_of(equations.parameters,
                          [](const Parameter& one) { return one.state.has_value(); })) {
    simulator.emplace(equations);
  }
  for (Index r = 0; own > 0 && r < problem.recording_count(); ++r) {
    const symbolic::PreparedRecording& recording = problem.recordings[r];
    Eigen::VectorXd moved = parameters;
    if (simulator) {
      approach_measurements(equations, *simulator, {&recording.schedule, 0, 0, moved.data()},
                            recording.measurements, moved);
    }
    unknowns.segment(r * own, own) = moved(problem.own);
  }
  return unknowns;
}

}  // namespace modcomb::detail::estimation
