#pragma once

#include <algorithm>
#include <concepts>
#include <iterator>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/projector.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/detail/equation_text.hpp>
#include <modcomb/dynamics/detail/excitation.hpp>
#include <modcomb/dynamics/detail/fit_steps.hpp>
#include <modcomb/dynamics/detail/segment.hpp>
#include <modcomb/dynamics/detail/stepper.hpp>
#include <modcomb/dynamics/layout.hpp>
#include <modcomb/dynamics/rollout.hpp>
#include <modcomb/dynamics/samples.hpp>
#include <modcomb/dynamics/trajectory.hpp>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace modcomb {

/// A learner as a dynamical system: it is fitted to recordings, and predicts many steps.
template <Projector L>
class DynamicalModel {
 public:
  explicit DynamicalModel(L learner, Layout layout = {})
      : learner_(std::move(learner)), given_layout_(std::move(layout)) {
    detail::check(given_layout_);
  }

  /// Passes the observers on, and returns what the learner's `fit` does.
  template <class... Observers>
  auto fit(const std::vector<Trajectory>& recordings, Observers&&... observers) {
    const Layout layout = detail::checked_layout(given_layout_, recordings);
    const Samples samples = layout.hidden.empty()
                                ? detail::samples_of(recordings, layout)
                                : detail::samples_of(completed(recordings, layout), layout);
    if (samples.x.rows() == 0) {
      detail::refuse("no recording is long enough for one step; expected at least ",
                     layout.history() + 1, " rows of states");
    }
    Fit fit{layout, detail::excitation_warnings(samples.x, layout),
            Eigen::VectorXd(samples.y.cols()), detail::state_weights(recordings, layout)};
    for (Index field = 0; field < samples.y.cols(); ++field) {
      fit.field_sizes(field) = samples.x.col(field).cwiseAbs().maxCoeff();
    }
    detail::warn_of_limits(recordings, layout, fit.warnings);
    const auto train = [&] {
      return detail::fit_steps(learner_, samples, layout.target, observers...);
    };
    if constexpr (std::is_void_v<decltype(train())>) {
      train();
      fit_ = std::move(fit);
    } else {
      auto result = train();
      if constexpr (std::same_as<decltype(result), FitSummary>) {
        result.warnings.insert(result.warnings.end(), fit.warnings.begin(), fit.warnings.end());
      }
      fit_ = std::move(fit);
      return result;
    }
  }

  template <std::same_as<Trajectory> One, class... Observers>
  auto fit(const One& recording, Observers&&... observers) {
    return fit(std::vector<Trajectory>{recording}, observers...);
  }

  /// The `steps` states after the last row of `history`. Row k of `inputs` acts from row k of
  /// `history`, and goes on past its end.
  [[nodiscard]] Rollout simulate(const Eigen::MatrixXd& history, Index steps,
                                 const Eigen::MatrixXd& inputs = {}) const {
    const Layout& layout = fitted("simulate").layout;
    detail::check_at_least("steps", steps, 0);
    detail::check_width("history", history, layout.states, layout.stencil.nodes());
    check_history("history has", history.rows());
    detail::check_finite("history", history);
    if (steps > 0) {
      detail::check_width("inputs", inputs, layout.inputs, detail::nodes_of_inputs(layout));
      const Index needed = detail::input_rows_needed(layout, history.rows() + steps);
      if (inputs.rows() < needed) {
        detail::refuse("inputs has ", inputs.rows(), " rows; expected at least ", needed, " for ",
                       history.rows(), " given states and ", steps, " steps");
      }
      detail::check_finite_rows("inputs", inputs, needed);
    }
    std::optional<detail::Simulator> simulator;
    return run(simulator, history, steps, inputs);
  }

  /// Predicts all of a recording after its first `given` states, from which any hidden
  /// ones are estimated. Later states are never read. By default, the layout's history is given,
  /// and 20 more for each hidden state.
  [[nodiscard]] Rollout free_run(const Trajectory& recording,
                                 std::optional<Index> given = {}) const {
    const Layout& layout = fitted("free_run").layout;
    const Index count = given.value_or(detail::default_given(layout));
    check_history("given is", count);
    check_recording(recording, count);
    const Index steps = recording.states.rows() - count;
    if (recording.states.cols() < std::ssize(layout.states)) {
      return simulate(estimate_states(rows_of(recording, 0, count)), steps, recording.inputs);
    }
    return simulate(recording.states.topRows(count), steps, recording.inputs);
  }

  /// The run of all states, hidden ones too, that comes closest to the recording.
  [[nodiscard]] Eigen::MatrixXd estimate_states(const Trajectory& recording) const {
    const Fit& fit = fitted("estimate_states");
    check_recording(recording, fit.layout.history());
    detail::check_finite_recording("recording", recording, fit.layout);
    if (!detail::is_simulated_pointwise(fit.layout)) {
      detail::refuse(
          "the model has a grid or an implicit time scheme; estimate_states expects neither");
    }
    return detail::estimate_states(fit.layout, sample_function(), fit.weights, recording);
  }

