#pragma once

// Model predictive control with bounds on the controls.

#include <algorithm>
#include <modcomb/control/control_model.hpp>
#include <modcomb/control/detail/arguments.hpp>
#include <modcomb/control/detail/horizon.hpp>
#include <modcomb/control/detail/planner.hpp>
#include <modcomb/control/options.hpp>
#include <utility>

namespace modcomb {

/// At each step, plans the controls that minimise the cost of `ControllerOptions` over a horizon,
/// and returns the first: Algorithm 3 of Wu, Chamoin and Li (2024). After construction, nothing but
/// `set_options` allocates, unless the model does. Arguments of the wrong size or that are not
/// finite throw `InvalidArgument`, and change no setting and no plan. All else is a status.
template <ControlModel Model>
class Controller {
 public:
  explicit Controller(Model model, ControllerOptions options = {})
      : model_(std::move(model)),
        sizes_(detail::checked(model_.sizes(), detail::Lifts<Model>)),
        options_(detail::checked(std::move(options), sizes_.controls)),
        horizon_(sizes_, options_),
        planner_(horizon_.terms(), horizon_.unknowns()) {
    set_bounds(options_.lower, options_.upper);
    reset();
  }

  /// Plans from the measured `state`. Row k of `reference` is the state wanted k + 1 steps from
  /// now, and row k of `externals` acts during the step that leads there. Both cover the horizon.
  /// The controller assumes that the input it returns is applied.
  const ControlStep& step(const VectorView& state, const MatrixView& reference,
                          const MatrixView& externals = Eigen::MatrixXd{}) {
    // After a refused step, the plant may have moved on from what was predicted.
    const bool was_predicted = std::exchange(has_prediction_, false);
    detail::check_vector("state", state, sizes_.states);
    detail::check_preview("reference", reference, options_.horizon, sizes_.states);
    detail::check_preview("externals", externals, options_.horizon, sizes_.externals);
    lift(state);
    if (was_predicted && lifted_.allFinite()) {
      offset_ += options_.offset_gain * (lifted_ - predicted_);
    }
    start_plan();
    const auto write = [&](const Eigen::VectorXd& plan, Eigen::MatrixXd& equations) {
      do {
        write_cost(plan, reference, externals, equations);
      } while (horizon_.needs_second_look());
    };
    const auto outcome = is_affine() ? planner_.solve_convex(write, options_)
                                     : planner_.solve_nonconvex(write, options_);
    result_.input = planner_.plan.head(sizes_.controls);
    knows_input_ = true;
    result_.status = outcome.status == ControlStatus::optimal && horizon_.is_shortened()
                         ? ControlStatus::shortened
                         : outcome.status;
    result_.iterations = outcome.iterations;
    if (options_.offset_gain > 0 && outcome.status != ControlStatus::non_finite) {
      predict(externals);
    }
    return result_;
  }

  /// The controls that the last step planned, a row for each step of the horizon.
  [[nodiscard]] auto plan() const {
    return Eigen::Map<const Eigen::MatrixXd>(planner_.plan.data(), sizes_.controls,
                                             options_.horizon)
        .transpose();
  }

  /// The estimate of what the model misses in a step, for each entry of z.
  [[nodiscard]] const Eigen::VectorXd& offset() const { return offset_; }

  /// Forgets the plan and the offset. `input` is what acts on the plant now.
  void reset(const VectorView& input) {
    detail::check_vector("input", input, sizes_.controls);
    result_.input = input;
    fill_plan();
    offset_.setZero();
    has_prediction_ = false;
    knows_input_ = true;
  }

  /// Without knowing what acts now, the first change of the controls costs nothing.
  void reset() {
    reset(options_.resting);
    knows_input_ = false;
  }

  void set_bounds(const VectorView& lower, const VectorView& upper) {
    detail::check_bounds(lower, upper, sizes_.controls);
    options_.lower = lower;
    options_.upper = upper;
    for (Index i = 0; i < planner_.plan.size(); ++i) {
      planner_.lower(i) = lower(i % sizes_.controls);
      planner_.upper(i) = upper(i % sizes_.controls);
    }
  }

