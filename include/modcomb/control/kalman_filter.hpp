#pragma once

// Follows the state of any system in time from its measurements, a row at a time.
//
//     KalmanFilter filter{model};
//     for (Index k = 0; k < recording.states.rows(); ++k) {
//       std::cout << filter.correct(recording.states.row(k), recording.inputs.row(k)) << '\n';
//       filter.predict(recording.inputs.row(k));
//     }

#include <algorithm>
#include <cmath>
#include <memory>
#include <modcomb/control/detail/arguments.hpp>
#include <modcomb/control/detail/gaussian.hpp>
#include <modcomb/control/detail/input_history.hpp>
#include <modcomb/control/detail/noise_levels.hpp>
#include <modcomb/control/detail/surprise_history.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// An extended Kalman filter, which is the exact one for a linear model. It owns a copy of the
/// model, and takes care of its dead times. After construction, nothing but `set_options`
/// allocates, unless the model does. Arguments of the wrong size throw `InvalidArgument` and change
/// nothing, as does a model with a grid.
///
/// Unless `process_noise` is given, it also estimates a load on each of the model's states: an
/// unknown term in that state's step, which wanders slowly or jumps.
class KalmanFilter {
 public:
  template <DynamicalSystem M>
  explicit KalmanFilter(M model, const KalmanOptions& options = {})
      : KalmanFilter(detail::FilteredModel(std::make_shared<const M>(std::move(model))), options,
                     true) {}

  /// Internal. A controller's filter has no loads, since the controller estimates an offset.
  KalmanFilter(detail::FilteredModel model, const KalmanOptions& options, bool has_loads)
      : model_(std::move(model)),
        noise_(model_, options),
        periods_(model_.periods(options.periods)),
        history_(model_.form.inputs(), model_.system().dead_times),
        loads_(has_loads ? own_states() : 0),
        estimate_(model_.form.states() + loads_) {}

  /// Takes in this row's `measurement`, in which NaN marks a missing value, and returns
  /// `outputs()`. `inputs` are this row's too; in a control loop, pass those that were applied
  /// last.
  ///
  /// A value of 1e30 or more counts as missing. So does one that lies ten of the training data's
  /// deviations from the prediction, unless the one before it lay as far off on the same side.
  ///
  /// At the first call, the plant is taken to have rested at these values. If the model ever gives
  /// NaN, the filter starts again in that way.
  const Eigen::VectorXd& correct(const VectorView& measurement,
                                 const VectorView& inputs = Eigen::VectorXd{}) {
    expected_.setConstant(NAN);
    return correct_expecting(measurement, inputs, expected_);
  }

  /// Internal: `correct`, where an entry of `expected` that is not NaN stands in for a missing
  /// value.
  const Eigen::VectorXd& correct_expecting(const VectorView& measurement, const VectorView& inputs,
                                           const Eigen::VectorXd& expected) {
    detail::check_measurement("measurement", measurement, outputs_.size());
    take_inputs(inputs);
    for (Index i = 0; i < outputs_.size(); ++i) {
      has_used_[i] = !detail::is_missing(measurement(i));
      measurement_(i) = has_used_[i] ? measurement(i) : expected(i);
    }
    expected_ = expected;
    if (is_started_) {
      update(true);
    }
    if (!is_started_ || !estimate_.is_finite()) {
      start();
      update(false);
    }
    publish();
    return outputs_;
  }

  /// Moves on to the next row, under this row's `inputs`. For a model of rates with held inputs and
  /// no dead times, that row may lie any `duration` ahead.
  void predict(const VectorView& inputs = Eigen::VectorXd{}, std::optional<double> duration = {}) {
    if (duration) {
      detail::check_not_negative("duration", *duration);
      if (!detail::takes_of(model_.system()).uneven_times || model_.form.is_late()) {
        detail::refuse("a duration was given; expected none, unless the model is one of rates ",
                       "with held inputs and no dead times");
      }
    }
    take_inputs(inputs);
    if (is_started_) {
      propagate(duration);
      publish();
    }
    history_.push(inputs_.data());
  }

  /// The next measurement starts the filter anew.
  void reset() { is_started_ = has_history_ = false; }

