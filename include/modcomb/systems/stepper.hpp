#pragma once

// Advances any system in time, with the exact sensitivities of the steps that it takes.
//
//     Stepper stepper{model};
//     stepper.track({.parameters = model.parameters().size()});
//     stepper.start(initial_states);
//     for (Index k = 0; k + 1 < times.size(); ++k) {
//       stepper.step(inputs, k, times(k + 1) - times(k));
//       std::cout << stepper.state(0) << ' ' << stepper.state_sensitivities(0) << '\n';
//     }

#include <algorithm>
#include <cmath>
#include <modcomb/numerics/integrators/integrator.hpp>
#include <modcomb/systems/description.hpp>
#include <modcomb/systems/detail/implicit_step.hpp>
#include <modcomb/systems/detail/map_run.hpp>
#include <modcomb/systems/detail/tracked_function.hpp>
#include <optional>

namespace modcomb {

/// What a `Stepper` carries sensitivities to. They come in the order of these members.
struct Tracked {
  bool start = false;  ///< the states that `start` is given
  /// So many inputs, for a single step: all those that it reads, the newest instant first.
  Index inputs = 0;
  Index parameters = 0;  ///< all of the model's, or none
};

/// Steps a map, an implicit time scheme or rates, as the system's `Layout` says. Its *window* is
/// the states that a step reads: those of the newest instant, and then any older ones. Its inputs
/// are those that act, so the caller applies any dead times. Only construction, `track` and `run`
/// allocate, unless the model does. It refuses a system with a grid or without `dynamics`.
class Stepper {
 public:
  /// The model must outlive it, and must not change.
  template <DynamicalSystem M>
  explicit Stepper(const M& model) : Stepper(detail::describe(model)) {}

  /// Internal: for a description that has been checked.
  explicit Stepper(const SystemDescription& system)
      : layout_(detail::steppable(system).layout),
        states_(std::ssize(layout_.states)),
        dynamics_(dynamics_of(system), window(), input_lags() * std::ssize(layout_.inputs)),
        outputs_(system.output_function, states_, std::ssize(layout_.inputs)) {
    if (layout_.target == Target::rate) {
      integrator_.emplace(states_, detail::tolerance_of(system), layout_.stiff);
    }
    for (const Index input : system.held_inputs) {
      dynamics_.is_held[input] = true;
    }
    track({});
  }

  /// The length of the window.
  [[nodiscard]] Index window() const { return states_ * layout_.delays; }

  /// Holds from the next `start` on.
  void track(const Tracked& tracked) {
    columns_.first_input = 1 + (tracked.start ? window() : 0);
    columns_.first_parameter = columns_.first_input + tracked.inputs;
    columns_.count = columns_.first_parameter + tracked.parameters;
    window_.setZero(window(), columns_.count);
    next_.setZero(states_, columns_.count);
    observed_.setZero(std::ssize(outputs_.values), columns_.count);
    if (integrator_) {
      integrator_->resize(window_);
    }
  }

  /// Begins a run from this window, in which hidden states are included.
  void start(const VectorView& states) {
    detail::check_length("the starting states", states.size(), window());
    newest_ = 0;
    window_.setZero();
    window_.col(0) = states;
    for (Index i = 1; i < columns_.first_input; ++i) {
      window_(i - 1, i) = 1;
    }
    if (integrator_) {
      integrator_->restart();
    }
  }

  /// Advances from the instant of row `k` of `inputs`, and returns whether it has reached finite
  /// states. Rates advance by any `duration`, which by default is the layout's `time_step`.
  bool step(const Eigen::MatrixXd& inputs, Index k, std::optional<double> duration = {}) {
    const Index newest = k + (detail::reads_next_input(layout_) ? 1 : 0);
    check_rows(inputs, k + 1 - layout_.input_delays, newest);
    is_solved_ = integrator_ ? integrate(inputs, k, duration.value_or(layout_.time_step))
                             : apply_map(inputs, newest);
    double zero_if_finite = 0;
    for (Index i = 0; i < states_; ++i) {
      zero_if_finite += 0 * state(i);
    }
    return is_solved_ && zero_if_finite == 0;
  }

