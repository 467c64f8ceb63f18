#pragma once

// A model with hidden states: [x[k+1], y[k]] = learner(x[k], u[k]), where only y is measured.
//
//     StateSpaceModel model{AcceleratedCombiner{LeastSquares{Monomials{1}}, ShallowNetwork{}},
//                           {.order = 4}};
//     model.fit(recording);
//     const Rollout run = model.free_run(test, 50);  // x is estimated from 50 rows

#include <concepts>
#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/identify/detail/state_space_start.hpp>
#include <modcomb/identify/state_space_options.hpp>
#include <modcomb/systems/error_survey.hpp>
#include <modcomb/systems/free_run.hpp>
#include <modcomb/systems/learned_system.hpp>
#include <modcomb/systems/learner_holder.hpp>
#include <modcomb/systems/linear_system.hpp>
#include <modcomb/systems/resting_point.hpp>
#include <modcomb/training/refine.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb {

/// Learns hidden states and an output map with any learner, which sees standardised numbers: from
/// [x, u] it gives [next x, y]. It owns the learner; `std::ref` lends one. Recordings that do not
/// suit the options throw `InvalidArgument` and leave the last fit as it was. So does any
/// prediction before a fit.
template <Projector L>
class StateSpaceModel : public detail::bases::LearnerHolder<L> {
  using Holder = detail::bases::LearnerHolder<L>;
  using Holder::learner_;

 public:
  explicit StateSpaceModel(L learner, StateSpaceOptions options = {})
      : Holder(std::move(learner)), options_(std::move(options)) {
    detail::check(options_);
  }

  /// Internal: one whose learner was trained elsewhere.
  StateSpaceModel(L learner, detail::StateSpaceFit fit)
      : Holder(std::move(learner)),
        options_{fit.order(), fit.signals.outputs, fit.signals.inputs, {}, fit.signals.limits},
        fit_(std::move(fit)) {}

  /// Finds a linear model by a subspace method and trains it on rollouts, fits the learner to that
  /// model's states, and then refines all of the learner that is `Refinable`. A `ShallowNetwork` is
  /// instead added to the linear model, and trained with a weight decay.
  RefineSummary fit(const std::vector<Trajectory>& recordings) {
    detail::StateSpaceStart start(recordings, options_);
    const Index given = default_given() - detail::longest_of(options_.dead_times);
    RefineSummary summary;
    if constexpr (std::same_as<detail::Unwrapped<L>, ShallowNetwork>) {
      summary = start.train(this->learner(), options_.max_iterations, given);
      fit_ = start.fit;
    } else {
      summary = fit_and_refine(start, recordings);
    }
    if (is_fitted()) {
      fit_->training = detail::statistics_of_runs(without_dead_times(), start.late, given);
    }
    return summary;
  }

  template <std::same_as<Trajectory> One>
  RefineSummary fit(const One& recording) {
    return fit(std::vector<Trajectory>{recording});
  }

  // The functions of free_run.hpp, as members.

  [[nodiscard]] Rollout simulate(const Eigen::MatrixXd& history, Index steps,
                                 const Eigen::MatrixXd& inputs = {}) const {
    return modcomb::simulate(*this, history, steps, inputs);
  }

  [[nodiscard]] Rollout free_run(const Trajectory& recording,
                                 std::optional<Index> given = {}) const {
    return modcomb::free_run(*this, recording, given);
  }

  [[nodiscard]] Eigen::MatrixXd estimate_states(const Trajectory& recording) const {
    return modcomb::estimate_states(*this, recording);
  }

  /// The tangent of the whole model where it rests under the mean inputs of its training.
  [[nodiscard]] LinearSystem linear_part() const {
    detail::check_fitted(is_fitted(), "linear_part");
    // Two rows stand for the training data: three deviations below their means, and three above.
    const auto extremes = [](const detail::Standardiser& scale) {
      Eigen::MatrixXd rows(2, scale.means.size());
      for (Index i = 0; i < rows.cols(); ++i) {
        rows(0, i) = scale.means(i) - 3 * scale.deviations(i);
        rows(1, i) = scale.means(i) + 3 * scale.deviations(i);
      }
      return rows;
    };
    const Samples rest = detail::resting_point(
        detail::describe(*this),
        {extremes(fit_->signals.of_outputs), extremes(fit_->signals.of_inputs)}, default_given());
    return linearise(*this, rest.y.row(0), rest.x.row(0));
  }

