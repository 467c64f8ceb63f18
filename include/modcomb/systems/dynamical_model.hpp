#pragma once

// Any learner as a system in time: it is fitted to recordings, and predicts many steps.

#include <concepts>
#include <exception>
#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/equation_text.hpp>
#include <modcomb/core/fitted_sizes.hpp>
#include <modcomb/systems/detail/fitted_layout.hpp>
#include <modcomb/systems/detail/stepper.hpp>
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
    const Layout layout = detail::checked_layout(given_layout_, recordings);
    const Samples samples = layout.hidden.empty()
                                ? detail::samples_of(recordings, layout)
                                : detail::samples_of(completed(recordings, layout), layout);
    detail::FittedLayout fit = detail::fitted_layout(layout, recordings, samples);
    const auto train = [&] {
      return detail::fit_steps(learner_, samples, layout.target, observers...);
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
    if (!detail::has_plain_steps(layout())) {
      system.simulate = [this](const auto& history, Index steps, const auto& inputs) {
        return detail::Stepper(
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

  void keep(detail::FittedLayout fit, const Samples& samples,
            const std::vector<Trajectory>& recordings) {
    fit_ = std::move(fit);
    if (is_fitted() && detail::has_plain_steps(layout())) {
      fit_->training =
          detail::statistics_of_steps(layout(), samples, recordings, [&](const Eigen::MatrixXd& x) {
            try {
              Samples step{x, {}};
              return predict_step(step) ? step.y : Eigen::MatrixXd{};
            } catch (const std::exception&) {  // the fit itself has worked, and stands
              return Eigen::MatrixXd{};
            }
          });
    }
  }

  /// With the hidden states that the learner's known physics imply.
  [[nodiscard]] std::vector<Trajectory> completed(std::vector<Trajectory> recordings,
                                                  const Layout& layout) const {
    const SystemDescription prior{layout, detail::prior_of(learner_, detail::sample_columns(layout),
                                                           std::ssize(layout.states))};
    for (Trajectory& recording : recordings) {
      recording.states = detail::states_along(prior, recording);
    }
    return recordings;
  }

  /// A `Stepper::Predict`.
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