  /// Keeps the last input, and the offset while there is a gain to estimate it.
  void set_options(ControllerOptions options) {
    options = detail::checked(std::move(options), sizes_.controls);
    detail::Horizon horizon(sizes_, options);
    planner_ = detail::Planner(horizon.terms(), horizon.unknowns());
    horizon_ = std::move(horizon);
    options_ = std::move(options);
    set_bounds(options_.lower, options_.upper);
    fill_plan();
    if (options_.offset_gain == 0) {
      offset_.setZero();
    }
  }

  [[nodiscard]] const ControllerOptions& options() const { return options_; }
  [[nodiscard]] const ControlSizes& sizes() const { return sizes_; }
  [[nodiscard]] const Model& model() const { return model_; }

 private:
  [[nodiscard]] bool is_affine() const {
    if constexpr (AffineModel<Model> && requires { model_.is_affine(); }) {
      return model_.is_affine();
    } else {
      return AffineModel<Model>;
    }
  }

  void lift(const VectorView& state) {
    state_ = state;
    if constexpr (detail::Lifts<Model>) {
      model_.lift(state_, lifted_);
      detail::check_length("z from the model's lift", lifted_.size(), sizes_.lifted);
    } else {
      lifted_ = state_;
    }
  }

  void fill_plan() {
    for (Index i = 0; i < planner_.plan.size(); ++i) {
      planner_.plan(i) = result_.input(i % sizes_.controls);
    }
  }

  void start_plan() {
    Eigen::VectorXd& plan = planner_.plan;
    for (Index i = 0; i < plan.size(); ++i) {
      const Index later = i + sizes_.controls < plan.size() ? i + sizes_.controls : i;
      const double start =
          options_.warm_start ? plan(later) : options_.resting(i % sizes_.controls);
      plan(i) = std::clamp(start, planner_.lower(i), planner_.upper(i));
    }
  }

  /// Sets `step_` for a stage that starts at `z` and has the controls `c`.
  void find_step([[maybe_unused]] const double* z, [[maybe_unused]] const double* c,
                 const MatrixView& externals, Index stage) {
    for (Index i = 0; i < sizes_.externals; ++i) {
      external_(i) = externals(stage, i);
    }
    if constexpr (AffineModel<Model>) {
      if (is_affine()) {
        model_.affine_step(external_, step_);
      }
    }
    if constexpr (LinearisableModel<Model>) {
      if (!is_affine()) {
        std::copy_n(z, sizes_.lifted, point_.data());
        std::copy_n(c, sizes_.controls, control_.data());
        model_.linearise(point_, control_, external_, step_);
      }
    }
    detail::check_step(step_, sizes_);
  }

  void write_cost(const Eigen::VectorXd& plan, const MatrixView& reference,
                  const MatrixView& externals, Eigen::MatrixXd& equations) {
    const double* const acting = knows_input_ ? result_.input.data() : nullptr;
    horizon_.start(lifted_, equations);
    for (Index stage = 0; stage < options_.horizon && !horizon_.is_shortened(); ++stage) {
      const double* const c = plan.data() + stage * sizes_.controls;
      horizon_.weigh_controls(c, stage > 0 ? c - sizes_.controls : acting, options_.resting.data());
      find_step(horizon_.lifted(), c, externals, stage);
      state_ = reference.row(stage);
      horizon_.advance(step_, offset_, c, state_.data());
    }
  }

  void predict(const MatrixView& externals) {
    find_step(lifted_.data(), result_.input.data(), externals, 0);
    detail::take_step(step_, lifted_, result_.input, predicted_);
    predicted_ += offset_;
    has_prediction_ = predicted_.allFinite();
  }

  Model model_;
  ControlSizes sizes_;
  ControllerOptions options_;
  detail::Horizon horizon_;
  detail::Planner planner_;
  ControlStep result_;
  Eigen::VectorXd lifted_ = Eigen::VectorXd::Zero(sizes_.lifted);
  Eigen::VectorXd offset_ = lifted_;
  Eigen::VectorXd predicted_ = lifted_;
  bool has_prediction_ = false;
  bool knows_input_ = false;

  // Workspace.
  AffineStep step_ = detail::blank_step(sizes_);
  Eigen::VectorXd point_ = lifted_;
  Eigen::VectorXd state_ = Eigen::VectorXd::Zero(sizes_.states);
  Eigen::VectorXd control_ = Eigen::VectorXd::Zero(sizes_.controls);
  Eigen::VectorXd external_ = Eigen::VectorXd::Zero(sizes_.externals);
};

}  // namespace modcomb
