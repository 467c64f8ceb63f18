#pragma once

// From a linear state-space model to one with hidden units. Their outer weights start at zero, so
// the model is at first exactly as good as the linear one.

#include <algorithm>
#include <modcomb/identify/detail/linear_start.hpp>
#include <modcomb/learners/shallow_network.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// So many rows of a long recording serve most steps of a training as well as all would.
inline constexpr Index sample_rows = 8192;

/// `smaller` with new units, up to `options.units` in all. They read the first `seen` of [x, u].
inline ShallowWeights with_units(const ShallowWeights& smaller,
                                 const ShallowNetworkOptions& options, Index seen) {
  Random random(options.seed);
  ShallowWeights weights{
      options.shape, Eigen::MatrixXd::Zero(1 + smaller.inputs() + options.units, smaller.outputs()),
      random_units(options.units, seen, random)};
  set_block(weights.readout, 0, 0, smaller.readout);
  if (smaller.units() > 0) {
    set_block(weights.hidden, 0, 0, smaller.hidden);
  }
  return weights;
}

/// Sets a prior for weights with the sizes of `prior`. It holds W near zero, by `decay`, and M
/// loosely near the linear model's. A slow state changes little in a step, so its weights are
/// measured by that change.
inline void set_prior(ShallowWeights prior, const LinearStart& start, double decay,
                      TrainerSettings& settings) {
  prior.set_parameters(Eigen::VectorXd::Zero(prior.size()));
  set_block(prior.readout, 0, 0, start.weights.readout);
  settings.anchor = prior.parameters();
  prior.set_parameters(Eigen::VectorXd::Constant(prior.size(), 0.1 * decay));
  for (Index i = 0; i < prior.outputs(); ++i) {
    const double rms_change = i < start.order() ? start.rms_changes(i) : 1;
    for (Index feature = 0; feature < prior.readout.rows(); ++feature) {
      prior.readout(feature, i) =
          (feature > prior.inputs() ? decay : 0.1) / (rms_change * rms_change);
    }
  }
  settings.stiffness = prior.parameters();
}

/// The measurements less the trainer's outputs, for each of its `samples`; NaN if missing.
inline Eigen::MatrixXd errors_at(const RolloutTrainer& trainer, const Eigen::MatrixXd& samples) {
  const Index order = trainer.settings().order;
  ShallowAtSample network(trainer.weights());
  Eigen::MatrixXd errors =
      Eigen::MatrixXd::Zero(samples.rows(), trainer.weights().outputs() - order);
  for (Index row = 0; const Segment& segment : trainer.segments()) {
    for (Index k = segment.newest; k < segment.newest + segment.rows(); ++k, ++row) {
      for (Index i = 0; i < samples.cols(); ++i) {
        network.sample()[i] = samples(row, i);
      }
      const double* const outputs = network.run() + order;
      for (Index i = 0; i < errors.cols(); ++i) {
        errors(row, i) = segment.recording->states(k, i) - outputs[i];
      }
    }
  }
  return errors;
}

/// How much an error tells of the state. Errors that follow one another with a correlation of r
/// tell as little as independent ones of (1 + r) / (1 - r) times the variance, and all the given
/// rows tell at least as much as one.
inline double effective_noise(const Eigen::MatrixXd& errors, Index given) {
  const double r = std::max(0.0, Prefilter::whitening({&errors}, false).r);
  return std::sqrt(measured_values(errors.reshaped()).array().square().mean() *
                   std::min(static_cast<double>(given), (1 + r) / (1 - r)));
}

}  // namespace modcomb::detail
