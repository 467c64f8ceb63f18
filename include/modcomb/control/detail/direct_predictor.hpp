#pragma once

// How a controller predicts with a `ControlModel`.

#include <algorithm>
#include <modcomb/control/detail/angles.hpp>
#include <modcomb/control/detail/arguments.hpp>
#include <modcomb/control/detail/nominal_model.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// All states are measured, and z is what the model lifts them to.
template <class Model>
class DirectPredictor {
 public:
  static constexpr bool takes_missing_values = false;

  DirectPredictor(Model model, const ControllerOptions& options)
      : model_(std::move(model)), sizes_(checked(model_.sizes(), Lifts<Model>)) {
    set_options(options);
  }

  static void set_options(const ControllerOptions& options) {
    if (!options.externals.empty() || options.sensor_noise.size() > 0 ||
        options.process_noise.size() > 0) {
      refuse(
          "options has externals, sensor_noise or process_noise; expected none for a model with "
          "sizes(), which needs no filter. Put a KoopmanModel into an AnyModel to have one");
    }
  }

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const ControlSizes& sizes() const { return sizes_; }
  [[nodiscard]] Eigen::VectorXd periods(const ControllerOptions& options) const {
    return checked_periods(options.periods, sizes_.states);
  }

  [[nodiscard]] std::vector<Tap> taps() const {
    std::vector<Tap> all(sizes_.controls);
    for (Index i = 0; i < sizes_.controls; ++i) {
      all[i].control = i;
    }
    return all;
  }

  [[nodiscard]] bool is_affine() const {
    if constexpr (AffineModel<Model> && requires { model_.is_affine(); }) {
      return model_.is_affine();
    } else {
      return AffineModel<Model>;
    }
  }

  void observe(const Eigen::VectorXd& state, const Eigen::VectorXd& /*expected*/,
               const Eigen::VectorXd& /*acting*/, const MatrixView& /*externals*/,
               Eigen::VectorXd& z) {
    lift(state, z);
  }

  [[nodiscard]] static bool lifts() { return Lifts<Model>; }

  void lift(const Eigen::VectorXd& state, Eigen::VectorXd& z) {
    if constexpr (Lifts<Model>) {
      model_.lift(state, z);
      check_length("z from the model's lift", z.size(), sizes_.lifted);
    } else {
      z = state;
    }
  }

  /// Sets `step`, and returns the value of each tap.
  const double* find_step(const Stage& stage, AffineStep& step) {
    const double* const controls = stage.plan + stage.number * sizes_.controls;
    for (Index i = 0; i < sizes_.externals; ++i) {
      external_(i) = stage.externals(std::min(stage.number, stage.externals.rows() - 1), i);
    }
    if constexpr (AffineModel<Model>) {
      if (is_affine()) {
        model_.affine_step(external_, step);
      }
    }
    if constexpr (LinearisableModel<Model>) {
      if (!is_affine()) {
        std::copy_n(stage.z, sizes_.lifted, point_.data());
        std::copy_n(controls, sizes_.controls, control_.data());
        model_.linearise(point_, control_, external_, step);
      }
    }
    check_step(step, sizes_);
    return controls;
  }

  [[nodiscard]] static Eigen::VectorXd usual_controls(const ControllerOptions& options) {
    return middle_controls(options);
  }

  /// Nothing tells where such a model works, so its state and externals are taken to be zero.
  NominalModel nominal_model(const ControllerOptions& options) {
    set_options(options);
    return nominal_model_of(*this, Eigen::VectorXd::Zero(sizes_.states), usual_controls(options),
                            Eigen::VectorXd::Zero(sizes_.externals));
  }

  static void scale_process_noise(double /*factor*/) {}
  [[nodiscard]] static double known_noise(Index /*output*/) { return 0; }
  static void apply(const Eigen::VectorXd& /*controls*/) {}
  static void reset() {}

 private:
  Model model_;
  ControlSizes sizes_;
  Eigen::VectorXd point_ = Eigen::VectorXd::Zero(sizes_.lifted);
  Eigen::VectorXd control_ = Eigen::VectorXd::Zero(sizes_.controls);
  Eigen::VectorXd external_ = Eigen::VectorXd::Zero(sizes_.externals);
};

}  // namespace modcomb::detail
