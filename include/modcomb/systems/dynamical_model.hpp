#pragma once

// Any learner as a system in time: it is fitted to recordings, and predicts many steps.

#include <concepts>
#include <exception>
#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/equation_text.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/systems/detail/fitted_layout.hpp>
#include <modcomb/systems/detail/grid_stepper.hpp>
#include <modcomb/systems/error_survey.hpp>
#include <modcomb/systems/fit_steps.hpp>
#include <modcomb/systems/free_run.hpp>
#include <modcomb/systems/learned_system.hpp>
#include <modcomb/systems/learner_holder.hpp>
#include <modcomb/systems/samples.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb {

/// Makes samples of recordings as its `Layout` says, fits the learner to them, and runs it forward.
/// It owns the learner; `std::ref` lends one. Recordings that do not suit the layout throw
/// `InvalidArgument` and leave the last fit as it was. So does any prediction before a fit.
template <Projector L>
class DynamicalModel : public detail::bases::LearnerHolder<L> {
  using Holder = detail::bases::LearnerHolder<L>;
  using Holder::learner_;

 public:
  explicit DynamicalModel(L learner, Layout layout = {})
      : Holder(std::move(learner)), given_layout_(std::move(layout)) {
    detail::check(given_layout_);
  }

  /// Passes the observers on, and returns what the learner's `fit` does.
  template <class... Observers>
  auto fit(const std::vector<Trajectory>& recordings, Observers&&... observers) {
    Samples samples;
    detail::FittedLayout fit = prepare(recordings, samples);
    const auto train = [&] {
      return detail::fit_steps(learner_, samples, fit.layout.target, observers...);
    };
    if constexpr (std::is_void_v<decltype(train())>) {
      train();
      keep(std::move(fit), samples, recordings);
    } else {
      auto result = train();
      if constexpr (std::same_as<decltype(result), FitSummary>) {
        result.warnings.insert(result.warnings.end(), fit.warnings.begin(), fit.warnings.end());
      }
      keep(std::move(fit), samples, recordings);
      return result;
    }
  }

  template <std::same_as<Trajectory> One, class... Observers>
  auto fit(const One& recording, Observers&&... observers) {
    return fit(std::vector<Trajectory>{recording}, observers...);
  }

  /// Internal: readies a model for training on rollouts. A learner that predicts without a fit, as
  /// `Physics` does, keeps the values that it was given.
  void prepare_for_rollouts(const std::vector<Trajectory>& recordings) {
    if (offers::State<detail::Unwrapped<L>> && detail::fit_state(learner_).is_fitted) {
      Samples samples;
      detail::FittedLayout fit = prepare(recordings, samples);
      keep(std::move(fit), samples, recordings);
    } else {
      static_cast<void>(fit(recordings));
    }
  }

  // The functions of free_run.hpp, as members.

  [[nodiscard]] Rollout simulate(const Eigen::MatrixXd& history, Index steps,
                                 const Eigen::MatrixXd& inputs = {}) const {
    return modcomb::simulate(fitted("simulate"), history, steps, inputs);
  }

  [[nodiscard]] Rollout free_run(const Trajectory& recording,
                                 std::optional<Index> given = {}) const {
    return modcomb::free_run(fitted("free_run"), recording, given);
  }

  [[nodiscard]] Eigen::MatrixXd estimate_states(const Trajectory& recording) const {
    return modcomb::estimate_states(fitted("estimate_states"), recording);
  }

  [[nodiscard]] Rollout predict_ahead(const Trajectory& recording, Index horizon) const {
    return modcomb::predict_ahead(fitted("predict_ahead"), recording, horizon);
  }

  /// False before a fit, and after one that left the learner without a model, as NaN does.
  [[nodiscard]] bool is_fitted() const { return fit_ && detail::fit_state(learner_).is_fitted; }

  /// After a fit, its states and inputs all have names.
  [[nodiscard]] const Layout& layout() const { return fit_ ? fit_->layout : given_layout_; }

  /// Keeps how the data of the last fit were read, such as the `format` of their `MeasuredData`.
  void set_log_format(const LogFormat& format) {
    detail::check_fitted(fit_.has_value(), "set_log_format");
    detail::check_not_negative("format.time_unit", format.time_unit);
    fit_->log = format;
    fit_->layout.time_unit = format.time_unit > 0 ? format.time_unit : layout().time_unit;
  }

  /// What the recordings of the last fit cannot teach about the inputs, or say against the limits.
  [[nodiscard]] const std::vector<std::string>& warnings() const {
    return fitted("warnings").fit_->warnings;
  }

  /// The names of the learner's columns, for an `equation`.
  [[nodiscard]] EquationOptions names() const {
    return detail::equation_names(fitted("names").layout());
  }

  /// The learner's equations, in the layout's names.
  [[nodiscard]] std::string equation(EquationOptions options = {}) const {
    const EquationOptions own = names();
    options.inputs = options.inputs.empty() ? own.inputs : options.inputs;
    options.outputs = options.outputs.empty() ? own.outputs : options.outputs;
    return detail::write_equations(
        detail::equation_terms_of(learner_, options.inputs, std::ssize(own.outputs), "f"), options);
  }

  // As a system in time; see system.hpp.

