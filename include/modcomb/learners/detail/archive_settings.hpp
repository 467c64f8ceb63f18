#pragma once

// The options of learners, and networks, in a model file.

#include <iterator>
#include <modcomb/combine/options.hpp>
#include <modcomb/core/archive/values.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/learners/least_squares_options.hpp>
#include <modcomb/learners/neural/neural_options.hpp>
#include <vector>

namespace modcomb::detail {

template <Direction Way>
void archive_value(FileArchive<Way>& file, LeastSquaresOptions& options) {
  file("ridge", options.ridge);
  file("weights", options.weights);
  file("lower", options.lower);
  file("upper", options.upper);
  file("terms", options.terms);
  file("threshold", options.threshold);
  check(options);
}

template <Direction Way>
void archive_value(FileArchive<Way>& file, CombinerOptions& options) {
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

template <Direction Way>
void archive_value(FileArchive<Way>& file, Architecture& architecture) {
  file("hidden", architecture.hidden);
  file.choice("activation", architecture.activation, {"relu", "tanh"});
  file("residual", architecture.residual);
  check(architecture);
}

template <Direction Way>
void archive_value(FileArchive<Way>& file, NeuralOptions& options) {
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

template <Direction Way, Real Scalar>
void archive_value(FileArchive<Way>& file, Network<Scalar>& network) {
  Index inputs = network.inputs();
  Index outputs = network.outputs();
  Architecture architecture = network.architecture();
  Vector<Scalar> parameters = network.parameters();
  file("inputs", inputs);
  file("outputs", outputs);
  file("architecture", architecture);
  file("parameters", parameters);
  if constexpr (Way == Direction::load) {
    check_column_count("inputs", inputs, 1);
    check_column_count("outputs", outputs, 1);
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

}  // namespace modcomb::detail
