#pragma once

// The system that a filter and a controller work on, with the model that it refers to.

#include <algorithm>
#include <memory>
#include <modcomb/control/detail/angles.hpp>
#include <modcomb/systems/first_order_form.hpp>
#include <modcomb/systems/fixed_step.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// Copies share the model, which none of them changes.
class FilteredModel {
 public:
  template <DynamicalSystem M>
  explicit FilteredModel(std::shared_ptr<const M> model)
      : form(with_fixed_step(stand_in_for(describe(*model)))),
        state(Eigen::VectorXd::Zero(form.states())),
        outputs(Eigen::VectorXd::Zero(form.outputs())),
        step_jacobian(Eigen::MatrixXd::Zero(form.states(), form.states() + form.inputs())),
        output_jacobian(Eigen::MatrixXd::Zero(form.outputs(), form.states() + form.inputs())),
        model_(std::move(model)),
        lift_(system().lift),
        measured_(measured_states(system().layout)),
        weights_(form.states()) {}

  [[nodiscard]] const SystemDescription& system() const { return form.system(); }
  [[nodiscard]] bool lifts() const { return lift_.outputs() > 0; }

  /// Where a step reads the coming input, the state is that of the row before. This is how many
  /// outputs are then measured a step ahead of their states.
  [[nodiscard]] Index late_outputs() const { return form.is_late() ? measured_ : 0; }

  /// The periods that are `given`, or else the system's own.
  [[nodiscard]] Eigen::VectorXd periods(const Eigen::VectorXd& given) const {
    return checked_periods(given.size() > 0 ? given : system().periods, form.outputs());
  }

  /// Sets `state` to the next one, and `step_jacobian` to [A, B].
  void linearise_step(const double* z, const double* u, std::optional<double> duration = {}) {
    form.linearise_step(z, u, state.data(), step_jacobian, duration);
  }

  /// Sets `outputs`, and `output_jacobian` to [C, D].
  void linearise_outputs(const double* z, const double* u) {
    form.linearise_outputs(z, u, outputs.data(), output_jacobian);
  }

  /// Makes the hidden states those that the measured ones imply, if the system says which.
  void lift(double* z) {
    if (lifts()) {
      std::copy_n(z, measured_, measured_values_.begin());
      lift_.evaluate(measured_values_.data(), z);
    }
  }

  /// After `lift` and `linearise_step`: A becomes the derivative of both together.
  void chain_lift() {
    for (Index row = 0; lifts() && row < form.states(); ++row) {
      for (Index i = 0; i < form.states(); ++i) {
        weights_[i] = step_jacobian(row, i);
      }
      std::fill(slopes_.begin(), slopes_.end(), 0);
      lift_.add_gradient(measured_values_.data(), weights_.data(), {slopes_.data()});
      for (Index i = 0; i < form.states(); ++i) {
        step_jacobian(row, i) = slopes_[i];
      }
    }
  }

  FirstOrderForm form;
  Eigen::VectorXd state;
  Eigen::VectorXd outputs;
  Eigen::MatrixXd step_jacobian;
  Eigen::MatrixXd output_jacobian;

 private:
  static SystemDescription stand_in_for(SystemDescription system) {
    return system.stand_in ? checked(system.stand_in()) : std::move(system);
  }

  std::shared_ptr<const void> model_;
  SampleFunction lift_;
  Index measured_;
  Buffer weights_;
  Buffer slopes_ = weights_;
  Buffer measured_values_ = weights_;
};

}  // namespace modcomb::detail