  [[nodiscard]] SystemDescription description() const {
    SystemDescription system{fitted("a prediction").layout()};
    system.output_weights = fit_->weights;
    system.training = fit_->training;
    system.log = fit_->log;
    system.dynamics = detail::sample_function_of(learner_, detail::sample_columns(layout()),
                                                 std::ssize(layout().states));
    system.has_black_box = fit_->has_black_box;
    if (layout().scheme == TimeScheme::central) {
      system.midpoint_part = detail::midpoint_part_of(learner_, detail::sample_columns(layout()),
                                                      std::ssize(layout().states));
    }
    if (layout().stencil.nodes() > 1) {
      system.simulate = [this](const auto& history, Index steps, const auto& inputs) {
        return detail::GridStepper(
                   layout(), [this](Samples& step) { return predict_step(step); },
                   detail::epsilon_of<Scalar>, fit_->field_sizes, inputs)
            .run(history, steps);
      };
    }
    return system;
  }

  [[nodiscard]] Index default_given() const { return detail::default_given(layout()); }

  /// Internal.
  [[nodiscard]] detail::LearnedSystem learned_system() const {
    return {[this](SampleFunction function) {
      SystemDescription system = description();
      system.dynamics = std::move(function);
      return system;
    }};
  }

  [[nodiscard]] auto owned_copy() const requires std::copy_constructible<L> {
    DynamicalModel<detail::OwnedCopy<L>> copy(detail::owned_copy(learner_), given_layout_);
    copy.fit_ = fit_;
    return copy;
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("DynamicalModel");
    file("layout", given_layout_);
    file("learner", this->learner());
    file("fit", fit_);
    if (Archive::is_loading && fit_) {
      detail::check_same_layout(given_layout_, layout());
      detail::check_fitted_sizes(detail::fit_state(learner_), detail::sample_columns(layout()),
                                 std::ssize(layout().states));
      // Now that two entries agree on the width, a dictionary of the user's can be tried on it.
      if (is_fitted()) {
        static_cast<void>(detail::describe(*this));
      }
    }
  }

 private:
  using Scalar = ScalarOf<L>;

  template <Projector>
  friend class DynamicalModel;

  [[nodiscard]] const DynamicalModel& fitted(std::string_view caller) const {
    detail::check_fitted(fit_.has_value(), caller);
    return *this;
  }

  /// Checks the recordings, and sets `samples` to their steps. These are the measured ones, unless
  /// too few are left and the known physics have to fill in.
  [[nodiscard]] detail::FittedLayout prepare(const std::vector<Trajectory>& recordings,
                                             Samples& samples) const {
    const Layout layout =
        detail::checked_layout(given_layout_, recordings, detail::takes_of(given_layout_));
    bool fills_in = !layout.hidden.empty();
    if (!fills_in) {
      samples = detail::measured_samples(detail::samples_of(recordings, layout));
      fills_in = samples.x.rows() <= samples.x.cols() && layout.stencil.nodes() == 1 &&
                 detail::has_missing_values(recordings);
    }
    if (fills_in) {
      samples = detail::measured_samples(detail::samples_of(completed(recordings, layout), layout));
    }
    detail::FittedLayout fit = detail::fitted_layout(layout, recordings, samples);
    fit.has_black_box = detail::has_black_box(learner_);
    if (fills_in && layout.hidden.empty()) {
      fit.warnings.emplace_back(
          "hardly any step has all its values measured, so the one-step fit is only a start for "
          "refine or fit_rollouts");
    }
    return fit;
  }

  void keep(detail::FittedLayout fit, const Samples& samples,
            const std::vector<Trajectory>& recordings) {
    fit_ = std::move(fit);
    if (is_fitted() && layout().stencil.nodes() == 1) {
      fit_->training =
          detail::statistics_of_steps(layout(), samples, recordings, [&](Samples step) {
            try {
              return predict_step(step) ? step.y : Eigen::MatrixXd{};
            } catch (const std::exception&) {  // the fit itself has worked, and stands
              return Eigen::MatrixXd{};
            }
          });
    }
  }

  /// With the hidden states and missing values that the learner's known physics imply.
  [[nodiscard]] std::vector<Trajectory> completed(std::vector<Trajectory> recordings,
                                                  const Layout& layout) const {
    const SystemDescription prior{layout, detail::prior_of(learner_, detail::sample_columns(layout),
                                                           std::ssize(layout.states))};
    for (Trajectory& recording : recordings) {
      recording.states = detail::states_along(prior, recording);
    }
    return recordings;
  }

  /// A `GridStepper::Predict`.
  bool predict_step(Samples& step) const {
    const Matrix<Scalar>& x = detail::in_precision<Scalar>(step.x);
    const Matrix<Scalar>& x_end = detail::in_precision<Scalar>(step.x_end);
    if (!detail::is_finite(x) || !detail::is_finite(x_end)) {
      return false;
    }
    step.y = detail::evaluate<double>(detail::predict_step(learner_, x, x_end));
    return true;
  }

  Layout given_layout_;
  std::optional<detail::FittedLayout> fit_;
};

template <class L>
DynamicalModel(L, Layout = {}) -> DynamicalModel<detail::Checked<L>>;

}  // namespace modcomb
