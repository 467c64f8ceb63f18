#pragma once

// The settings of the learners that are networks.

#include <modcomb/core/training_options.hpp>
#include <modcomb/learners/neural/network.hpp>

namespace modcomb {

/// For `NeuralLearner` and `NeuralKoopman`, whose constructors check them.
struct NeuralOptions {
  Architecture architecture = {};
  TrainingOptions training = {};
  /// Whether each fit ends with a damped least-squares solve for the last layer.
  bool solve_last_layer = true;
};

}  // namespace modcomb
