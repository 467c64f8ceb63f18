#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/dynamics/layout.hpp>
#include <modcomb/dynamics/rollout.hpp>
#include <utility>

namespace modcomb::detail {

/// What a `Simulator` starts from, to go on from row `newest` of `states`.
inline Eigen::VectorXd window_at(const Layout& layout, const Eigen::MatrixXd& states,
                                 Index newest) {
  Eigen::VectorXd window(layout.delays * states.cols());
  for (Index i = 0; i < window.size(); ++i) {
    window(i) = states(newest - i / states.cols(), i % states.cols());
  }
  return window;
}

/// Takes the explicit steps of a model without a grid, and allocates nothing while it does. It can
/// carry along the exact derivatives of the states by the starting states and the parameters.
class Simulator {
 public:
  /// `layout` must outlive it.
  Simulator(const Layout& layout, SampleFunction model)
      : layout_(&layout),
        model_(std::move(model)),
        states_(std::ssize(layout.states)),
        sample_(Eigen::VectorXd::Zero(sample_columns(layout))) {}

  /// From the next `start` on, derivatives are by the starting states, if `by_start`, in the order
  /// of the sample, and then by so many `parameters`.
  void track(bool by_start, Index parameters) {
    first_parameter_ = by_start ? window() : 0;
    slopes_.setZero(first_parameter_ + parameters, window());
    value_slopes_.setZero(slopes_.rows(), states_);
    start_slopes_ = sum_slopes_ = value_slopes_;
  }

  /// The number of states that a step reads.
  [[nodiscard]] Index window() const { return states_ * layout_->delays; }

  /// `states` holds `window()` numbers, the newest instant first.
  void start(const Eigen::VectorXd& states) {
    sample_.head(window()) = states;
    newest_ = 0;
    slopes_.setZero();
    for (Index i = 0; i < first_parameter_; ++i) {
      slopes_(i, i) = 1;
    }
  }

  /// Entry `i` of the window: below the number of states, those of the newest instant.
  [[nodiscard]] double state(Index i) const { return sample_(i); }
  [[nodiscard]] const double* slopes(Index i) const { return slopes_.col(in_ring(i)).data(); }

  /// From instant `k` of `inputs`. Returns whether the new state is finite.
  bool step(const Eigen::MatrixXd& inputs, Index k) {
    if (layout_->target == Target::rate) {
      for (int substep = 0; substep < layout_->substeps; ++substep) {
        runge_kutta(inputs, k, substep);
      }
    } else {
      discrete(inputs, k);
    }
    double zero_if_finite = 0;
    for (Index i = 0; i < states_; ++i) {
      zero_if_finite += 0 * sample_(i);
    }
    return zero_if_finite == 0;
  }

  /// The `steps` states after `history`.
  Rollout run(const Eigen::MatrixXd& history, Index steps, const Eigen::MatrixXd& inputs) {
    start(window_at(*layout_, history, history.rows() - 1));
    Rollout rollout{Eigen::MatrixXd(steps, states_), RolloutStatus::completed, {}};
    for (Index row = 0; row < steps; ++row) {
      if (!step(inputs, history.rows() - 1 + row)) {
        rollout = {rollout.states.topRows(row), RolloutStatus::diverged, row + 1};
        break;
      }
      for (Index i = 0; i < states_; ++i) {
        rollout.states(row, i) = sample_(i);
      }
    }
    if (!layout_->hidden.empty()) {
      rollout.hidden = rollout.states.rightCols(std::ssize(layout_->hidden));
      rollout.states = rollout.states.leftCols(measured_states(*layout_)).eval();
    }
    return rollout;
  }

 private:
  [[nodiscard]] Index in_ring(Index i) const {
    return newest_ + i - (newest_ + i < window() ? 0 : window());
  }

  [[nodiscard]] bool is_tracking() const { return slopes_.rows() > 0; }

  /// The learner's `values_` at `sample_`, and their derivatives by the chain rule.
  void evaluate() {
    model_.evaluate(sample_.data(), values_.data());
    if (is_tracking()) {
      differentiate();
    }
  }