  /// Starts from a known `state` and the `covariance` of its error, before the next measurement.
  void reset(const VectorView& state, const MatrixView& covariance) {
    const Index size = state_.size();
    detail::check_vector("state", state, size);
    detail::check_covariance(covariance, size);
    state_ = state;
    covariance_ = covariance;
    estimate_.mean.setZero();
    estimate_.covariance.setZero();
    estimate_.mean.head(size) = state_;
    detail::set_block(estimate_.covariance, 0, 0, covariance_);
    surprises_.setConstant(NAN);
    is_started_ = true;
    has_history_ = has_noise_ = false;
  }

  /// Keeps the estimate.
  void set_options(const KalmanOptions& options) {
    detail::NoiseLevels noise(model_, options);
    periods_ = model_.periods(options.periods);
    noise_ = std::move(noise);
    has_noise_ = false;
  }

  /// Internal: a factor on the process noise that the filter chooses, until `set_options`.
  void scale_process_noise(double factor) {
    noise_.factor = factor;
    has_noise_ = false;
  }

  /// The outputs without their noise, as of the last `correct`. An angle goes on past a full turn.
  [[nodiscard]] const Eigen::VectorXd& outputs() const { return outputs_; }

  /// Whether the last `correct` has used this output's measurement.
  [[nodiscard]] bool has_used(Index output) const {
    return output >= 0 && output < outputs_.size() && has_used_[output];
  }

  /// Internal: what the last `correct` has taken in, with angles in the filter's turn.
  [[nodiscard]] const Eigen::VectorXd& taken() const { return measurement_; }

  /// Internal: the inputs of the rows before this one.
  [[nodiscard]] const detail::InputHistory& history() const { return history_; }

  /// The model's states. With delays, their older values follow, and then the past inputs.
  [[nodiscard]] const Eigen::VectorXd& state() const { return state_; }
  [[nodiscard]] const Eigen::MatrixXd& covariance() const { return covariance_; }

  /// The levels in use. Those of the states are chosen at the first measurement.
  [[nodiscard]] const Eigen::VectorXd& sensor_noise() const { return noise_.sensor; }
  [[nodiscard]] const Eigen::VectorXd& process_noise() const { return noise_.process; }
  [[nodiscard]] const Eigen::VectorXd& periods() const { return periods_; }

  /// Which model it follows, in words: for a `Committee`, the best member. It may be empty.
  [[nodiscard]] const std::string& label() const { return model_.system().label; }

 private:
  /// How far a load wanders in a step, as a share of its state's process noise.
  static constexpr double load_drift = 0.05;

  [[nodiscard]] const Layout& layout() const { return model_.system().layout; }
  [[nodiscard]] Index own_states() const { return std::ssize(layout().states); }

  [[nodiscard]] bool estimates_loads() const { return loads_ > 0 && !noise_.is_process_given(); }

  /// Where the load on a state lies in the estimate.
  [[nodiscard]] Index load_of(Index state) const { return state_.size() + state; }

  void publish() {
    state_ = estimate_.mean.head(state_.size());
    covariance_ = estimate_.covariance.topLeftCorner(state_.size(), state_.size());
  }

  void take_inputs(const VectorView& inputs) {
    detail::check_vector("inputs", inputs, inputs_.size());
    acting_ = inputs_ = inputs;
    if (!std::exchange(has_history_, true)) {
      history_.fill(inputs_.data());
    }
    history_.delay(acting_.data());
    if (is_started_ && !std::exchange(has_noise_, true)) {
      noise_.adapt_to(model_, estimate_.mean.data(), acting_.data());
    }
  }

