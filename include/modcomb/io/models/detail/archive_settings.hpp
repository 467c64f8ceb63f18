#pragma once

// Options, layouts and networks in a model file.

#include <iterator>
#include <modcomb/combine/options.hpp>
#include <modcomb/control/structure.hpp>
#include <modcomb/dynamics/layout.hpp>
#include <modcomb/io/models/detail/archive_values.hpp>
#include <modcomb/learners/least_squares_options.hpp>
#include <modcomb/neural/detail/operator_regression.hpp>
#include <vector>

namespace modcomb::detail {

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, Interval& interval) {
  file("lower", interval.lower);
  file("upper", interval.upper);
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, LeastSquaresOptions& options) {
  file("ridge", options.ridge);
  file("weights", options.weights);
  file("lower", options.lower);
  file("upper", options.upper);
  file("terms", options.terms);
  file("threshold", options.threshold);
  check(options);
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, CombinerOptions& options) {
  file("tolerance", options.tolerance);
  file("max_iterations", options.max_iterations);
  file("residual_tolerance", options.residual_tolerance);
  file("step_tolerance", options.step_tolerance);
  file.choice("first", options.first, {"g", "h"});
  file.choice("acceleration", options.acceleration, {"automatic", "anderson", "line_search"});
  file("history_limit_bytes", options.history_limit_bytes);
  file("patience", options.patience);
  check(options);
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, KoopmanModelOptions& options) {
  file("externals", options.externals);
  file.require(options.externals >= 0, "externals of at least 0");
  file("scale", options.scale);
  file("neutral_controls", options.neutral_controls);
  file("ridge", options.ridge);
  file("combiner", options.combiner);
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, Architecture& architecture) {
  file("hidden", architecture.hidden);
  file.choice("activation", architecture.activation, {"relu", "tanh"});
  file("residual", architecture.residual);
  check(architecture);
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, NeuralOptions& options) {
  file("architecture", options.architecture);
  file("solve_last_layer", options.solve_last_layer);
  TrainingOptions& training = options.training;
  file("epochs", training.epochs);
  file("epochs_per_sweep", training.epochs_per_sweep);
  file("batch_size", training.batch_size);
  file("step_size", training.step_size);
  file("final_step_size", training.final_step_size);
  file("validation_fraction", training.validation_fraction);
  file("patience", training.patience);
  file("seed", training.seed);
  check(training);
}

template <bool Loading, Real Scalar>
void archive_value(JsonArchive<Loading>& file, Network<Scalar>& network) {
  Index inputs = network.inputs();
  Index outputs = network.outputs();
  Architecture architecture = network.architecture();
  Vector<Scalar> parameters = network.parameters();
  file("inputs", inputs);
  file("outputs", outputs);
  file("architecture", architecture);
  file("parameters", parameters);
  if constexpr (Loading) {
    // Counted before anything of that size is allocated.
    double count = 0;
    auto below = static_cast<double>(inputs);
    for (const Index width : architecture.hidden) {
      count += static_cast<double>(width) * (std::exchange(below, static_cast<double>(width)) + 1);
    }
    count += static_cast<double>(outputs) * (below + 1);
    file.require(count == static_cast<double>(parameters.size()), text(count, " parameters"));
    network = Network<Scalar>(inputs, outputs, architecture);
    network.parameters() = parameters;
  }
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, Boundary& boundary) {
  file.choice("kind", boundary.kind, {"fixed", "mirrored", "periodic"});
  file("value", boundary.value);
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, Axis& axis) {
  file("nodes", axis.nodes);
  file.require(axis.nodes < (1 << 24), "fewer than 16,777,216 nodes");
  file("spacing", axis.spacing);
  file("boundary", axis.boundary);
  file("upper_boundary", axis.upper_boundary);
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, Stencil& stencil) {
  std::vector<Axis> axes = stencil.axes();
  archive_value(file, axes);
  file.require(axes.size() <= 2, "at most two axes");
  if constexpr (Loading) {
    stencil = axes.empty() ? Stencil{}
                           : (axes.size() == 1 ? Stencil(axes[0]) : Stencil(axes[0], axes[1]));
  }
}

template <bool Loading>
void archive_value(JsonArchive<Loading>& file, Layout& layout) {
  file("states", layout.states);
  file("inputs", layout.inputs);
  file("delays", layout.delays);
  file("input_delays", layout.input_delays);
  file.require(layout.history() < (1 << 24), "fewer than 16,777,216 delays");
  file("feedthrough", layout.feedthrough);
  file.choice("target", layout.target, {"next_state", "increment", "rate"});
  file("stencil", layout.stencil);
  file("distributed_inputs", layout.distributed_inputs);
  file.choice("scheme", layout.scheme, {"forward", "backward", "central"});
  file("sampled_inputs", layout.sampled_inputs);
  file("time_step", layout.time_step);
  file("substeps", layout.substeps);
  file("limits", layout.limits);
  file("hidden", layout.hidden);
  check(layout);
}

}  // namespace modcomb::detail
