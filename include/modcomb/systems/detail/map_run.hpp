#pragma once

// The free run of a discrete map whose outputs are its first states, as most regressions are. It
// gives what a `Stepper` does, but moves no past values about: the sample slides backwards
// through a buffer, so that each new state lands just before the older ones.

#include <algorithm>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/systems/description.hpp>

namespace modcomb::detail {

inline bool is_plain_map(const Layout& layout) {
  return layout.target != Target::rate && layout.scheme == TimeScheme::forward &&
         layout.hidden.empty() && layout.limits.empty();
}

/// The `steps` states after `history`. `dynamics` is a copy of the system's, to work in.
inline Rollout run_plain_map(const Layout& layout, SampleFunction& dynamics,
                             const Eigen::MatrixXd& history, Index steps,
                             const Eigen::MatrixXd& inputs) {
  using P = Packet<double, std::min(native_bytes, short_bytes)>;
  const Index states = history.cols();
  const Index window = states * layout.delays;
  const Index read_inputs = sample_columns(layout) - window;
  const Index width = std::ssize(layout.inputs);
  const Index newest = history.rows() - 1;
  // Short enough to stay in the cache.
  const Index lap = std::min<Index>(steps, 256);
  Buffer samples(lap * states + window + read_inputs + P::lanes);
  Buffer reversed_inputs(lap * width + read_inputs + P::lanes);
  for (Index i = 0; i < window; ++i) {
    samples[i] = history(newest - i / states, i % states);
  }
  Rollout run{Eigen::MatrixXd(steps, states), RolloutStatus::completed, {}};
  const bool adds = layout.target == Target::increment;
  for (Index first = 0; first < steps; first += lap) {
    const Index count = std::min(lap, steps - first);
    const Index last_input = newest + first + count - (layout.feedthrough ? 0 : 1);
    for (Index i = 0; i < width; ++i) {
      for (Index at = i, row = last_input; at < (count - 1) * width + read_inputs; at += width) {
        reversed_inputs[at] = inputs(row--, i);
      }
    }
    double* sample = samples.data() + count * states;
    std::copy_backward(samples.data(), samples.data() + window, sample + window);
    const double* step_inputs = reversed_inputs.data() + count * width;
    for (Index row = first; row < first + count; ++row, sample -= states) {
      step_inputs -= width;
      for (Index i = 0; i < read_inputs; i += P::lanes) {
        P::load(step_inputs + i).store(sample + window + i);
      }
      double* const next = sample - states;
      dynamics.evaluate(sample, next);
      double zero_if_finite = 0;
      for (Index i = 0; i < states; ++i) {
        if (adds) {
          next[i] += sample[i];
        }
        run.states(row, i) = next[i];
        zero_if_finite += 0 * next[i];
      }
      if (zero_if_finite != 0) {
        return {run.states.topRows(row), RolloutStatus::diverged, row + 1};
      }
    }
  }
  return run;
}

}  // namespace modcomb::detail
