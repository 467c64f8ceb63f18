#pragma once

#include <algorithm>
#include <concepts>
#include <iterator>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/projector.hpp>
#include <modcomb/dynamics/excitation.hpp>
#include <modcomb/dynamics/layout.hpp>
#include <modcomb/dynamics/rollout.hpp>
#include <modcomb/dynamics/samples.hpp>
#include <modcomb/dynamics/stepper.hpp>
#include <modcomb/dynamics/trajectory.hpp>
#include <modcomb/learners/equation.hpp>
#include <modcomb/linalg/bind_basis.hpp>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

/// Fits the learner to samples of any time scheme. Returns what its `fit` does, if all ways agree.
template <Projector L, class... Observers>
auto fit_steps(L& learner, const Samples& samples, [[maybe_unused]] Target target,
               Observers&... observers) {
  using Scalar = ScalarOf<L>;
  auto& self = unwrap(learner);
  const Matrix<Scalar>& x = in_precision<Scalar>(samples.x);
  const Matrix<Scalar>& x_end = in_precision<Scalar>(samples.x_end);
  const Matrix<Scalar>& y = in_precision<Scalar>(samples.y);
  const auto at_one_end = [&] { return self.fit(x, y, observers...); };
  const auto over_both = [&] {
    if constexpr (FitsMean<L>) {
      return self.fit_mean(x, x_end, y, observers...);
    } else if constexpr (Compressible<L>) {
      fit_basis(learner, x, x_end, y);
    } else {
      return self.fit(midpoint(x, x_end), y, observers...);
    }
  };
  if constexpr (Compressible<L> && !FitsMean<L> && std::is_void_v<decltype(at_one_end())>) {
    // Through `fit`, an `Edmd` would take increments for next states.
    target == Target::next_state ? at_one_end() : over_both();
  } else if constexpr (std::same_as<decltype(at_one_end()), decltype(over_both())>) {
    return x_end.rows() == 0 ? at_one_end() : over_both();
  } else {
    x_end.rows() == 0 ? void(at_one_end()) : void(over_both());
  }
}

}  // namespace detail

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
    const Samples samples = detail::samples_of(recordings, layout);
    if (samples.x.rows() == 0) {
      detail::refuse("no recording is long enough for one step; expected at least ",
                     layout.history() + 1, " rows of states");
    }
    Fit fit{layout, detail::excitation_warnings(samples.x, layout),
            Eigen::VectorXd(samples.y.cols()), detail::common_time_step(recordings)};
    for (Index field = 0; field < samples.y.cols(); ++field) {
      fit.field_sizes(field) = samples.x.col(field).cwiseAbs().maxCoeff();
    }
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
    return run(history, steps, inputs);
  }

  /// Predicts all of a recording after its first `given` states, which default to the layout's
  /// history. Later states are never read.
  [[nodiscard]] Rollout free_run(const Trajectory& recording,
                                 std::optional<Index> given = {}) const {
    const Layout& layout = fitted("free_run").layout;
    const Index count = given.value_or(layout.history());
    check_history("given is", count);
    check_recording(recording, count);
    return simulate(recording.states.topRows(count), recording.states.rows() - count,
                    recording.inputs);
  }

  /// Predicts each state from the measurements up to `horizon` steps before it. The rows are
  /// those of the recording's last states, from row history + horizon - 1 on.
  [[nodiscard]] Rollout predict_ahead(const Trajectory& recording, Index horizon) const {
    const Layout& layout = fitted("predict_ahead").layout;
    detail::check_at_least("horizon", horizon, 1);
    const Index history = layout.history();
    check_recording(recording, history + horizon);
    detail::check_finite_rows("recording.states", recording.states,
                              recording.states.rows() - horizon);
    detail::check_finite_rows("recording.inputs", recording.inputs,
                              detail::input_rows_needed(layout, recording.states.rows()));
    const Index count = recording.states.rows() - history - horizon + 1;
    const Index input_rows = detail::input_rows_needed(layout, history + horizon);
    Rollout all{Eigen::MatrixXd(count, recording.states.cols()), RolloutStatus::completed, {}};
    for (Index first = 0; first < count; ++first) {
      const Rollout one = run(recording.states.middleRows(first, history), horizon,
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

  /// After a fit, its states and inputs all have names.
  [[nodiscard]] const Layout& layout() const { return fit_ ? fit_->layout : given_layout_; }

  /// What the recordings of the last fit cannot teach about the inputs.
  [[nodiscard]] const std::vector<std::string>& warnings() const {
    return fitted("warnings").warnings;
  }

  /// The names of the learner's columns, for an `equation`.
  [[nodiscard]] EquationOptions names() const {
    const Layout& layout = fitted("names").layout;
    Names outputs;
    for (const std::string& state : layout.states) {
      const bool increment = layout.target == Target::increment;
      outputs.push_back(increment ? detail::text(state, "[k+1] - ", state, "[k]")
                                  : state + "[k+1]");
    }
    return {.inputs = layout.column_names(), .outputs = outputs};
  }

 private:
  using Scalar = ScalarOf<L>;

  struct Fit {
    Layout layout;
    std::vector<std::string> warnings;
    Eigen::VectorXd field_sizes;
    double time_step = 0;  // unknown without times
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
    if (const double trained = fitted("prediction").time_step;
        trained > 0 && recording.times.size() > 1) {
      if (const double step = time_step(recording.times);
          std::abs(step - trained) > 0.01 * trained) {
        detail::refuse("recording has a time step of ", step, "; expected ", trained,
                       ", as in fit");
      }
    }
    detail::check_at_least("the number of rows in recording.states", recording.states.rows(),
                           rows_needed);
  }

  [[nodiscard]] Rollout run(const Eigen::MatrixXd& history, Index steps,
                            const Eigen::MatrixXd& inputs) const {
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
