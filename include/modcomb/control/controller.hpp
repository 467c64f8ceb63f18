#pragma once

// Model predictive control of any model, within limits on the controls, their changes and the
// outputs.
//
//     Controller controller{found.model, {.horizon = 30, .lower = off, .upper = full}};
//     controller.reset(heater);                            // what acts on the plant now
//     heater = controller.step(temperature, wanted).input;  // at each sample

#include <algorithm>
#include <cmath>
#include <modcomb/control/control_model.hpp>
#include <modcomb/control/detail/direct_predictor.hpp>
#include <modcomb/control/detail/filter_predictor.hpp>
#include <modcomb/control/detail/horizon.hpp>
#include <modcomb/control/detail/planner.hpp>
#include <modcomb/control/options.hpp>
#include <type_traits>
#include <utility>

namespace modcomb {

/// A `ControlModel` is given its states as they are measured. Any other system in time gets a
/// `KalmanFilter`.
template <class M>
concept Controllable = ControlModel<M> || DynamicalSystem<M>;

/// At each step, plans the controls that minimise the cost of `ControllerOptions` over a horizon,
/// and returns the first: Algorithm 3 of Wu, Chamoin and Li (2024). After construction, nothing but
/// `set_options` allocates, unless the model does. Arguments of the wrong size or that are not
/// finite throw `InvalidArgument`, and change no setting and no plan. All else is a status.
template <Controllable Model>
class Controller {
  using Predictor = std::conditional_t<ControlModel<Model>, detail::DirectPredictor<Model>,
                                       detail::SystemPredictor<Model>>;

 public:
  explicit Controller(Model model, ControllerOptions options = {})
      : predictor_(std::move(model), options),
        options_(detail::checked(std::move(options), sizes())),
        periods_(predictor_.periods(options_)),
        horizon_(sizes(), options_, predictor_.taps(), ControlModel<Model>),
        planner_(horizon_.sizes(), detail::limits_of(options_, horizon_.sizes())),
        reference_(sizes().states, options_.horizon) {
    detail::check_angle_limits(options_, periods_);
    result_.excess = detail::zero_vector(sizes().states);
    reset();
  }

  /// Plans from the measured `state`, which for a system in time is its outputs; there, NaN marks a
  /// missing value. Row k of `reference` is what is wanted k + 1 steps from now, and row k of
  /// `externals` acts during the step that leads there. Both cover the horizon. The controller
  /// assumes that the input it returns is applied.
  const ControlStep& step(const VectorView& state, const MatrixView& reference,
                          const MatrixView& externals = Eigen::MatrixXd{}) {
    // After a refused step, the plant may have moved on from what was predicted.
    const bool was_predicted = std::exchange(has_prediction_, false);
    Predictor::takes_missing_values
        ? detail::check_measurement("the measurement", state, sizes().states)
        : detail::check_vector("state", state, sizes().states);
    detail::check_preview("reference", reference, options_.horizon, sizes().states);
    detail::check_preview("externals", externals, options_.horizon, sizes().externals);
    if (!knows_input_) {
      result_.input = options_.resting.cwiseMax(options_.lower).cwiseMin(options_.upper);
    }
    observe(state, externals, was_predicted);
    take_reference(reference);
    start_plan();
    const auto write = [&](const Eigen::VectorXd& plan, detail::Tangent& tangent) {
      do {
        write_stages(plan, externals, tangent);
      } while (!horizon_.finish());
    };
    report(predictor_.is_affine() ? planner_.solve_convex(write, options_)
                                  : planner_.solve_nonconvex(write, options_));
    knows_input_ = true;
    if (offset_gain() > 0 && result_.status != ControlStatus::non_finite) {
      predict(externals);
    }
    predictor_.apply(result_.input);
    return result_;
  }

  /// The controls that the last step planned, a row for each step of the horizon.
  [[nodiscard]] auto plan() const {
    return Eigen::Map<const Eigen::MatrixXd>(planner_.plan.data(), sizes().controls,
                                             options_.horizon)
        .transpose();
  }

