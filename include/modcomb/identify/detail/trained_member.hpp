#pragma once

// Turns the weights that a trainer has reached into a model that can run by itself.

#include <algorithm>
#include <modcomb/identify/detail/experiment.hpp>
#include <modcomb/identify/detail/network_training.hpp>
#include <modcomb/identify/member_models.hpp>
#include <string>
#include <utility>

namespace modcomb::detail {

/// The same linear model with a further state for each output, which is added to it and fades by
/// `pole`.
inline ShallowWeights with_offsets(const ShallowWeights& plain, Index order, double pole) {
  const Index outputs = plain.outputs() - order;
  ShallowWeights weights = plain;
  const Eigen::MatrixXd wider = with_zero_columns(plain.readout, order, outputs);
  weights.readout = with_zero_columns(wider.transpose(), 1 + order, outputs).transpose();
  for (Index i = 0; i < outputs; ++i) {
    weights.readout(1 + order + i, order + i) = pole;
    weights.readout(1 + order + i, order + outputs + i) = 1;
  }
  return weights;
}

/// Its units are held beyond the states that it has seen. If `has_offsets`, each run estimates the
/// present size of a drifting disturbance from its given rows.
inline Member member_of(const RolloutTrainer& trainer, const Experiment& experiment,
                        std::string label, bool has_offsets = false) {
  const Index order = trainer.settings().order;
  ShallowWeights weights = trainer.weights();
  Eigen::MatrixXd samples = trainer.samples();
  if (samples.rows() == 0) {
    samples = Eigen::MatrixXd::Zero(1, weights.inputs());
  }
  weights.hold_beyond(samples);
  Eigen::MatrixXd states = samples.leftCols(order);
  const Eigen::MatrixXd errors = errors_at(trainer, samples);
  double noise = std::sqrt(trainer.variance());
  if (has_offsets) {
    weights = with_offsets(weights, order, trainer.settings().weighting.prefilter.r);
    states = joined_columns(states, zero_where_missing(errors, errors));
    label += " and an offset";
  } else if (!trainer.segments().empty()) {
    noise = effective_noise(errors, experiment.given);
  }
  return {NetworkModel(ShallowNetwork::of(std::move(weights)),
                       StateSpaceFit{experiment.signals, StatePrior(states, std::min(1.0, noise))}),
          std::move(label)};
}

}  // namespace modcomb::detail
