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
  for (Index i = 0; i < states; ++i) {
    samples.x(row, i) += samples.y(row, i) / 2;
    samples.y(row, i) /= layout.time_step;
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

}  // namespace detail

/// A sample for each step within a recording that has enough history, and for each node.
inline Samples make_samples(const std::vector<Trajectory>& recordings, const Layout& layout = {}) {
  return detail::samples_of(recordings, detail::checked_layout(layout, recordings));
}

}  // namespace modcomb