  /// The estimate of what the model misses in a step, for each entry of z. For a system in time, z
  /// holds the outputs and then the filter's state.
  [[nodiscard]] const Eigen::VectorXd& offset() const { return offset_; }

  /// Forgets the plan, the offset and the estimated state. `input` is what acts on the plant now,
  /// and has done so for as long as the model's dead time.
  void reset(const VectorView& input) {
    detail::check_vector("input", input, sizes().controls);
    result_.input = input;
    fill_plan();
    planner_.solver.forget();
    predictor_.reset();
    offset_.setZero();
    has_prediction_ = false;
    knows_input_ = true;
  }

  /// Without knowing what acts now, the first change of the controls costs nothing. For
  /// `max_change` and dead times, `resting` is taken to act, or the nearest within the bounds.
  void reset() {
    reset(options_.resting);
    knows_input_ = false;
  }

  void set_bounds(const VectorView& lower, const VectorView& upper) {
    detail::check_bounds(lower, upper, sizes().controls);
    planner_.limits.lower = options_.lower = lower;
    planner_.limits.upper = options_.upper = upper;
    planner_.solver.take_new_bounds();
  }

  /// Keeps the last input, the estimated state, and the offset while there is a gain to estimate
  /// it.
  void set_options(ControllerOptions options) {
    options = detail::checked(std::move(options), sizes());
    detail::Horizon horizon(sizes(), options, predictor_.taps(), ControlModel<Model>);
    detail::Planner planner(horizon.sizes(), detail::limits_of(options, horizon.sizes()));
    Eigen::VectorXd periods = predictor_.periods(options);
    detail::check_angle_limits(options, periods);
    predictor_.set_options(options);
    periods_ = std::move(periods);
    planner_ = std::move(planner);
    horizon_ = std::move(horizon);
    options_ = std::move(options);
    reference_.resize(sizes().states, options_.horizon);
    result_.excess.setZero();
    fill_plan();
    if (offset_gain() == 0) {
      offset_.setZero();
    }
  }

  [[nodiscard]] const ControllerOptions& options() const { return options_; }
  [[nodiscard]] const ControlSizes& sizes() const { return predictor_.sizes(); }
  [[nodiscard]] const Model& model() const { return predictor_.model(); }

  /// Its `outputs()` are those of the last step, and its `label()` says which model steers.
  [[nodiscard]] const KalmanFilter& filter() const requires(!ControlModel<Model>) {
    return predictor_.filter();
  }

 private:
  [[nodiscard]] double offset_gain() const {
    return options_.removes_offsets ? Predictor::offset_gain(options_) : 0;
  }

  /// The offset is a moving average of what the last prediction missed. At rest it makes the
  /// prediction exact, whatever the model and its filter (Tatjewski, "Disturbance modeling and
  /// state estimation for offset-free predictive control with state-space process models", 2014).
  void observe(const VectorView& state, const MatrixView& externals, bool was_predicted) {
    measurement_ = state;
    for (Index i = 0; i < expected_.size(); ++i) {
      expected_(i) = was_predicted ? predicted_(i) : NAN;
    }
    predictor_.observe(measurement_, expected_, result_.input, externals, lifted_);
    if (was_predicted && lifted_.allFinite()) {
      for (Index i = 0; i < periods_.size(); ++i) {
        predicted_(i) = detail::nearest_turn(predicted_(i), lifted_(i), periods_(i));
      }
      offset_ += offset_gain() * (lifted_ - predicted_);
    }
  }

