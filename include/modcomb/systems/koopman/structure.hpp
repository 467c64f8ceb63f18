#pragma once

// The four structures of a `KoopmanModel`, and its options.

#include <modcomb/combine/options.hpp>
#include <modcomb/core/matrix.hpp>

namespace modcomb {

/// How the next lifted state follows from z, the controls c and the external inputs e.
enum class Structure {
  linear,     ///< K z + B c + C e
  hybrid_1,   ///< K(e) z + B c
  hybrid_2,   ///< K z + B(e) c
  nonlinear,  ///< K(e, c) z; the only one whose control problem is not convex
};

struct KoopmanModelOptions {
  /// How many of the last input columns are external. Those before them are the controls.
  Index externals = 0;
  /// Whether the dictionaries see their arguments scaled to [0, 1] by their range in training.
  /// Turn it off for features in physical units. A `NeuralDictionary` always scales by itself.
  bool scale = true;
  /// The controls at which they have no effect, whatever e; zero if empty. B multiplies c minus
  /// these.
  Eigen::VectorXd neutral_controls = {};
  double ridge = 0;  ///< of the least-squares parts, on standardised values
  CombinerOptions combiner = {};

  template <class Archive>
  void archive(Archive& file) {
    file("externals", externals);
    file.require(externals >= 0, "externals of at least 0");
    file("scale", scale);
    file("neutral_controls", neutral_controls);
    file("ridge", ridge);
    file("combiner", combiner);
  }
};

}  // namespace modcomb
