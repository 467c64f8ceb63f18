#pragma once

// A nonlinear state-space model in training, with the settings that the search has chosen for it.

#include <algorithm>
#include <array>
#include <modcomb/identify/detail/network_choice.hpp>
#include <modcomb/identify/detail/network_training.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

class ModelInTraining {
 public:
  /// The experiment and the linear search must outlive it. It has no segments yet.
  ModelInTraining(const Experiment& experiment, const LinearSearch& linear, std::size_t fold,
                  const NetworkChoice& choice, std::uint64_t seed)
      : experiment_(&experiment),
        linear_(&linear),
        fold_(fold),
        choice_(choice),
        start_(entry().starts[fold]),
        trainer_(trainer_from(start_.weights, seed)) {}

  /// The same model with other settings, and perhaps more units or a state more. It has no segments
  /// yet.
  [[nodiscard]] ModelInTraining changed(const NetworkChoice& choice, std::uint64_t seed) const {
    ModelInTraining other = *this;
    other.choice_ = choice;
    ShallowWeights weights = trainer_.weights();
    if (const Index order = start_.order(); choice.added_states > choice_.added_states) {
      const double rms_change = start_.rms_changes(0);  // the fastest
      weights = grown(weights, order, 1 - rms_change / 2);
      other.start_.weights = grown(start_.weights, order, 1 - rms_change / 2);
      other.start_.rms_changes.conservativeResize(order + 1);
      other.start_.rms_changes(order) = rms_change;
    }
    other.trainer_ = other.trainer_from(weights, seed);
    return other;
  }

  [[nodiscard]] const NetworkChoice& choice() const { return choice_; }
  [[nodiscard]] std::size_t fold() const { return fold_; }
  [[nodiscard]] RolloutTrainer& trainer() { return trainer_; }

  /// Takes these standardised recordings as its training data. They must outlive the training.
  void take(const std::vector<Trajectory>& recordings, bool is_long = false) {
    trainer_.cut(recordings,
                 experiment_->segment_rows(
                     is_long || choice_.at[NetworkChoice::is_long] == 1 ? 16'384 : 1024));
  }

  [[nodiscard]] Member member() const {
    constexpr std::array<const char*, 3> shapes{"sigmoid", "softplus", "cubic"};
    return member_of(trainer_, *experiment_,
                     text(linear_label(start_.order()), ", plus ", choice_.unit_count(), " ",
                          shapes.at(choice_.at[NetworkChoice::shape]), " units",
                          choice_.at[NetworkChoice::sees_inputs] == 1 ? "" : " of the states"));
  }

 private:
  [[nodiscard]] const LinearEntry& entry() const {
    return linear_->best_of_order(
        linear_->entries[choice_.at[NetworkChoice::order]].settings.order);
  }

  [[nodiscard]] RolloutTrainer trainer_from(const ShallowWeights& smaller,
                                            std::uint64_t seed) const {
    const Experiment& experiment = *experiment_;
    const Index order = start_.order();
    ShallowWeights weights = with_units(
        smaller,
        {choice_.unit_count(), static_cast<UnitShape>(choice_.at[NetworkChoice::shape]), seed},
        order + choice_.at[NetworkChoice::sees_inputs] * experiment.inputs());
    TrainerSettings settings = entry().settings;
    settings.order = order;
    settings.has_feedthrough = settings.has_feedthrough ||
                               linear_->best().settings.has_feedthrough ||
                               (linear_->has_feedthrough && !experiment.is_closed_loop);
    settings.weighting.prefilter =
        choice_.at[NetworkChoice::is_filtered] == 1 ? linear_->prefilter : Prefilter{};
    if (!experiment.unstable_horizon) {  // a stable plant keeps a stable linear part
      settings.most_radius = std::max(spectral_radius(transition_of(start_.weights, order)),
                                      1 - 0.1 / static_cast<double>(experiment.rows));
    }
    set_prior(weights, start_, NetworkChoice::decays.at(choice_.at[NetworkChoice::decay]),
              settings);
    return {std::move(weights), std::move(settings)};
  }

  const Experiment* experiment_;
  const LinearSearch* linear_;
  std::size_t fold_;
  NetworkChoice choice_;
  LinearStart start_;  // with the added states
  RolloutTrainer trainer_;
};

}  // namespace modcomb::detail