  void differentiate() {
    for (Index output = 0; output < states_; ++output) {
      auto total = value_slopes_.col(output).setZero();
      unit_.setZero()(output) = 1;
      model_.add_gradient(sample_.data(), unit_.data(),
                          {by_sample_.setZero().data(),
                           total.size() > first_parameter_ ? &total(first_parameter_) : nullptr});
      for (Index i = 0; i < window(); ++i) {
        if (by_sample_(i) != 0) {
          total += by_sample_(i) * slopes_.col(in_ring(i));
        }
      }
    }
  }

  /// A state that its limit holds back depends on nothing.
  void limit() {
    for (Index i = 0; i < std::ssize(layout_->limits); ++i) {
      const auto [lower, upper] = layout_->limits[i];
      if (sample_(i) < lower || sample_(i) > upper) {
        sample_(i) = std::clamp(sample_(i), lower, upper);
        if (is_tracking()) {
          slopes_.col(newest_ + i).setZero();
        }
      }
    }
  }

  void discrete(const Eigen::MatrixXd& inputs, Index k) {
    double* const sample = sample_.data();
    double* next_input = sample + window();
    for (Index lag = layout_->feedthrough ? -1 : 0;
         inputs.cols() > 0 && lag < layout_->input_delays; ++lag) {
      for (Index i = 0; i < inputs.cols(); ++i) {
        *next_input++ = inputs(k - lag, i);
      }
    }
    evaluate();
    const bool adds = layout_->target == Target::increment;
    for (Index i = window() - 1; i >= states_; --i) {
      sample[i] = sample[i - states_];
    }
    for (Index i = 0; i < states_; ++i) {
      sample[i] = adds ? sample[i] + values_(i) : values_(i);
    }
    if (is_tracking()) {
      if (adds) {
        value_slopes_ += slopes_.middleCols(newest_, states_);
      }
      newest_ = in_ring(window() - states_);  // in place of the oldest
      slopes_.middleCols(newest_, states_) = value_slopes_;
    }
    limit();
  }

  /// The classical fourth-order method.
  void runge_kutta(const Eigen::MatrixXd& inputs, Index k, int substep) {
    constexpr std::array<double, 4> nodes{0, 0.5, 0.5, 1};
    constexpr std::array<double, 4> weights{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
    const double length = layout_->time_step / layout_->substeps;
    sum_ = start_ = sample_.head(states_);
    if (is_tracking()) {
      sum_slopes_ = start_slopes_ = slopes_;
    }
    for (std::size_t stage = 0; stage < 4; ++stage) {
      const double share = (substep + nodes[stage]) / layout_->substeps;
      for (Index i = 0; i < inputs.cols(); ++i) {
        sample_(states_ + i) = layout_->sampled_inputs
                                   ? std::lerp(inputs(k, i), inputs(k + 1, i), share)
                                   : inputs(k, i);
      }
      evaluate();
      const double ahead = stage < 3 ? nodes[stage + 1] * length : 0;
      sum_ += weights[stage] * length * values_;
      sample_.head(states_) = (stage < 3 ? start_ : sum_) + ahead * values_;
      if (is_tracking()) {
        sum_slopes_ += weights[stage] * length * value_slopes_;
        slopes_ = (stage < 3 ? start_slopes_ : sum_slopes_) + ahead * value_slopes_;
      }
      limit();
    }
  }

  const Layout* layout_;
  SampleFunction model_;
  Index states_;
  Eigen::VectorXd sample_;
  Eigen::VectorXd by_sample_ = sample_;
  Eigen::VectorXd values_ = Eigen::VectorXd::Zero(states_);
  Eigen::VectorXd unit_ = values_;
  Eigen::VectorXd start_ = values_;
  Eigen::VectorXd sum_ = values_;

  Index first_parameter_ = 0;
  Index newest_ = 0;        // the window's columns in `slopes_` form a ring that starts here
  Eigen::MatrixXd slopes_;  // a column for each entry of the window
  Eigen::MatrixXd value_slopes_;
  Eigen::MatrixXd start_slopes_;
  Eigen::MatrixXd sum_slopes_;
};

}  // namespace modcomb::detail
