#pragma once

// Model predictive control of any model, within limits on the controls, their changes and the
// outputs.
//
//     Controller controller{found.model, {.horizon = 30, .lower = off, .upper = full}};
//     controller.reset(heater);                            // what acts on the plant now
//     heater = controller.step(temperature, wanted).input;  // at each sample

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/direct_predictor.hpp>
#include <modcomb/control/detail/divergence_monitor.hpp>
#include <modcomb/control/detail/filter_predictor.hpp>
#include <modcomb/control/detail/regulator.hpp>
#include <modcomb/control/detail/tuning.hpp>
#include <modcomb/control/options.hpp>
#include <modcomb/systems/control_model.hpp>
#include <type_traits>
#include <utility>

namespace modcomb {

/// A `ControlModel` is given its states as they are measured. Any other system in time gets a
/// `KalmanFilter`.
template <class M>
concept Controllable = ControlModel<M> || DynamicalSystem<M>;

/// At each step, plans the controls that minimise the cost of `ControllerOptions`, and returns the
/// first. After construction, nothing but `set_options` allocates, unless the model does. Arguments
/// of the wrong size or that are not finite throw `InvalidArgument`, and change no setting and no
/// plan. So does a linear model whose loop cannot be made safe. All else is a status.
template <Controllable Model>
class Controller {
  using Predictor = std::conditional_t<ControlModel<Model>, detail::DirectPredictor<Model>,
                                       detail::SystemPredictor<Model>>;

 public:
  explicit Controller(Model model, ControllerOptions options = {})
      : predictor_(std::move(model), options),
        options_(detail::checked(std::move(options), sizes())),
        periods_(predictor_.periods(options_)),
        tuning_(tune(options_)),
        regulator_(regulator_for(options_, tuning_)) {
    detail::check_angle_limits(options_, periods_);
    predictor_.scale_process_noise(tuning_.process_noise);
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
    const MatrixView forecast = externals.topRows(sizes().externals > 0 ? options_.horizon : 0);
    measurement_ = state;
    if (!knows_input_) {
      infer_acting_input(forecast);
      knows_input_ = true;
    }
    observe(forecast, was_predicted);
    take_reference(reference);
    const detail::Situation now{lifted_, offset_, result_.input, forecast};
    const detail::Planner::Outcome outcome = regulator_.solve(predictor_, now, options_);
    const bool is_finite = outcome.status != ControlStatus::non_finite;
    const bool is_diverging = is_finite && diverges(now, outcome.is_shortened);
    if (is_finite && tuning_.offset_gain > 0) {
      regulator_.predict(predictor_, now, predicted_);
      has_prediction_ = predicted_.allFinite();
    }
    report(outcome, is_diverging);
    predictor_.apply(result_.input);
    return result_;
  }