  /// Predicts each state from the measurements up to `horizon` steps before it. The rows are
  /// those of the recording's last states, from row history + horizon - 1 on.
  [[nodiscard]] Rollout predict_ahead(const Trajectory& recording, Index horizon) const {
    const Layout& layout = fitted("predict_ahead").layout;
    detail::check_at_least("horizon", horizon, 1);
    const Index history = layout.history();
    check_recording(recording, history + horizon);
    if (!layout.hidden.empty()) {
      detail::refuse("the model has hidden states, which predict_ahead is not given; use free_run");
    }
    detail::check_finite_rows("recording.states", recording.states,
                              recording.states.rows() - horizon);
    detail::check_finite_rows("recording.inputs", recording.inputs,
                              detail::input_rows_needed(layout, recording.states.rows()));
    const Index count = recording.states.rows() - history - horizon + 1;
    const Index input_rows = detail::input_rows_needed(layout, history + horizon);
    Rollout all{Eigen::MatrixXd(count, recording.states.cols()), RolloutStatus::completed, {}};
    std::optional<detail::Simulator> simulator;
    for (Index first = 0; first < count; ++first) {
      const Rollout one = run(simulator, recording.states.middleRows(first, history), horizon,
                              recording.inputs.middleRows(input_rows > 0 ? first : 0, input_rows));
      if (!one.completed()) {
        return {all.states.topRows(first), one.status, first + 1};
      }
      all.states.row(first) = one.states.row(horizon - 1);
    }
    return all;
  }

  [[nodiscard]] const detail::Unwrapped<L>& learner() const { return detail::unwrap(learner_); }
  [[nodiscard]] detail::Unwrapped<L>& learner() { return detail::unwrap(learner_); }

  [[nodiscard]] bool is_fitted() const { return fit_.has_value(); }

  /// After a fit, its states and inputs all have names.
  [[nodiscard]] const Layout& layout() const { return fit_ ? fit_->layout : given_layout_; }

  /// What the recordings of the last fit cannot teach about the inputs, or say against the limits.
  [[nodiscard]] const std::vector<std::string>& warnings() const {
    return fitted("warnings").warnings;
  }

  /// The names of the learner's columns, for an `equation`.
  [[nodiscard]] EquationOptions names() const {
    const Layout& layout = fitted("names").layout;
    Names outputs;
    for (const std::string& state : layout.states) {
      outputs.push_back(detail::target_name(layout.target, state));
    }
    return {.inputs = layout.column_names(), .outputs = outputs};
  }

  /// The learner's equations, in the layout's names.
  [[nodiscard]] std::string equation(EquationOptions options = {}) const {
    const EquationOptions own = names();
    options.inputs = options.inputs.empty() ? own.inputs : options.inputs;
    options.outputs = options.outputs.empty() ? own.outputs : options.outputs;
    return detail::write_equations(
        detail::equation_terms_of(learner_, options.inputs, std::ssize(own.outputs), "f"), options);
  }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("DynamicalModel");
    file("layout", given_layout_);
    file("learner", learner());
    file("fit", fit_);
  }

 private:
  using Scalar = ScalarOf<L>;

  struct Fit {
    Layout layout;
    std::vector<std::string> warnings;
    Eigen::VectorXd field_sizes;
    Eigen::VectorXd weights;  // of the measured states' errors, when hidden ones are estimated

    template <class Archive>
    void archive(Archive& file) {
      file("layout", layout);
      file("warnings", warnings);
      file("field_sizes", field_sizes);
      file("weights", weights);
      file.require(!layout.states.empty() && field_sizes.size() == std::ssize(layout.states) &&
                       weights.size() == detail::measured_states(layout),
                   "a name, a size and a weight for each state");
    }
  };

  [[nodiscard]] const Fit& fitted(std::string_view caller) const {
    detail::check_fitted(fit_.has_value(), caller);
    return *fit_;
  }

  void check_history(std::string_view subject, Index rows) const {
    if (rows < layout().history()) {
      detail::refuse(subject, " ", rows, " rows of states; expected at least ", layout().history(),
                     ", for the model's delays");
    }
  }

  void check_recording(const Trajectory& recording, Index rows_needed) const {
    detail::check_recording("recording", recording, layout());
    detail::agreed_time_step("recording", recording, layout().time_step);
    detail::check_at_least("the number of rows in recording.states", recording.states.rows(),
                           rows_needed);
  }

  [[nodiscard]] SampleFunction sample_function() const {
    return detail::sample_function_of(learner_, detail::sample_columns(layout()),
                                      std::ssize(layout().states));
  }

  /// With the hidden states that the learner's known physics imply.
  [[nodiscard]] std::vector<Trajectory> completed(std::vector<Trajectory> recordings,
                                                  const Layout& layout) const {
    const SampleFunction prior =
        detail::prior_of(learner_, detail::sample_columns(layout), std::ssize(layout.states));
    for (Trajectory& recording : recordings) {
      recording.states = detail::with_hidden_states(layout, prior, recording);
    }
    return recordings;
  }

  /// Sets up `simulator` if it is needed and empty, so that many runs can share it.
  [[nodiscard]] Rollout run(std::optional<detail::Simulator>& simulator,
                            const Eigen::MatrixXd& history, Index steps,
                            const Eigen::MatrixXd& inputs) const {
    if (detail::is_simulated_pointwise(layout())) {
      return (simulator ? *simulator : simulator.emplace(layout(), sample_function()))
          .run(history, steps, inputs);
    }
    const auto predict = [this](Samples& step) {
      const Matrix<Scalar>& x = detail::in_precision<Scalar>(step.x);
      const Matrix<Scalar>& x_end = detail::in_precision<Scalar>(step.x_end);
      if (!detail::is_finite(x) || !detail::is_finite(x_end)) {
        return false;
      }
      step.y = detail::evaluate<double>(detail::predict_step(learner_, x, x_end));
      return true;
    };
    return detail::Stepper(layout(), predict, detail::epsilon_of<Scalar>,
                           fitted("prediction").field_sizes, inputs)
        .run(history, steps);
  }

  L learner_;
  Layout given_layout_;
  std::optional<Fit> fit_;
};

template <class L>
DynamicalModel(L, Layout = {}) -> DynamicalModel<detail::Checked<L>>;

}  // namespace modcomb
