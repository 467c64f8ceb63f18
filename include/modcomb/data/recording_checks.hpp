#pragma once

// Checks that recordings suit a layout: their shapes, their values and their clocks.

#include <algorithm>
#include <cmath>
#include <modcomb/core/checks.hpp>
#include <modcomb/data/layout.hpp>
#include <modcomb/data/missing_values.hpp>
#include <modcomb/data/nominal_step.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail {

inline void check_width(std::string_view name, const Eigen::MatrixXd& values, const Names& names,
                        Index nodes) {
  if (const Index expected = std::ssize(names) * nodes; values.cols() != expected) {
    refuse(name, " is ", shape(values), "; expected ", expected, " columns",
           names.empty() || names.size() > 12 ? "" : ", for " + join(names, ", "),
           nodes > 1 ? text(" at ", nodes, " nodes") : "", ", and a row for each instant");
  }
}

/// The input rows that `states` instants need.
inline Index input_rows_needed(const Layout& layout, Index states) {
  return layout.inputs.empty() ? 0 : states - (reads_next_input(layout) ? 0 : 1);
}

inline bool lacks_last_input(const Trajectory& recording) {
  return recording.inputs.size() > 0 && recording.inputs.rows() + 1 == recording.states.rows();
}

/// With a row of inputs for each row of states: a missing last one repeats the one before.
inline Trajectory with_last_input(Trajectory recording) {
  if (lacks_last_input(recording)) {
    const Index rows = recording.inputs.rows();
    Eigen::MatrixXd all(rows + 1, recording.inputs.cols());
    set_block(all, 0, 0, recording.inputs);
    set_block(all, rows, 0, recording.inputs.middleRows(rows - 1, 1));
    recording.inputs = std::move(all);
  }
  return recording;
}

inline void check_recording(const std::string& name, const Trajectory& recording,
                            const Layout& layout) {
  const Index length = recording.states.rows();
  if (layout.hidden.empty() || recording.states.cols() != std::ssize(layout.states)) {
    check_width(name + ".states", recording.states,
                {layout.states.begin(), layout.states.begin() + measured_states(layout)},
                layout.stencil.nodes());
  }
  check_width(name + ".inputs", recording.inputs, layout.inputs, nodes_of_inputs(layout));
  const Index rows = recording.inputs.rows();
  if (!layout.inputs.empty() && rows != length && rows != input_rows_needed(layout, length)) {
    refuse(name, " has ", length, " rows of states and ", rows, " of inputs; expected ", length,
           reads_next_input(layout)
               ? ", because of feedthrough, sampled_inputs or an output function"
               : text(" or ", length - 1));
  }
  if (recording.times.size() != 0 && recording.times.size() != length) {
    refuse(name, " has ", length, " rows of states and ", recording.times.size(),
           " times; expected one for each");
  }
}

/// Checks the first `rows` rows only: a last input that no step reads may be missing or NaN.
inline void check_finite_rows(const std::string& name, const Eigen::MatrixXd& values, Index rows) {
  if (!is_finite(values)) {
    check_finite<double>(name, values.topRows(std::max<Index>(rows, 0)));
  }
}

/// What a method takes, beyond complete recordings at even times.
struct Takes {
  bool missing_values = false;
  bool uneven_times = false;
};

/// Refuses infinity, but not NaN.
inline void check_measurements(std::string_view name, const Eigen::MatrixXd& values) {
  if (!is_finite(values)) {
    check_finite(name, zero_where_missing(values, values));
  }
}

inline void check_finite_recording(const std::string& name, const Trajectory& recording,
                                   const Layout& layout, Takes takes = {}) {
  takes.missing_values ? check_measurements(name + ".states", recording.states)
                       : check_finite(name + ".states", recording.states);
  check_finite_rows(name + ".inputs", recording.inputs,
                    input_rows_needed(layout, recording.states.rows()));
}

/// The time step that is `expected`, unless that is 0, and that the recording has, if it has times.
inline double agreed_time_step(const std::string& name, const Trajectory& recording,
                               double expected, double unit = 0) {
  if (recording.times.size() < 2) {
    return expected;
  }
  double step = 0;
  try {
    step = time_step(recording.times);
  } catch (const InvalidArgument& error) {
    refuse(name, ": ", error.what());
  }
  if (expected > 0 && std::abs(step - expected) > 0.01 * expected) {
    refuse(name, " has a time step of ", step, "; expected ", expected,
           ", as in the layout, in fit, or in the recordings before it");
  }
  if (expected > 0) {
    return expected;
  }
  std::vector<Tick> ticks;
  for (const double time : recording.times) {
    ticks.push_back({static_cast<double>(ticks.size()), time});
  }
  return nominal_step(ticks, std::max(-ticks.front().time, ticks.back().time), unit);
}

/// Refuses times that are not finite, or fall. Returns `expected` unless that is 0, and otherwise
/// the time step if the times are even, or else their median step.
inline double usual_time_step(const std::string& name, const Trajectory& recording, double expected,
                              double unit = 0) {
  check_finite<double>(name + ".times", recording.times);
  std::vector<double> steps;
  for (Index row = 1; row < recording.times.size(); ++row) {
    const double step = recording.times(row) - recording.times(row - 1);
    if (step < 0) {
      refuse(name, ".times falls by ", -step, " into row ", row,
             "; expected rows in order of time");
    }
    if (step > 0) {
      steps.push_back(step);
    }
  }
  if (expected > 0 || steps.empty()) {
    return expected;
  }
  std::ranges::sort(steps);
  const double median = steps[(steps.size() - 1) / 2];
  const bool is_even = std::ssize(steps) + 1 == recording.times.size() &&
                       std::max(median - steps.front(), steps.back() - median) <= 0.01 * median;
  return is_even ? agreed_time_step(name, recording, 0, unit) : median;
}

/// `layout` with numbered names where it has none, once the recordings are known to fit it.
inline Layout checked_layout(Layout layout, const std::vector<Trajectory>& recordings,
                             Takes takes = {}) {
  check(layout);
  check_at_least("the number of recordings", std::ssize(recordings), 1);
  const auto fill = [](Names& names, std::string_view stem, Index columns, Index nodes) {
    if (names.empty()) {
      names = numbered(stem, (columns + nodes - 1) / nodes);
    }
  };
  fill(layout.states, "x", std::max<Index>(recordings[0].states.cols(), 1), layout.stencil.nodes());
  fill(layout.inputs, "u", recordings[0].inputs.cols(), nodes_of_inputs(layout));
  for (std::size_t i = 0; i < recordings.size(); ++i) {
    const Trajectory& recording = recordings[i];
    const std::string name = text("recordings[", i, "]");
    check_recording(name, recording, layout);
    check_finite_recording(name, recording, layout, takes);
    layout.time_step = (takes.uneven_times ? usual_time_step : agreed_time_step)(
        name, recording, layout.time_step, layout.time_unit);
  }
  check_state_space(layout);
  if (layout.target == Target::rate && layout.time_step == 0) {
    refuse(
        "layout.target is rate, but the time step is unknown; expected layout.time_step, or "
        "recordings with times");
  }
  return layout;
}

}  // namespace modcomb::detail
