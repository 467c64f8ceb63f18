#pragma once

// The noise levels of a Kalman filter: the user's, or else those that the model's training saw.

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/filtered_model.hpp>
#include <modcomb/control/options.hpp>

namespace modcomb::detail {

/// All are standard deviations.
class NoiseLevels {
 public:
  NoiseLevels(const FilteredModel& model, const KalmanOptions& options)
      : sensor(options.sensor_noise),
        process(options.process_noise),
        start(Eigen::VectorXd::Zero(std::ssize(model.system().layout.states))),
        is_process_given_(process.size() > 0),
        drift_(model.system().training.drift),
        effects_(Eigen::MatrixXd::Zero(model.form.states(), model.form.outputs())) {
    const SystemDescription& system = model.system();
    const Index outputs = model.form.outputs();
    check_optional_vector("options.sensor_noise", sensor, outputs, least_positive);
    check_optional_vector("options.process_noise, for the model's states,", process, start.size(),
                          0);
    sensor = sensor.size() > 0 ? sensor : system.training.sensor_noise;
    if (sensor.size() == 0) {
      sensor = Eigen::VectorXd::Constant(outputs, 0.01);
      for (Index i = 0; i < system.output_weights.size(); ++i) {
        sensor(i) /= system.output_weights(i) > 0 ? system.output_weights(i) : 1;
      }
    }
    drift_ = drift_.size() > 0 ? drift_ : sensor / 3;
    process = is_process_given_ ? process : start;
  }

  /// Sets `start`, and `process` unless it was given, from the model's tangent at `z` and `u`. A
  /// measured state drifts as its output does. A hidden one gets the noise whose largest effect on
  /// an output is its share of that drift, so its units play no part.
  void adapt_to(FilteredModel& model, const double* z, const double* u) {
    const Index measured = measured_states(model.system().layout);
    const auto hidden = static_cast<double>(start.size() - measured);
    double spread = 1;
    for (Index i = 0; i < sensor.size(); ++i) {
      spread = std::max(spread, sensor(i) / drift_(i));
    }
    find_largest_effects(model, z, u);
    for (Index i = 0; i < start.size(); ++i) {
      // Without a cap, a state that no output shows would be thrown about.
      const double cap = 0.1 * std::max(1.0, std::abs(z[i]));
      const double noise =
          i < measured ? drift_(i) : std::min(cap, 1 / (largest_[i] * std::sqrt(hidden)));
      process(i) = is_process_given_ ? process(i) : factor * noise;
      start(i) = 30 * (i < measured ? spread * noise : std::min(cap, spread * noise));
    }
  }

  [[nodiscard]] bool is_process_given() const { return is_process_given_; }

  /// The drift of an output's error from one step to the next. The chosen process noise adds up to
  /// this.
  [[nodiscard]] double drift(Index output) const { return drift_(output); }

  double factor = 1;        ///< on the process noise that `adapt_to` chooses
  Eigen::VectorXd sensor;   ///< of each output
  Eigen::VectorXd process;  ///< of each state, in one step
  Eigen::VectorXd start;    ///< of each state, before the first measurement

 private:
  /// The largest entry in each column of C A^k, over some k, with each output in units of its
  /// drift.
  void find_largest_effects(FilteredModel& model, const double* z, const double* u) {
    constexpr int steps = 20;
    const Index size = effects_.rows();
    model.linearise_step(z, u);
    model.linearise_outputs(z, u);
    std::fill(largest_.begin(), largest_.end(), 0);
    for (Index output = 0; output < effects_.cols(); ++output) {
      double* const effects = column_data(effects_, output);
      for (Index i = 0; i < size; ++i) {
        effects[i] = model.output_jacobian(output, i) / drift_(output);
      }
      for (int step = 0; step < steps; ++step) {
        for (Index i = 0; i < size; ++i) {
          largest_[i] = std::max(largest_[i], std::abs(effects[i]));
          next_[i] = dot(effects, column_data(model.step_jacobian, i), size);
        }
        std::copy(next_.begin(), next_.end(), effects);
      }
    }
  }

  bool is_process_given_;
  Eigen::VectorXd drift_;
  Eigen::MatrixXd effects_;
  Buffer largest_ = Buffer(effects_.rows());
  Buffer next_ = largest_;
};

}  // namespace modcomb::detail