  /// Entry i of the window.
  [[nodiscard]] double state(Index i) const { return *row(i); }
  [[nodiscard]] Eigen::Map<const Eigen::RowVectorXd> state_sensitivities(Index i) const {
    return {row(i) + 1, columns_.count - 1};
  }

  /// Finds the outputs under row `k` of `inputs`, of the instant that lies `lag` before the newest.
  void observe(const Eigen::MatrixXd& inputs, Index k, Index lag = 0) {
    first_observed_ = lag * states_;
    if (outputs_.values.empty()) {
      return;
    }
    check_rows(inputs, k, k);
    for (Index i = 0; i < std::ssize(outputs_.sample); ++i) {
      outputs_.sample[i] = i < states_ ? state(first_observed_ + i) : inputs(k, i - states_);
    }
    evaluate(outputs_, first_observed_, observed_);
  }

  /// The outputs as of the last `observe`.
  [[nodiscard]] double output(Index i) const { return *output_row(i); }
  [[nodiscard]] Eigen::Map<const Eigen::RowVectorXd> output_sensitivities(Index i) const {
    return {output_row(i) + 1, columns_.count - 1};
  }

  /// Internal: the `steps` instants after `history`, at the recording's `times` if it has any.
  Rollout run(const Eigen::MatrixXd& history, Index steps, const Eigen::MatrixXd& inputs,
              const Eigen::VectorXd& times = {}) {
    if (detail::is_plain_map(layout_)) {
      return detail::run_plain_map(layout_, dynamics_.function, history, steps, inputs);
    }
    start(detail::window_at(layout_, history, history.rows() - 1));
    const Index hidden = std::ssize(layout_.hidden);
    Rollout run{
        Eigen::MatrixXd(steps, outputs_.values.empty() ? states_ - hidden : observed_.rows()),
        RolloutStatus::completed,
        {},
        Eigen::MatrixXd(hidden > 0 ? steps : 0, hidden)};
    for (Index done = 0, k = history.rows() - 1; done < steps; ++done, ++k) {
      const bool has_stepped = step(inputs, k, detail::duration_after(times, k));
      if (has_stepped) {
        observe(inputs, k + 1);
      }
      if (!has_stepped || !observed_.col(0).allFinite()) {
        const bool is_unsolved = !is_solved_ && layout_.scheme != TimeScheme::forward;
        return {run.states.topRows(done),
                is_unsolved ? RolloutStatus::not_converged : RolloutStatus::diverged, done + 1,
                run.hidden.topRows(hidden > 0 ? done : 0)};
      }
      for (Index i = 0; i < run.states.cols(); ++i) {
        run.states(done, i) = output(i);
      }
      for (Index i = 0; i < hidden; ++i) {
        run.hidden(done, i) = state(states_ - hidden + i);
      }
    }
    return run;
  }

 private:
  /// The dynamics as a `detail::Ode` between rows `k` and `k` + 1 of the inputs.
  struct Rates {
    bool evaluate(double time, const detail::RowMatrix& point, detail::RowMatrix& rates) const {
      detail::TrackedFunction& dynamics = stepper->dynamics_;
      for (Index i = 0; i < point.rows(); ++i) {
        dynamics.sample[i] = point(i, 0);
      }
      for (Index i = 0; i < inputs->cols(); ++i) {
        const double first = (*inputs)(k, i);
        dynamics.sample[point.rows() + i] =
            is_interpolated() && !dynamics.is_held[i]
                ? std::lerp(first, (*inputs)(k + 1, i), time / duration)
                : first;
      }
      const bool is_defined = dynamics.evaluate();
      for (Index i = 0; i < point.rows(); ++i) {
        rates(i, 0) = dynamics.values[i];
      }
      return is_defined;
    }

    void differentiate(double time, const detail::RowMatrix& point,
                       detail::RowMatrix& rates) const {
      stepper->dynamics_.differentiate([&](Index i) { return &point(i, 0); }, stepper->columns_,
                                       is_interpolated() ? time / duration : 1, rates);
    }

    [[nodiscard]] double jacobian(Index i, Index j) const {
      return stepper->dynamics_.jacobian(i, j);
    }
    void limit(detail::RowMatrix& point) const { stepper->limit(point); }
    [[nodiscard]] bool is_interpolated() const { return stepper->layout_.sampled_inputs; }

    Stepper* stepper;
    const Eigen::MatrixXd* inputs;
    Index k;
    double duration;
  };