  void start() {
    const Eigen::VectorXd& usual = model_.system().training.usual_outputs;
    const Index measured = detail::measured_states(layout());
    // An angle starts in the turn that the model knows best.
    for (Index i = 0; i < usual.size(); ++i) {
      measurement_(i) = detail::nearest_turn(measurement_(i), usual(i), periods_(i));
    }
    const Index window = own_states() * layout().delays;
    estimate_.mean.setZero();
    for (Index entry = 0; entry < state_.size(); ++entry) {
      const Index i = entry % own_states();
      if (entry >= window) {
        estimate_.mean(entry) = acting_((entry - window) % acting_.size());
      } else if (i >= measured) {
        estimate_.mean(entry) = layout().hidden[i - measured];
      } else {
        const double fallback = usual.size() > 0 ? usual(i) : 0;
        estimate_.mean(entry) = std::isnan(measurement_(i)) ? fallback : measurement_(i);
      }
    }
    model_.lift(estimate_.mean.data());
    noise_.adapt_to(model_, estimate_.mean.data(), acting_.data());
    is_started_ = has_noise_ = true;
    std::fill(histories_.begin(), histories_.end(), detail::SurpriseHistory{});
    if (measured < own_states() && !model_.lifts()) {
      find_rest();
    }
    forget_covariance();
  }

  /// Filters a rest at the first measurement. Forgetting now and then lets a nonlinear model move
  /// far from the states that it was first linearised at.
  void find_rest() {
    for (int row = 0; row < 50; ++row) {
      if (row % 10 == 0) {
        forget_covariance();
      }
      update(false);
      propagate();
    }
  }

  void forget_covariance() {
    estimate_.covariance.setZero();
    for (Index i = 0; i < own_states() * layout().delays; ++i) {
      estimate_.covariance(i, i) = std::pow(noise_.start(i % own_states()), 2);
    }
  }

  /// The noise of the step that lies between a late output and its state is part of the
  /// measurement's.
  [[nodiscard]] double pending_variance(Index output) const {
    return output < model_.late_outputs() ? std::pow(noise_.process(output), 2) : 0;
  }

  [[nodiscard]] double variance(Index output) const {
    return std::pow(noise_.sensor(output), 2) + pending_variance(output);
  }

  /// Sets the model's outputs and their Jacobian, at the estimate.
  void linearise_outputs() {
    model_.linearise_outputs(estimate_.mean.data(), acting_.data());
    for (Index i = 0; i < std::min(loads_, model_.late_outputs()); ++i) {
      model_.outputs(i) += estimate_.mean(load_of(i));
    }
  }

  /// Sets `slopes_` to those of an output by the whole estimate.
  void find_slopes(Index output) {
    slopes_.setZero();
    slopes_.head(state_.size()) = model_.output_jacobian.row(output).head(state_.size());
    if (output < std::min(loads_, model_.late_outputs())) {
      slopes_(load_of(output)) = 1;
    }
  }

  /// Turns an angle to the prediction, drops a spike, and makes room for a jump.
  void screen(Index output) {
    double& value = measurement_(output);
    value = detail::nearest_turn(value, model_.outputs(output), periods_(output));
    if (!has_used_[output]) {
      return;
    }
    const double surprise = value - model_.outputs(output);
    const Eigen::VectorXd& weights = model_.system().output_weights;
    const double spread = std::sqrt(estimate_.variance_of(slopes_.data()) + variance(output));
    const bool is_jump = histories_[output].is_jump(surprise / spread);
    if (weights.size() > 0 && histories_[output].is_spike(surprise * weights(output))) {
      has_used_[output] = false;
      value = expected_(output);
    } else if (is_jump && estimates_loads()) {
      admit_jump(output, surprise);
    }
  }

  /// The states behind this output and their loads become as uncertain as the surprise is large.
  void admit_jump(Index output, double surprise) {
    const bool is_measured_state = output < detail::measured_states(layout());
    for (Index i = 0; i < own_states(); ++i) {
      if (i == output || !is_measured_state) {
        const double jump = std::pow(surprise * noise_.process(i) / noise_.drift(output), 2);
        for (Index copy = i; copy < own_states() * layout().delays; copy += own_states()) {
          estimate_.covariance(copy, copy) += jump;
        }
        estimate_.covariance(load_of(i), load_of(i)) += jump;
      }
    }
  }

