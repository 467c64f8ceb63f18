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
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// An extended Kalman filter, which is the exact one for a linear model. It owns a copy of the
/// model, and takes care of its dead times. After construction, nothing but `set_options`
/// allocates, unless the model does. Arguments of the wrong size throw `InvalidArgument` and change
/// nothing, as does a model with a grid or an implicit time scheme.
class KalmanFilter {
 public:
  template <DynamicalSystem M>
  explicit KalmanFilter(M model, const KalmanOptions& options = {})
      : KalmanFilter(detail::FilteredModel(std::make_shared<const M>(std::move(model))), options) {}

  /// Internal.
  KalmanFilter(detail::FilteredModel model, const KalmanOptions& options)
      : model_(std::move(model)),
        noise_(model_, options),
        periods_(model_.periods(options.periods)),
        history_(model_.form.inputs(), model_.system().dead_times),
        estimate_(model_.form.states()) {}

  /// Takes in this row's `measurement`, in which NaN marks a missing value, and returns
  /// `outputs()`. `inputs` are this row's too; in a control loop, pass those that were applied
  /// last.
  ///
  /// A value of 1e30 or more counts as missing. So does one that lies ten of the training data's
  /// deviations from the prediction, for at most three rows in turn.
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
    return outputs_;
  }

  /// Moves on to the next row, under this row's `inputs`.
  void predict(const VectorView& inputs = Eigen::VectorXd{}) {
    take_inputs(inputs);
    if (is_started_) {
      propagate();
    }
    history_.push(inputs_.data());
  }

  /// The next measurement starts the filter anew.
  void reset() { is_started_ = has_history_ = false; }

  /// Starts from a known `state` and the `covariance` of its error, before the next measurement.
  void reset(const VectorView& state, const MatrixView& covariance) {
    const Index size = estimate_.mean.size();
    detail::check_vector("state", state, size);
    detail::check_covariance(covariance, size);
    estimate_.mean = state;
    estimate_.covariance = covariance;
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
  [[nodiscard]] const Eigen::VectorXd& state() const { return estimate_.mean; }
  [[nodiscard]] const Eigen::MatrixXd& covariance() const { return estimate_.covariance; }

  /// The levels in use. Those of the states are chosen at the first measurement.
  [[nodiscard]] const Eigen::VectorXd& sensor_noise() const { return noise_.sensor; }
  [[nodiscard]] const Eigen::VectorXd& process_noise() const { return noise_.process; }
  [[nodiscard]] const Eigen::VectorXd& periods() const { return periods_; }

  /// Which model it follows, in words: for a `Committee`, the best member. It may be empty.
  [[nodiscard]] const std::string& label() const { return model_.system().label; }

 private:
  [[nodiscard]] const Layout& layout() const { return model_.system().layout; }
  [[nodiscard]] Index own_states() const { return std::ssize(layout().states); }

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
    for (Index entry = 0; entry < estimate_.mean.size(); ++entry) {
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
    std::fill(spikes_.begin(), spikes_.end(), 0);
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

  /// Where a step reads the coming input, the state is that of the row before. The noise of the
  /// step between is then part of the measurement's.
  [[nodiscard]] double pending_variance(Index output) const {
    return model_.form.is_late() && output < detail::measured_states(layout())
               ? std::pow(noise_.process(output), 2)
               : 0;
  }

  [[nodiscard]] double variance(Index output) const {
    return std::pow(noise_.sensor(output), 2) + pending_variance(output);
  }

  /// Turns an angle to the prediction, and drops a spike.
  void screen(Index output) {
    double& value = measurement_(output);
    value = detail::nearest_turn(value, model_.outputs(output), periods_(output));
    const Eigen::VectorXd& weights = model_.system().output_weights;
    const bool is_far =
        weights.size() > 0 && std::abs(value - model_.outputs(output)) * weights(output) > 10;
    if (has_used_[output]) {
      spikes_[output] = is_far ? std::min<Index>(spikes_[output] + 1, 4) : 0;
      has_used_[output] = !is_far || spikes_[output] > 3;
      value = has_used_[output] ? value : expected_(output);
    }
  }

  /// The measurements are taken in one by one, so that any may be missing.
  void update(bool screens) {
    Eigen::VectorXd& mean = estimate_.mean;
    model_.linearise_outputs(mean.data(), acting_.data());
    before_ = mean;
    for (Index i = 0; i < outputs_.size(); ++i) {
      if (screens) {
        screen(i);
      }
      double surprise = measurement_(i) - model_.outputs(i);
      for (Index j = 0; j < mean.size(); ++j) {
        slopes_(j) = model_.output_jacobian(i, j);
        surprise -= slopes_(j) * (mean(j) - before_(j));
      }
      if (!std::isnan(measurement_(i))) {
        estimate_.condition(slopes_.data(), surprise, variance(i));
      }
    }
    for (Index i = 0; i < std::ssize(layout().limits); ++i) {
      mean(i) = std::clamp(mean(i), layout().limits[i].lower, layout().limits[i].upper);
    }
    model_.lift(mean.data());
    model_.linearise_outputs(mean.data(), acting_.data());
    for (Index i = 0; i < outputs_.size(); ++i) {
      surprises_(i) = measurement_(i) - model_.outputs(i);
      const double share = pending_variance(i) / variance(i);
      outputs_(i) = model_.outputs(i) + (std::isnan(surprises_(i)) ? 0 : share * surprises_(i));
    }
  }

  void propagate() {
    model_.lift(estimate_.mean.data());
    model_.linearise_step(estimate_.mean.data(), acting_.data());
    model_.chain_lift();
    estimate_.mean = model_.state;
    for (Index i = 0; i < own_states(); ++i) {
      variances_(i) = std::pow(noise_.process(i), 2);
    }
    // The measurement has told of pending noise (Simon, section 7.1).
    for (Index i = 0; i < outputs_.size(); ++i) {
      const double share = pending_variance(i) / variance(i);
      if (share > 0 && !std::isnan(surprises_(i))) {
        estimate_.mean(i) += share * surprises_(i);
        variances_(i) *= 1 - share;
        for (Index j = 0; j < estimate_.mean.size(); ++j) {
          model_.step_jacobian(i, j) -= share * model_.output_jacobian(i, j);
        }
      }
      surprises_(i) = NAN;
    }
    estimate_.transform(model_.step_jacobian);
    for (Index i = 0; i < own_states(); ++i) {
      estimate_.covariance(i, i) += variances_(i);
    }
  }

  detail::FilteredModel model_;
  detail::NoiseLevels noise_;
  Eigen::VectorXd periods_;
  detail::InputHistory history_;
  detail::Gaussian estimate_;
  Eigen::VectorXd outputs_ = model_.outputs;
  Columns spikes_ = Columns(outputs_.size());  // how many rows in turn each output has been far off
  bool is_started_ = false;
  bool has_history_ = false;
  bool has_noise_ = false;

  // Of the present row.
  Eigen::VectorXd inputs_ = detail::zero_vector(model_.form.inputs());
  Eigen::VectorXd acting_ = inputs_;  // after their dead times
  Eigen::VectorXd measurement_ = outputs_;
  Eigen::VectorXd expected_ = outputs_;
  std::vector<bool> has_used_ = std::vector<bool>(outputs_.size());
  Eigen::VectorXd surprises_ = outputs_;  // what the corrected state leaves unexplained, or NaN

  // Workspace.
  Eigen::VectorXd before_ = estimate_.mean;
  Eigen::VectorXd slopes_ = before_;
  Eigen::VectorXd variances_ = before_;
};

}  // namespace modcomb
