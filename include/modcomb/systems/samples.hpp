#pragma once

// From recordings to the samples that a learner is fitted to.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/data/recording_checks.hpp>
#include <modcomb/data/trajectory.hpp>
#include <modcomb/systems/layout_rows.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb {

namespace detail {

/// The slope of a step is the rate in its middle, to second order.
inline void centre_rate(const Layout& layout, const Trajectory& recording, Index k,
                        Samples& samples, Index row) {
  const Index states = samples.y.cols();
  const double duration =
      fixed_steps(layout, duration_after(recording.times, k).value_or(layout.time_step)).duration;
  for (Index i = 0; i < states; ++i) {
    samples.x(row, i) += samples.y(row, i) / 2;
    samples.y(row, i) /= duration;
  }
  for (Index i = 0; layout.sampled_inputs && i < recording.inputs.cols(); ++i) {
    samples.x(row, states + i) = (recording.inputs(k, i) + recording.inputs(k + 1, i)) / 2;
  }
}

inline Samples samples_of(const std::vector<Trajectory>& recordings, const Layout& layout) {
  const Index nodes = layout.stencil.nodes();
  Index steps = 0;
  for (const Trajectory& recording : recordings) {
    check_width("a recording's states, hidden ones included,", recording.states, layout.states,
                nodes);
    steps += std::max<Index>(0, recording.states.rows() - layout.history());
  }
  Samples samples = blank_samples(layout, steps * nodes);
  Index row = 0;
  for (const Trajectory& recording : recordings) {
    const Eigen::MatrixXd& states = recording.states;
    for (Index k = layout.history() - 1; k + 1 < states.rows(); ++k, row += nodes) {
      write_step(layout, states, recording.inputs, k, samples, row);
      for (Index i = 0; i < states.cols(); ++i) {
        samples.y(row + i % nodes, i / nodes) =
            states(k + 1, i) - (layout.target != Target::next_state ? states(k, i) : 0);
      }
      if (layout.target == Target::rate) {
        centre_rate(layout, recording, k, samples, row);
      }
    }
  }
  return samples;
}

inline Samples samples_at(const Samples& samples, const Columns& rows) {
  const auto chosen = [&](const Eigen::MatrixXd& all) {
    return all.rows() > 0 ? Eigen::MatrixXd(all(rows, Eigen::seqN(0, all.cols()))) : all;
  };
  return {chosen(samples.x), chosen(samples.y), chosen(samples.x_end)};
}

/// Without the samples that read a missing value, or whose step takes no time.
inline Samples measured_samples(Samples samples) {
  if (is_finite(samples.x) && is_finite(samples.y) && is_finite(samples.x_end)) {
    return samples;
  }
  Columns kept;
  for (Index row = 0; row < samples.x.rows(); ++row) {
    if (samples.x.row(row).allFinite() && samples.y.row(row).allFinite() &&
        (samples.x_end.rows() == 0 || samples.x_end.row(row).allFinite())) {
      kept.push_back(row);
    }
  }
  return samples_at(samples, kept);
}

/// What a one-step fit takes.
inline Takes takes_of(const Layout& layout) { return {true, layout.target == Target::rate}; }

}  // namespace detail

/// A sample for each step within a recording that has enough history, and for each node. Steps
/// that lack a measurement are left out.
inline Samples make_samples(const std::vector<Trajectory>& recordings, const Layout& layout = {}) {
  return detail::measured_samples(detail::samples_of(
      recordings, detail::checked_layout(layout, recordings, detail::takes_of(layout))));
}

}  // namespace modcomb