  /// Moves each angle that is wanted, and its limits, into the turn that is the nearest. Between
  /// limits, that is the turn which does not cross them.
  void take_reference(const MatrixView& reference) {
    const Columns& limited = horizon_.sizes().limited;
    for (Index i = 0, next = 0; i < sizes().states; ++i) {
      const bool has_limits = next < std::ssize(limited) && limited[next] == i;
      double anchor = lifted_(i);
      if (has_limits && periods_(i) > 0) {
        const double middle = (options_.state_lower(i) + options_.state_upper(i)) / 2;
        anchor = detail::nearest_turn(middle, anchor, periods_(i));
        planner_.limits.outputs[next] = {options_.state_lower(i) + (anchor - middle),
                                         options_.state_upper(i) + (anchor - middle)};
      }
      for (Index k = 0; k < options_.horizon; ++k) {
        reference_(i, k) = detail::nearest_turn(reference(k, i), anchor, periods_(i));
        anchor = has_limits ? anchor : reference_(i, k);
      }
      next += has_limits ? 1 : 0;
    }
  }

  void fill_plan() {
    for (Index i = 0; i < planner_.plan.size(); ++i) {
      planner_.plan(i) = result_.input(i % sizes().controls);
    }
  }

  void start_plan() {
    Eigen::VectorXd& plan = planner_.plan;
    const Index controls = sizes().controls;
    std::copy(plan.data() + controls, plan.data() + plan.size(), plan.data());
    if (!options_.warm_start) {
      planner_.solver.forget();
      for (Index i = 0; i < plan.size(); ++i) {
        plan(i) = options_.resting(i % controls);
      }
    }
    planner_.limits.acting = result_.input;
    planner_.limits.enforce(plan);
  }

  void write_stages(const Eigen::VectorXd& plan, const MatrixView& externals,
                    detail::Tangent& tangent) {
    horizon_.start(lifted_, knows_input_ ? result_.input.data() : nullptr, tangent);
    for (Index k = 0; horizon_.goes_on(); ++k) {
      horizon_.weigh_controls(plan.data() + k * sizes().controls, options_.resting.data());
      const double* const tapped =
          predictor_.find_step({k, horizon_.lifted(), plan.data(), externals}, step_);
      horizon_.advance(step_, offset_, tapped, detail::column_data(reference_, k));
    }
  }

  void report(const detail::Planner::Outcome& outcome) {
    const bool is_finite = outcome.status != ControlStatus::non_finite;
    bool is_broken = false;
    for (Index next = 0; const Index i : horizon_.sizes().limited) {
      result_.excess(i) = is_finite ? planner_.excess(next++) : 0;
      // On a limit, noise moves the estimate to and fro across it.
      is_broken |= result_.excess(i) > predictor_.known_noise(i);
    }
    for (Index i = 0; i < sizes().controls; ++i) {
      const double last = std::exchange(result_.input(i), planner_.plan(i));
      is_broken |= last + options_.max_change(i) < options_.lower(i) ||
                   last - options_.max_change(i) > options_.upper(i);
    }
    const bool is_shortened = outcome.status == ControlStatus::optimal && outcome.is_shortened;
    result_.status = is_shortened ? ControlStatus::shortened : outcome.status;
    result_.status = is_finite && is_broken ? ControlStatus::limit_broken : result_.status;
    result_.iterations = outcome.iterations;
  }

  void predict(const MatrixView& externals) {
    const double* const tapped =
        predictor_.find_step({0, lifted_.data(), planner_.plan.data(), externals}, step_);
    detail::take_step(step_, lifted_, tapped, predicted_);
    predicted_ += offset_;
    has_prediction_ = predicted_.allFinite();
  }

  Predictor predictor_;
  ControllerOptions options_;
  Eigen::VectorXd periods_;
  detail::Horizon horizon_;
  detail::Planner planner_;
  Eigen::MatrixXd reference_;  // a column for each stage
  ControlStep result_;
  Eigen::VectorXd lifted_ = Eigen::VectorXd::Zero(sizes().lifted);
  Eigen::VectorXd offset_ = lifted_;
  Eigen::VectorXd predicted_ = lifted_;
  bool has_prediction_ = false;
  bool knows_input_ = false;

  // Workspace.
  AffineStep step_ = detail::blank_step(sizes().lifted, std::ssize(predictor_.taps()));
  Eigen::VectorXd measurement_ = Eigen::VectorXd::Zero(sizes().states);
  Eigen::VectorXd expected_ = measurement_;
};

}  // namespace modcomb