  /// The controls that the last step planned, a row for each step of the horizon.
  [[nodiscard]] auto plan() const {
    return Eigen::Map<const Eigen::MatrixXd>(regulator_.planner().plan.data(), sizes().controls,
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
    regulator_.reset(result_.input);
    predictor_.reset();
    offset_.setZero();
    monitor_.reset();
    has_prediction_ = false;
    knows_input_ = true;
  }

  /// Without knowing what acts now, the next step takes the plant to be in steady state, and works
  /// out the input that holds it there.
  void reset() {
    reset(options_.resting);
    knows_input_ = false;
  }

  void set_bounds(const VectorView& lower, const VectorView& upper) {
    detail::check_bounds(lower, upper, sizes().controls);
    detail::Planner& planner = regulator_.planner();
    planner.limits.lower = options_.lower = lower;
    planner.limits.upper = options_.upper = upper;
    planner.convex.solver.take_new_bounds();
  }

  /// Keeps the last input, the estimated state, and the offset while there is a gain to estimate
  /// it.
  void set_options(ControllerOptions options) {
    options = detail::checked(std::move(options), sizes());
    Eigen::VectorXd periods = predictor_.periods(options);
    detail::check_angle_limits(options, periods);
    const detail::Tuning tuning = tune(options);
    detail::Regulator regulator = regulator_for(options, tuning);
    predictor_.set_options(options);
    predictor_.scale_process_noise(tuning.process_noise);
    periods_ = std::move(periods);
    tuning_ = tuning;
    regulator_ = std::move(regulator);
    options_ = std::move(options);
    usual_controls_ = predictor_.usual_controls(options_);
    result_.excess.setZero();
    regulator_.reset(result_.input);
    monitor_ = new_monitor();
    if (tuning_.offset_gain == 0) {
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
  [[nodiscard]] detail::PlanSizes plan_sizes(const ControllerOptions& options) const {
    return detail::plan_sizes(sizes(), options, predictor_.taps(), ControlModel<Model>);
  }

  detail::Tuning tune(const ControllerOptions& options) {
    if (!options.infinite_horizon) {
      return detail::Tuner::quickest(options);
    }
    return detail::Tuner(predictor_.nominal_model(options), sizes(), plan_sizes(options), options,
                         predictor_.taps())
        .tune();
  }

  [[nodiscard]] detail::Regulator regulator_for(const ControllerOptions& options,
                                                const detail::Tuning& tuning) const {
    return {sizes(), plan_sizes(options), options, predictor_.taps(), tuning};
  }

  /// Finds the input under which the measurement is a steady state, by Newton's method. Of several
  /// it takes the nearest to `resting`, and that itself if it finds none and no limit depends on
  /// it.
  void infer_acting_input(const MatrixView& externals) {
    fallback_ = options_.resting.cwiseMax(options_.lower).cwiseMin(options_.upper);
    Eigen::VectorXd& input = result_.input = usual_controls_;
    bool has_converged = false;
    for (int round = 0; round < 20 && !has_converged; ++round) {
      observe(externals, false);
      const Eigen::VectorXd* const holding = regulator_.find_holding_controls(
          predictor_, {lifted_, offset_, input, externals}, fallback_);
      predictor_.reset();
      if (holding == nullptr) {
        break;
      }
      const auto next = holding->cwiseMax(options_.lower).cwiseMin(options_.upper);
      has_converged =
          (next - input).norm() <= 1e-4 * (next.norm() + usual_controls_.norm()) + 1e-12;
      input = next;
    }
    if (!has_converged && options_.max_change.array().isFinite().any()) {
      detail::refuse(
          "no input was found that holds the first measurement steady, so options.max_change has "
          "nothing to start from; expected a call of reset(input) before the first step");
    }
    input = has_converged ? input : fallback_;
    regulator_.reset(options_.infinite_horizon ? input : options_.resting);
  }

  /// The offset is a moving average of what the last prediction missed. At rest it makes the
  /// prediction exact, whatever the model and its filter (Tatjewski, "Disturbance modeling and
  /// state estimation for offset-free predictive control with state-space process models", 2014).
  void observe(const MatrixView& externals, bool was_predicted) {
    for (Index i = 0; i < expected_.size(); ++i) {
      expected_(i) = was_predicted ? predicted_(i) : NAN;
    }
    predictor_.observe(measurement_, expected_, result_.input, externals, lifted_);
    if (was_predicted && lifted_.allFinite()) {
      for (Index i = 0; i < periods_.size(); ++i) {
        predicted_(i) = detail::nearest_turn(predicted_(i), lifted_(i), periods_(i));
      }
      offset_ += tuning_.offset_gain * (lifted_ - predicted_);
    }
  }

  /// Moves each angle that is wanted, and its limits, into the turn that is the nearest. Between
  /// limits, that is the turn which does not cross them.
  void take_reference(const MatrixView& reference) {
    const Columns& limited = regulator_.sizes().limited;
    for (Index i = 0, next = 0; i < sizes().states; ++i) {
      const bool has_limits = next < std::ssize(limited) && limited[next] == i;
      double anchor = lifted_(i);
      if (has_limits && periods_(i) > 0) {
        const double middle = (options_.state_lower(i) + options_.state_upper(i)) / 2;
        anchor = detail::nearest_turn(middle, anchor, periods_(i));
        regulator_.planner().limits.outputs[next] = {options_.state_lower(i) + (anchor - middle),
                                                     options_.state_upper(i) + (anchor - middle)};
      }
      double& origin = regulator_.governor().origin(i);
      origin = detail::nearest_turn(origin, anchor, periods_(i));
      for (Index k = 0; k < options_.horizon; ++k) {
        regulator_.reference(i, k) = detail::nearest_turn(reference(k, i), anchor, periods_(i));
        anchor = has_limits ? anchor : regulator_.reference(i, k);
      }
      next += has_limits ? 1 : 0;
    }
  }

  [[nodiscard]] detail::DivergenceMonitor new_monitor() const {
    Eigen::VectorXd noise(sizes().states);
    for (Index i = 0; i < noise.size(); ++i) {
      noise(i) = predictor_.known_noise(i);
    }
    return {detail::WeightRoots(options_, sizes()).q.rowwise().squaredNorm(), noise,
            3 * regulator_.acting_stages() + sizes().lifted};
  }

  bool diverges(const detail::Situation& now, bool is_shortened) {
    return monitor_.observe(measurement_, lifted_, regulator_.reference,
                            regulator_.planner().cost()) ||
           (!is_shortened && regulator_.runs_away(predictor_, now));
  }

  void report(const detail::Planner::Outcome& outcome, bool is_diverging) {
    const detail::Planner& planner = regulator_.planner();
    const bool is_finite = outcome.status != ControlStatus::non_finite;
    bool is_broken = false;
    for (Index next = 0; const Index i : regulator_.sizes().limited) {
      result_.excess(i) = is_finite ? planner.excess(next++, regulator_.acting_stages()) : 0;
      // On a limit, noise moves the estimate to and fro across it.
      is_broken |= result_.excess(i) > predictor_.known_noise(i);
    }
    for (Index i = 0; i < sizes().controls; ++i) {
      const double last = std::exchange(result_.input(i), planner.plan(i));
      is_broken |= last + options_.max_change(i) < options_.lower(i) ||
                   last - options_.max_change(i) > options_.upper(i);
    }
    const bool is_shortened = outcome.status == ControlStatus::optimal && outcome.is_shortened;
    result_.status = is_shortened ? ControlStatus::shortened : outcome.status;
    result_.status = is_finite && is_broken ? ControlStatus::limit_broken : result_.status;
    result_.status = is_diverging ? ControlStatus::diverging : result_.status;
    result_.iterations = outcome.iterations;
  }

  Predictor predictor_;
  ControllerOptions options_;
  Eigen::VectorXd periods_;
  detail::Tuning tuning_;
  detail::Regulator regulator_;
  detail::DivergenceMonitor monitor_ = new_monitor();
  Eigen::VectorXd usual_controls_ = predictor_.usual_controls(options_);
  ControlStep result_{.input = usual_controls_, .excess = Eigen::VectorXd::Zero(sizes().states)};
  Eigen::VectorXd lifted_ = Eigen::VectorXd::Zero(sizes().lifted);
  Eigen::VectorXd offset_ = lifted_;
  Eigen::VectorXd predicted_ = lifted_;
  bool has_prediction_ = false;
  bool knows_input_ = false;

  // Workspace.
  Eigen::VectorXd measurement_ = Eigen::VectorXd::Zero(sizes().states);
  Eigen::VectorXd expected_ = measurement_;
  Eigen::VectorXd fallback_ = usual_controls_;
};

}  // namespace modcomb
