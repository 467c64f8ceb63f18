#pragma once

// Simulates a controller without its limits on a linearised model, to see how it would cope with
// noise and with errors in that model. All values are deviations from a steady state.

#include <algorithm>
#include <cmath>
#include <modcomb/control/detail/nominal_model.hpp>
#include <modcomb/control/detail/regulator.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

class LinearLoop {
 public:
  /// What drives one run.
  struct Excitation {
    Index input = -1;            ///< gets a unit pulse, which the controller does not know of
    Eigen::VectorXd noise = {};  ///< on the first measurement
    double plant_gain = 1;
    double start = 0;  ///< of each entry of the plant's z
  };

  /// A column for each step, until the loop has come to rest or blown up, or a long time has gone.
  struct Response {
    Eigen::MatrixXd controls;
    Eigen::MatrixXd z;  ///< the plant's
  };

  /// `options` have been `checked`.
  LinearLoop(const NominalModel& model, const ControlSizes& sizes, PlanSizes plan,
             ControllerOptions options, const std::vector<Tap>& taps, const Tuning& tuning)
      : model_{model.step, taps, sizes.controls},
        estimator_(model.estimator ? model.estimator(tuning.process_noise)
                                   : all_measured(sizes.lifted)),
        offset_gain_(tuning.offset_gain),
        options_(without_limits(std::move(options))),
        regulator_(sizes, without_limits(std::move(plan)), options_, taps, tuning) {
    model_.step.d.setZero();
  }

  Response run(const Excitation& excitation) {
    const Index size = model_.step.d.size();
    const Index block = 20 + 2 * (longest_lag(model_.taps) + size);
    const Index most = std::max<Index>(1000, 8 * block);
    Eigen::MatrixXd plant_inputs = model_.past = Eigen::MatrixXd::Zero(model_.controls, most);
    Eigen::MatrixXd states(size, most);
    Eigen::VectorXd z = Eigen::VectorXd::Constant(size, excitation.start);
    Eigen::VectorXd predicted = Eigen::VectorXd::Zero(size);  // without the offset
    Eigen::VectorXd prior = predicted;
    Eigen::VectorXd surprise = predicted;
    Eigen::VectorXd estimate = predicted;
    Eigen::VectorXd offset = predicted;
    Eigen::VectorXd controls = Eigen::VectorXd::Zero(model_.controls);
    const Eigen::MatrixXd no_externals;
    regulator_.reset(controls);
    Index& k = model_.now = 0;
    const auto is_moving = [&] {
      return excitation.start != 0 ? goes_on(states, Eigen::VectorXd::Ones(size), k, block)
                                   : goes_on(model_.past, tail().scales, k, block);
    };
    for (; k < most && (k % block != 0 || k < 2 * block || is_moving()); ++k) {
      states.col(k) = z;
      surprise = z - prior;
      if (k == 0) {
        surprise.head(excitation.noise.size()) += excitation.noise;
      }
      estimate = prior;
      add_product(1, estimator_.gain, surprise, estimate);
      offset += offset_gain_ * (estimate - predicted - offset);
      regulator_.solve(model_, {estimate, offset, controls, no_externals}, options_);
      model_.past.col(k) = controls = regulator_.planner().plan.head(model_.controls);
      plant_inputs.col(k) = excitation.plant_gain * controls;
      if (k == 0 && excitation.input >= 0) {
        plant_inputs(excitation.input, 0) += 1;
      }
      take_step(model_.step, z, model_.tap(plant_inputs, k), prior);
      z = prior;
      take_step(model_.step, estimate, model_.tap(model_.past, k), predicted);
      prior = predicted;
      add_product(1, estimator_.carry, surprise, prior);
    }
    return {model_.past.leftCols(k), states.leftCols(k)};
  }

  /// The tail as of the last run.
  [[nodiscard]] const Tail& tail() const { return regulator_.tail(); }

 private:
  /// The predictor for the regulator.
  struct ConstantModel {
    static bool is_affine() { return true; }

    [[nodiscard]] static bool lifts() { return false; }
    static void lift(const Eigen::VectorXd& state, Eigen::VectorXd& z) { z = state; }

    const double* find_step(const Stage& stage, AffineStep& result) {
      result = step;
      tap(past, now + stage.number, stage.plan);
      return tapped.data();
    }

    /// The taps' values at a step, from the `inputs` of each step, or from `now` on from a `plan`.
    const double* tap(const Eigen::MatrixXd& inputs, Index k, const double* plan = nullptr) {
      for (Index j = 0; const auto& [control, lag] : taps) {
        if (plan != nullptr && k - lag >= now) {
          tapped[j++] = plan[(k - lag - now) * controls + control];
        } else {
          tapped[j++] = k < lag ? 0 : inputs(control, k - lag);
        }
      }
      return tapped.data();
    }

    AffineStep step;
    std::vector<Tap> taps;
    Index controls = 0;
    Eigen::MatrixXd past = {};  // the controls of each step before `now`
    Index now = 0;
    Buffer tapped = Buffer(taps.size());
  };

  static EstimatorGains all_measured(Index size) {
    return {Eigen::MatrixXd::Identity(size, size), Eigen::MatrixXd::Zero(size, size)};
  }

  static ControllerOptions without_limits(ControllerOptions options) {
    options.lower.setConstant(-infinity);
    options.upper.setConstant(infinity);
    options.max_change.setConstant(infinity);
    options.resting.setZero();
    return options;
  }

  /// A longer horizon would take time, and hardly change the first move.
  static PlanSizes without_limits(PlanSizes plan) {
    plan.limited.clear();
    plan.watched_stages = 0;
    plan.stages = std::min<Index>(plan.stages, 100);
    return plan;
  }

  /// Whether the last `block` of the first `count` columns is neither negligible nor far above the
  /// first block. Each row counts with its weight.
  static bool goes_on(const Eigen::MatrixXd& values, const Eigen::VectorXd& weights, Index count,
                      Index block) {
    const auto squares = [&](Index first, Index columns) {
      return values.middleCols(first, columns).rowwise().squaredNorm().dot(weights);
    };
    const double last = squares(count - block, block);
    return last > 1e-5 * squares(0, count) && last < 1e12 * squares(0, block);
  }

  ConstantModel model_;
  EstimatorGains estimator_;
  double offset_gain_;
  ControllerOptions options_;
  Regulator regulator_;
};

}  // namespace modcomb::detail