  [[nodiscard]] const StateSpaceOptions& options() const { return options_; }
  [[nodiscard]] bool is_fitted() const { return fit_ && detail::fit_state(learner_).is_fitted; }

  // As a system in time; see system.hpp.

  [[nodiscard]] SystemDescription description() const {
    detail::check_fitted(is_fitted(), "a prediction");
    SystemDescription system = fit_->description(
        detail::sample_function_of(learner_, inputs(), outputs()), options_.dead_times);
    system.layout.time_unit = options_.time_unit;
    return system;
  }

  [[nodiscard]] Index default_given() const {
    return detail::longest_of(options_.dead_times) + 10 + 5 * options_.order;
  }

  /// Internal.
  [[nodiscard]] detail::LearnedSystem learned_system() const {
    const detail::Signals& signals = fit_->signals;
    return {[this](const SampleFunction& function) {
              return fit_->description(function, options_.dead_times);
            },
            true, signals.standardised_limits(),
            [&signals](Trajectory recording) {
              recording.inputs.conservativeResize(recording.states.rows(),
                                                  recording.inputs.cols());  // if it has none
              return signals.standardised({std::move(recording)})[0];
            },
            signals.of_outputs.deviations};
  }

  [[nodiscard]] auto owned_copy() const requires std::copy_constructible<L> {
    StateSpaceModel<detail::OwnedCopy<L>> copy(detail::owned_copy(learner_), options_);
    copy.fit_ = fit_;
    return copy;
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("StateSpaceModel");
    file("options", options_);
    file("learner", this->learner());
    file("fit", fit_);
    detail::check(options_);
    if (Archive::is_loading && fit_) {
      detail::check_length("a state of its prior", fit_->order(), options_.order);
      detail::check_fitted_sizes(detail::fit_state(learner_), inputs(), outputs());
      if (is_fitted()) {
        static_cast<void>(detail::describe(*this));
      }
    }
  }

 private:
  template <Projector>
  friend class StateSpaceModel;

  [[nodiscard]] Index inputs() const { return options_.order + std::ssize(fit_->signals.inputs); }
  [[nodiscard]] Index outputs() const { return options_.order + std::ssize(fit_->signals.outputs); }

  [[nodiscard]] SystemDescription without_dead_times() const {
    SystemDescription system = detail::describe(*this);
    system.dead_times.clear();
    return system;
  }

  RefineSummary fit_and_refine(detail::StateSpaceStart& start,
                               const std::vector<Trajectory>& recordings) {
    const Samples samples = start.linear_samples();
    detail::check_fit_accepts<L>(samples.x.cols(), samples.y.cols());
    fit_.reset();
    static_cast<void>(this->learner().fit(detail::in_precision<ScalarOf<L>>(samples.x),
                                          detail::in_precision<ScalarOf<L>>(samples.y)));
    fit_ = start.fit;
    RefineSummary summary;
    if constexpr (Refinable<L>) {
      if (is_fitted() && this->parameters().size() > 0) {
        std::vector<Trajectory> complete = recordings;
        detail::complete_recordings(complete, options_.outputs, options_.inputs);
        summary = refine(*this, complete, {}, start.refine_options(options_, default_given()));
        renew_prior(start, summary.error_after);
      }
    }
    return summary;
  }

  /// Training has moved the states and lowered the error.
  void renew_prior(const detail::StateSpaceStart& start, double error) {
    const SystemDescription system = without_dead_times();
    std::vector<Trajectory> runs;
    runs.reserve(start.late.size());
    for (const Trajectory& recording : start.late) {
      runs.push_back({detail::states_along(system, recording)});
    }
    if (!start.unstable_horizon && std::isfinite(error)) {
      fit_->prior = detail::StatePrior(detail::stacked(runs, &Trajectory::states), error);
    }
  }

  StateSpaceOptions options_;
  std::optional<detail::StateSpaceFit> fit_;
};

template <class L>
StateSpaceModel(L, StateSpaceOptions = {}) -> StateSpaceModel<detail::Checked<L>>;

}  // namespace modcomb
