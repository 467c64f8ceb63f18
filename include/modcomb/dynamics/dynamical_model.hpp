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
#include <modcomb/dynamics/trajectory.hpp>
#include <modcomb/learners/equation.hpp>
#include <optional>
#include <string>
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
    Layout layout = detail::checked_layout(given_layout_, recordings);
    const Samples samples = detail::samples_of(recordings, layout);
    if (samples.x.rows() == 0) {
      detail::refuse("no recording is long enough for one step; expected at least ",
                     layout.history() + 1, " rows of states");
    }
    auto warnings = detail::excitation_warnings(samples.x, layout);
    const auto train = [&] {
      return learner().fit(detail::in_precision<Scalar>(samples.x),
                           detail::in_precision<Scalar>(samples.y), observers...);
    };
    if constexpr (std::same_as<decltype(train()), FitSummary>) {
      FitSummary summary = train();
      summary.warnings.insert(summary.warnings.end(), warnings.begin(), warnings.end());
      fit_ = Fit{std::move(layout), std::move(warnings)};
      return summary;
    } else {
      train();
      fit_ = Fit{std::move(layout), std::move(warnings)};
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
    detail::check_at_least("the number of rows in recording.states", recording.states.rows(),
                           rows_needed);
  }

  [[nodiscard]] Rollout run(const Eigen::MatrixXd& history, Index steps,
                            const Eigen::MatrixXd& inputs) const {
    const Index given = history.rows();
    Eigen::MatrixXd states(given + steps, history.cols());
    states.topRows(given) = history;
    Eigen::MatrixXd x(layout().stencil.nodes(), detail::sample_columns(layout()));
    for (Index done = 0; done < steps; ++done) {
      if (!advance(states, inputs, given + done - 1, x)) {
        return {states.middleRows(given, done), RolloutStatus::diverged, done + 1};
      }
    }
    return {states.middleRows(given, steps), RolloutStatus::completed, {}};
  }

  /// Fills row k + 1 of `states`, and says whether it is finite. `x` is scratch space.
  bool advance(Eigen::MatrixXd& states, const Eigen::MatrixXd& inputs, Index k,
               Eigen::MatrixXd& x) const {
    detail::write_step(layout(), states, inputs, k, x, 0);
    const Matrix<Scalar>& rows = detail::in_precision<Scalar>(x);
    if (!detail::is_finite(rows)) {
      return false;
    }
    const Matrix<Scalar> y = learner().predict(rows);
    if (y.rows() != x.rows() || y.size() != states.cols()) {
      detail::refuse("the learner's predict returned ", detail::shape(y), "; expected ", x.rows(),
                     " x ", layout().states.size());
    }
    bool finite = true;
    for (Index i = 0; i < states.cols(); ++i) {
      states(k + 1, i) = y(i) + (layout().target == Target::increment ? states(k, i) : 0);
      finite = finite && std::isfinite(states(k + 1, i));
    }
    return finite;
  }

  L learner_;
  Layout given_layout_;
  std::optional<Fit> fit_;
};

template <class L>
DynamicalModel(L, Layout = {}) -> DynamicalModel<detail::Checked<L>>;

}  // namespace modcomb