  static SampleFunction dynamics_of(const SystemDescription& system) {
    return system.layout.scheme == TimeScheme::forward
               ? system.dynamics
               : SampleFunction(system.dynamics.outputs(), detail::ImplicitStep(system));
  }

  /// How many instants of inputs the sample of a step holds.
  [[nodiscard]] Index input_lags() const {
    const bool reads_next = layout_.target != Target::rate && detail::reads_next_input(layout_);
    return layout_.input_delays + (reads_next ? 1 : 0);
  }

  void check_rows(const Eigen::MatrixXd& inputs, Index first, Index last) const {
    if (inputs.cols() != std::ssize(layout_.inputs) ||
        (inputs.cols() > 0 && (first < 0 || last >= inputs.rows()))) {
      detail::refuse("inputs is ", detail::shape(inputs), "; expected ", layout_.inputs.size(),
                     " columns, and the rows ", first, " to ", last);
    }
  }

  /// The window's rows lie in a ring, so that a step moves none of them.
  [[nodiscard]] const double* row(Index i) const {
    return window_.data() +
           columns_.count * (newest_ + i - (newest_ + i < window() ? 0 : window()));
  }

  [[nodiscard]] const double* output_row(Index i) const {
    return outputs_.values.empty() ? row(first_observed_ + i) : &observed_(i, 0);
  }

  /// For a function whose sample starts with the window, from its entry `first` on.
  bool evaluate(detail::TrackedFunction& function, Index first, detail::RowMatrix& result) {
    const bool is_defined = function.evaluate();
    if (is_defined && columns_.count > 1) {
      function.differentiate([&](Index i) { return row(first + i); }, columns_, 1, result);
    }
    for (Index i = 0; i < result.rows(); ++i) {
      result(i, 0) = function.values[i];
    }
    return is_defined;
  }

  /// A state that its limit holds back depends on nothing.
  void limit(detail::RowMatrix& point) const {
    for (Index i = 0; const auto& [lower, upper] : layout_.limits) {
      if (const double value = point(i++, 0); value < lower || value > upper) {
        point.row(i - 1).setZero();
        point(i - 1, 0) = std::clamp(value, lower, upper);
      }
    }
  }

  bool apply_map(const Eigen::MatrixXd& inputs, Index newest_input) {
    double* sample = dynamics_.sample.data();
    for (Index i = 0; i < window(); ++i) {
      *sample++ = state(i);
    }
    for (Index lag = 0, lags = input_lags(); lag < lags; ++lag) {
      for (Index i = 0; i < inputs.cols(); ++i) {
        *sample++ = inputs(newest_input - lag, i);
      }
    }
    const bool is_defined = evaluate(dynamics_, 0, next_);
    if (layout_.target == Target::increment) {
      next_ += window_.middleRows(newest_, states_);
    }
    limit(next_);
    newest_ = (newest_ > 0 ? newest_ : window()) - states_;  // in place of the oldest
    std::copy_n(next_.data(), next_.size(), &window_(newest_, 0));
    return is_defined;
  }

  bool integrate(const Eigen::MatrixXd& inputs, Index k, double duration) {
    detail::check_not_negative("duration", duration);
    const detail::FixedSteps fixed = detail::fixed_steps(layout_, duration);
    Rates rates{this, &inputs, k, fixed.duration};
    const bool has_arrived = layout_.substeps > 0 ? integrator_->advance_fixed(
                                                        rates, fixed.duration, fixed.count, window_)
                                                  : integrator_->advance(rates, duration, window_);
    if (!has_arrived) {
      window_.col(0).setConstant(std::numeric_limits<double>::quiet_NaN());
    }
    return has_arrived;
  }

  Layout layout_;
  Index states_;
  detail::TrackedFunction dynamics_;
  detail::TrackedFunction outputs_;  // has no values where the outputs are the first states
  std::optional<detail::Integrator> integrator_;
  detail::SensitivityColumns columns_;

  // Each row of these holds a value, and then its sensitivities.
  detail::RowMatrix window_;
  detail::RowMatrix next_;
  detail::RowMatrix observed_;

  Index newest_ = 0;  // where the ring starts
  Index first_observed_ = 0;
  bool is_solved_ = true;
};

}  // namespace modcomb