  /// The measurements are taken in one by one, so that any may be missing.
  void update(bool screens) {
    Eigen::VectorXd& mean = estimate_.mean;
    linearise_outputs();
    before_ = mean;
    for (Index i = 0; i < outputs_.size(); ++i) {
      find_slopes(i);
      if (screens) {
        screen(i);
      }
      kept_(i) =
          std::pow(noise_.sensor(i), 2) / (estimate_.variance_of(slopes_.data()) + variance(i));
      if (!std::isnan(measurement_(i))) {
        const double surprise = measurement_(i) - model_.outputs(i) - slopes_.dot(mean - before_);
        estimate_.condition(slopes_.data(), surprise, variance(i));
      }
    }
    for (Index i = 0; i < std::ssize(layout().limits); ++i) {
      mean(i) = std::clamp(mean(i), layout().limits[i].lower, layout().limits[i].upper);
    }
    model_.lift(mean.data());
    linearise_outputs();
    for (Index i = 0; i < outputs_.size(); ++i) {
      surprises_(i) = measurement_(i) - model_.outputs(i);
      const double share = pending_variance(i) / variance(i);
      outputs_(i) = model_.outputs(i) + (std::isnan(surprises_(i)) ? 0 : share * surprises_(i));
      // A controller's expectation knows of the offset, which this filter's prediction lacks.
      if (screens && !std::isnan(expected_(i))) {
        const double expected = detail::nearest_turn(expected_(i), measurement_(i), periods_(i));
        outputs_(i) = measurement_(i) + kept_(i) * (expected - measurement_(i));
      }
    }
  }

  /// The variances of the process noise and of the loads grow in proportion to the time.
  void propagate(std::optional<double> duration = {}) {
    const double steps = duration ? *duration / layout().time_step : 1;
    Eigen::VectorXd& mean = estimate_.mean;
    const Index states = state_.size();
    model_.lift(mean.data());
    model_.linearise_step(mean.data(), acting_.data(), duration);
    model_.chain_lift();
    mean.head(states) = model_.state;
    transition_.setIdentity();
    transition_.topLeftCorner(states, states) = model_.step_jacobian.leftCols(states);
    for (Index i = 0; i < own_states(); ++i) {
      variances_(i) = steps * std::pow(noise_.process(i), 2);
    }
    for (Index i = 0; i < loads_; ++i) {
      mean(i) += steps * mean(load_of(i));
      transition_(i, load_of(i)) = steps;
      variances_(load_of(i)) = estimates_loads() ? load_drift * load_drift * variances_(i) : 0;
    }
    // The measurement has told of pending noise (Simon, section 7.1).
    for (Index i = 0; i < outputs_.size(); ++i) {
      const double share = pending_variance(i) / variance(i);
      if (share > 0 && !std::isnan(surprises_(i))) {
        mean(i) += share * surprises_(i);
        variances_(i) *= 1 - share;
        find_slopes(i);
        transition_.row(i) -= share * slopes_.transpose();
      }
      surprises_(i) = NAN;
    }
    estimate_.transform(transition_);
    estimate_.covariance.diagonal() += variances_;
  }

  detail::FilteredModel model_;
  detail::NoiseLevels noise_;
  Eigen::VectorXd periods_;
  detail::InputHistory history_;
  Index loads_;
  detail::Gaussian estimate_;  // of the state, and then the loads
  Eigen::VectorXd outputs_ = model_.outputs;
  Eigen::VectorXd state_ = model_.state;
  Eigen::MatrixXd covariance_ = Eigen::MatrixXd::Zero(state_.size(), state_.size());
  std::vector<detail::SurpriseHistory> histories_ =
      std::vector<detail::SurpriseHistory>(outputs_.size());
  bool is_started_ = false;
  bool has_history_ = false;
  bool has_noise_ = false;

  // These describe the present row.
  Eigen::VectorXd inputs_ = Eigen::VectorXd::Zero(model_.form.inputs());
  Eigen::VectorXd acting_ = inputs_;  // after their dead times
  Eigen::VectorXd measurement_ = outputs_;
  Eigen::VectorXd expected_ = outputs_;
  std::vector<bool> has_used_ = std::vector<bool>(outputs_.size());
  Eigen::VectorXd surprises_ = outputs_;  // what the corrected state leaves unexplained, or NaN

  // Workspace.
  Eigen::VectorXd before_ = estimate_.mean;
  Eigen::VectorXd slopes_ = before_;
  Eigen::VectorXd variances_ = before_;
  Eigen::VectorXd kept_ = outputs_;  // the share of each surprise that the correction left
  Eigen::MatrixXd transition_ = estimate_.covariance;
};

}  // namespace modcomb
