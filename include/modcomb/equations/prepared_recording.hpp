#pragma once

// A recording in the form that runs of equations are compared with.

#include <algorithm>
#include <cmath>
#include <modcomb/data/recording_checks.hpp>
#include <modcomb/equations/simulator.hpp>
#include <span>
#include <string>
#include <vector>

namespace modcomb::detail::symbolic {

struct Measurement {
  /// What a prediction lacks of it: a difference, or for lognormal noise the logarithm of a ratio.
  [[nodiscard]] double residual(double predicted) const {
    return is_lognormal ? -std::log(std::max(predicted / value, least_ratio)) : value - predicted;
  }

  /// By how much the residual falls as the prediction rises.
  [[nodiscard]] double slope(double predicted) const {
    if (!is_lognormal) {
      return 1;
    }
    return predicted / value > least_ratio ? 1 / predicted : 0;
  }

  static constexpr double least_ratio = 1e-30;

  Index row = 0;
  Index output = 0;
  double value = 0;
  double deviation = 0;  ///< if it is known; else 0
  bool is_lognormal = false;
};

struct PreparedRecording {
  [[nodiscard]] Index rows() const { return schedule.times.size(); }

  /// Those of the rows from `begin` up to, but without, `end`.
  [[nodiscard]] std::span<const Measurement> measured_in(Index begin, Index end) const {
    const auto first = std::ranges::lower_bound(measurements, begin, {}, &Measurement::row);
    const auto last = std::ranges::lower_bound(measurements, end, {}, &Measurement::row);
    return {measurements.data() + (first - measurements.begin()),
            static_cast<std::size_t>(last - first)};
  }

  Schedule schedule;
  std::vector<Measurement> measurements;  ///< row by row
};

/// `name` is that of the recording, for messages. One without times has rows `time_step` apart.
inline Schedule schedule_of(const Equations& equations, const Trajectory& given,
                            const std::string& name, double time_step) {
  Layout layout{.feedthrough = true};
  for (const Output& output : equations.outputs) {
    layout.states.push_back(output.column.name);
  }
  for (const Input& input : equations.inputs) {
    layout.inputs.push_back(input.column.name);
  }
  const Trajectory recording = with_last_input(given);
  const Index rows = recording.states.rows();
  check_recording(name, recording, layout);
  check_at_least("the number of rows in " + name, rows, 1);
  usual_time_step(name, recording, 1);  // refuses times that fall
  Schedule schedule{Eigen::VectorXd(rows), RowMatrix(rows, std::ssize(layout.inputs)),
                    !recording.states.array().isNaN()};
  for (Index row = 0; row < rows; ++row) {
    schedule.times(row) = recording.times.size() > 0 ? recording.times(row) - recording.times(0)
                                                     : static_cast<double>(row) * time_step;
  }
  if (!layout.inputs.empty()) {
    check_finite(name + ".inputs", recording.inputs);
    schedule.inputs = recording.inputs;
  }
  return schedule;
}

/// Takes the measurements of the first `rows` rows.
inline std::vector<Measurement> measurements_of(const Equations& equations,
                                                const Trajectory& recording,
                                                const std::string& name, Index rows) {
  check_measurements(name + ".states", recording.states.topRows(rows));
  const bool has_noise = recording.noise.rows() == recording.states.rows() &&
                         recording.noise.cols() == recording.states.cols();
  std::vector<Measurement> all;
  for (Index row = 0; row < rows; ++row) {
    for (Index i = 0; i < recording.states.cols(); ++i) {
      const Output& output = equations.outputs[i];
      const double value = recording.states(row, i);
      if (output.is_lognormal && value <= 0) {
        refuse("\"", output.column.name, "\" is ", value, " in row ", row, " of ", name,
               "; expected values above 0 for lognormal noise, so leave that cell empty");
      }
      const double deviation =
          has_noise && !output.noise.name.empty() ? recording.noise(row, i) : 0;
      if (!std::isnan(value)) {
        all.push_back({row, i, value, deviation > 0 ? deviation : 0, output.is_lognormal});
      }
    }
  }
  return all;
}

/// Moves the states at the request's first row, so that each output there meets its next
/// measurement. Each move is the shortest that does so to first order (Kaczmarz, 1937). `unknowns`
/// are what the request points to: its start if it has one, and else its parameters, of which only
/// the first values of states move.
inline void approach_measurements(const Equations& equations, Simulator& simulator,
                                  RunRequest request, std::span<const Measurement> measurements,
                                  Eigen::Ref<Eigen::VectorXd> unknowns) {
  request.last = request.first;
  const bool has_start = request.start != nullptr;
  std::vector<bool> is_met(equations.outputs.size());
  Eigen::VectorXd slopes(unknowns.size());
  Run run;
  for (const Measurement& measured : measurements) {
    if (is_met[measured.output] || !simulator.run(request, {}, run)) {
      continue;
    }
    is_met[measured.output] = true;
    simulator.differentiate(request, run, [&](Index /*row*/, const Sensitivities& all) {
      const double* const row = numbers_of(all.of_output(measured.output));
      slopes =
          Eigen::VectorXd::Map(row + (has_start ? equations.parameter_count() : 0), slopes.size());
    });
    for (Index i = 0; !has_start && i < slopes.size(); ++i) {
      slopes(i) *= equations.parameters[i].state ? 1 : 0;
    }
    if (const double norm = slopes.squaredNorm();
        norm > 0 && std::isfinite(norm + run.outputs(0, measured.output))) {
      unknowns += (measured.value - run.outputs(0, measured.output)) / norm * slopes;
    }
    for (Index i = 0; !has_start && i < slopes.size(); ++i) {
      const auto [lower, upper] = equations.parameters[i].bounds;
      unknowns(i) = std::clamp(unknowns(i), lower, upper);
    }
  }
}

}  // namespace modcomb::detail::symbolic
