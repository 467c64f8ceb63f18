#pragma once

// Any system in the textbook form z[k+1] = f(z[k], u[k]), y[k] = g(z[k], u[k]), whatever its delays
// and its way of stepping. The state z holds the window of states that a step reads, and then the
// past inputs, both newest first. Where the step to x[k] reads u[k], z[k] ends at x[k-1].

#include <algorithm>
#include <memory>
#include <modcomb/systems/runs.hpp>
#include <utility>

namespace modcomb::detail {

/// Whether z[k] ends at x[k-1].
inline bool steps_late(const Layout& layout) {
  return !layout.inputs.empty() && reads_next_input(layout);
}

/// How many instants of inputs z holds.
inline Index past_input_rows(const Layout& layout) {
  return layout.inputs.empty() ? 0 : layout.input_delays - (steps_late(layout) ? 0 : 1);
}

/// Its inputs are those that act, so dead times are the caller's concern. After construction, only
/// `states_of` allocates.
class FirstOrderForm {
 public:
  explicit FirstOrderForm(SystemDescription system)
      : system_(std::make_shared<const SystemDescription>(std::move(system))),
        is_late_(steps_late(layout())),
        past_(past_input_rows(layout())),
        plain_(*system_),
        tracking_(*system_),
        window_(plain_.window()),
        inputs_(past_ + 1, std::ssize(layout().inputs)) {
    tracking_.track({.start = true, .inputs = inputs_.size()});
  }

  [[nodiscard]] const SystemDescription& system() const { return *system_; }
  [[nodiscard]] Index states() const { return window_.size() + past_ * inputs(); }
  [[nodiscard]] Index inputs() const { return inputs_.cols(); }
  [[nodiscard]] Index outputs() const { return output_count(*system_); }

  [[nodiscard]] bool is_late() const { return is_late_; }

  /// Writes z[k+1] and y[k]. `next` may be `z`.
  void evaluate(const double* z, const double* u, double* next, double* y) {
    step(plain_, z, u, [&](Index i) { y[i] = plain_.output(i); });
    write_next(plain_, next);
  }

  /// Writes [A, B; C, D] into `jacobian`, which has that size.
  void differentiate(const double* z, const double* u, Eigen::MatrixXd& jacobian) {
    jacobian.setZero();
    step(tracking_, z, u, [&](Index i) {
      write_row(tracking_.output_sensitivities(i).data(), states() + i, jacobian);
    });
    write_step_rows(jacobian);
  }

  /// Writes z[k+1], and [A, B] into `jacobian`. Rates may take another `duration` than their step.
  void linearise_step(const double* z, const double* u, double* next, Eigen::MatrixXd& jacobian,
                      std::optional<double> duration = {}) {
    start(tracking_, z, u);
    tracking_.step(inputs_, past_ - (is_late_ ? 1 : 0), duration);
    write_next(tracking_, next);
    jacobian.setZero();
    write_step_rows(jacobian);
  }

  /// Writes y[k], and [C, D] into `jacobian`.
  void linearise_outputs(const double* z, const double* u, double* y, Eigen::MatrixXd& jacobian) {
    observe(tracking_, z, u, [&](Index i) {
      y[i] = tracking_.output(i);
      write_row(tracking_.output_sensitivities(i).data(), i, jacobian);
    });
  }

  /// z at each row of a recording, as a free run from its last row would start. What lies before
  /// the first row is taken to equal it.
  [[nodiscard]] Eigen::MatrixXd states_of(const Trajectory& recording) const {
    const bool is_measured = layout().hidden.empty();
    const Eigen::MatrixXd own = is_measured || system_->states_from
                                    ? states_along(*system_, recording)
                                    : closest_run(*system_, recording);
    Eigen::MatrixXd z(own.rows(), states());
    for (Index k = 0; k < z.rows(); ++k) {
      const auto before = [&](Index lag) { return std::max<Index>(k - lag, 0); };
      for (Index i = 0; i < window_.size(); ++i) {
        z(k, i) = own(before(i / own.cols() + (is_late_ ? 1 : 0)), i % own.cols());
      }
      for (Index i = 0; i < past_ * inputs(); ++i) {
        z(k, window_.size() + i) = recording.inputs(before(1 + i / inputs()), i % inputs());
      }
    }
    return z;
  }

 private:
  [[nodiscard]] const Layout& layout() const { return system_->layout; }

  /// The stepper's derivatives are by [window, u, past inputs], and ours by [z, u].
  [[nodiscard]] Index column_of_sensitivity(Index i) const {
    if (i < window_.size()) {
      return i;
    }
    return i < window_.size() + inputs() ? i + past_ * inputs() : i - inputs();
  }

  void write_row(const double* sensitivities, Index row, Eigen::MatrixXd& jacobian) const {
    for (Index i = 0; i < window_.size() + inputs_.size(); ++i) {
      jacobian(row, column_of_sensitivity(i)) = sensitivities[i];
    }
  }

  void write_step_rows(Eigen::MatrixXd& jacobian) {
    for (Index i = 0; i < window_.size(); ++i) {
      write_row(tracking_.state_sensitivities(i).data(), i, jacobian);
    }
    for (Index i = window_.size(); i < states(); ++i) {
      jacobian(i, column_of_sensitivity(i)) = 1;
    }
  }

  void write_next(const Stepper& stepper, double* next) const {
    for (Index i = 0; i < window_.size(); ++i) {
      next[i] = stepper.state(i);
    }
    for (Index i = 0; i < past_ * inputs(); ++i) {
      next[window_.size() + i] = inputs_(past_ - i / inputs(), i % inputs());
    }
  }

  void start(Stepper& stepper, const double* z, const double* u) {
    std::copy_n(z, window_.size(), window_.data());
    set_row(inputs_, past_, u);
    for (Index lag = 1; lag <= past_; ++lag) {
      set_row(inputs_, past_ - lag, z + window_.size() + (lag - 1) * inputs());
    }
    stepper.start(window_);
  }

  /// Calls `take_output(i)` for each output, while the stepper holds those of this instant.
  template <class TakeOutput>
  void observe(Stepper& stepper, const double* z, const double* u, const TakeOutput& take_output) {
    start(stepper, z, u);
    if (is_late_) {
      stepper.step(inputs_, past_ - 1);
    }
    stepper.observe(inputs_, past_);
    for (Index i = 0; i < outputs(); ++i) {
      take_output(i);
    }
  }

  template <class TakeOutput>
  void step(Stepper& stepper, const double* z, const double* u, const TakeOutput& take_output) {
    observe(stepper, z, u, take_output);
    if (!is_late_) {
      stepper.step(inputs_, past_);
    }
  }

  std::shared_ptr<const SystemDescription> system_;  // shared by copies
  bool is_late_;
  Index past_;  // instants of inputs in z
  Stepper plain_;
  Stepper tracking_;
  Eigen::VectorXd window_;
  Eigen::MatrixXd inputs_;  // oldest first, down to the present one
};

}  // namespace modcomb::detail
