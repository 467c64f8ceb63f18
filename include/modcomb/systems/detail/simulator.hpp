#pragma once

// Takes the explicit steps of a system without a grid, and allocates nothing while it does. It can
// carry along the exact derivatives of the states by the starting states and the parameters, by the
// chain rule: S[k+1] = (df/dx) S[k] + df/dp. These are the forward sensitivity equations.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/systems/description.hpp>
#include <modcomb/systems/detail/map_run.hpp>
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

/// Its "window" is the states that a step reads: those of the newest instant, then the older ones.
class Simulator {
 public:
  /// `system` must outlive it.
  explicit Simulator(const SystemDescription& system)
      : layout_(&system.layout),
        is_plain_map_(is_plain_map(system)),
        dynamics_(system.dynamics),
        output_function_(system.output_function),
        states_(std::ssize(layout_->states)),
        sample_(sample_columns(*layout_)),
        observed_(states_ + layout_->inputs.size()),
        outputs_(output_function_.outputs()),
        by_sample_(std::max(sample_.size(), observed_.size())),
        unit_(std::max(states_, output_function_.outputs())) {}

  /// From the next `start` on, derivatives are by the starting window, if `by_start`, and then by
  /// so many `parameters`. For a single step, so many `inputs` may come between them, newest first.
  void track(bool by_start, Index parameters, Index inputs = 0) {
    first_input_ = by_start ? window() : 0;
    first_parameter_ = first_input_ + inputs;
    tracked_ = first_parameter_ + parameters;
    slopes_.assign(tracked_ * window(), 0);
    output_slopes_.assign(tracked_ * outputs_.size(), 0);
    value_slopes_.assign(tracked_ * states_, 0);
    start_slopes_ = sum_slopes_ = value_slopes_;
  }

  [[nodiscard]] Index window() const { return states_ * layout_->delays; }

  /// `states` holds `window()` numbers.
  void start(const Eigen::VectorXd& states) {
    std::copy_n(states.data(), window(), sample_.begin());
    newest_ = 0;
    std::fill(slopes_.begin(), slopes_.end(), 0);
    for (Index i = 0; i < first_input_; ++i) {
      slopes_of(i)[i] = 1;
    }
  }

  [[nodiscard]] double state(Index i) const { return sample_[i]; }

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
      zero_if_finite += 0 * sample_[i];
    }
    return zero_if_finite == 0;
  }

  [[nodiscard]] const double* state_slopes(Index i) { return slopes_of(i); }

  /// Finds the outputs of instant `k`, which lies `lag` instants before the newest.
  void observe(const Eigen::MatrixXd& inputs, Index k, Index lag = 0) {
    first_observed_ = lag * states_;
    if (outputs_.empty()) {
      return;
    }
    std::copy_n(&sample_[first_observed_], states_, observed_.begin());
    for (Index i = 0; i < inputs.cols(); ++i) {
      observed_[states_ + i] = inputs(k, i);
    }
    output_function_.evaluate(observed_.data(), outputs_.data());
    if (tracked_ > 0) {
      differentiate(output_function_, observed_, first_observed_, states_, 1, output_slopes_);
    }
  }

  /// As of the last `observe`.
  [[nodiscard]] double output(Index i) const {
    return outputs_.empty() ? sample_[first_observed_ + i] : outputs_[i];
  }
  [[nodiscard]] const double* output_slopes(Index i) {
    return outputs_.empty() ? slopes_of(first_observed_ + i) : output_slopes_.data() + i * tracked_;
  }

  /// The `steps` instants after `history`.
  Rollout run(const Eigen::MatrixXd& history, Index steps, const Eigen::MatrixXd& inputs) {
    if (is_plain_map_) {
      return run_plain_map(*layout_, dynamics_, history, steps, inputs);
    }
    start(window_at(*layout_, history, history.rows() - 1));
    const Index hidden = std::ssize(layout_->hidden);
    const Index outputs = outputs_.empty() ? states_ - hidden : std::ssize(outputs_);
    Rollout run{Eigen::MatrixXd(steps, outputs),
                RolloutStatus::completed,
                {},
                Eigen::MatrixXd(hidden > 0 ? steps : 0, hidden)};
    for (Index row = 0; row < steps; ++row) {
      const Index k = history.rows() + row;
      if (!step(inputs, k - 1) || !(outputs_.empty() || observe_finite(inputs, k))) {
        return {rows_of(run.states, 0, row), RolloutStatus::diverged, row + 1,
                rows_of(run.hidden, 0, hidden > 0 ? row : 0)};
      }
      set_row(run.states, row, outputs_.empty() ? sample_.data() : outputs_.data());
      set_row(run.hidden, row, sample_.data() + (states_ - hidden));
    }
    return run;
  }

 private:
  bool observe_finite(const Eigen::MatrixXd& inputs, Index k) {
    observe(inputs, k);
    return all_finite(outputs_.data(), std::ssize(outputs_));
  }

  /// The derivatives of entry `i` of the window. They lie in a ring, so that a step moves none.
  [[nodiscard]] double* slopes_of(Index i) {
    return slopes_.data() + tracked_ * (newest_ + i - (newest_ + i < window() ? 0 : window()));
  }

  /// Finds `values_` at `sample_`, with their derivatives.
  void evaluate(double newest_share = 1) {
    dynamics_.evaluate(sample_.data(), values_.data());
    if (tracked_ > 0) {
      differentiate(dynamics_, sample_, 0, window(), newest_share, value_slopes_);
    }
  }

  /// The chain rule for a function whose sample starts with `count` entries of the window. Its
  /// inputs follow; where they are interpolated, the newest instant has only a share in them.
  void differentiate(SampleFunction& function, const Buffer& sample, Index first, Index count,
                     double newest_share, Buffer& result) {
    std::fill(result.begin(), result.end(), 0);
    for (Index output = 0; output < function.outputs(); ++output) {
      double* const total = result.data() + output * tracked_;
      std::fill(by_sample_.begin(), by_sample_.end(), 0);
      unit_[output] = 1;
      function.add_gradient(
          sample.data(), unit_.data(),
          {by_sample_.data(), tracked_ > first_parameter_ ? total + first_parameter_ : nullptr});
      unit_[output] = 0;
      for (Index i = 0; i < count; ++i) {
        if (by_sample_[i] != 0) {
          add_scaled(by_sample_[i], slopes_of(first + i), total, tracked_);
        }
      }
      const Index inputs = std::ssize(sample) - count;
      for (Index i = 0; first_input_ < first_parameter_ && i < inputs; ++i) {
        total[first_input_ + i] += newest_share * by_sample_[count + i];
        if (newest_share < 1) {
          total[first_input_ + inputs + i] += (1 - newest_share) * by_sample_[count + i];
        }
      }
    }
  }

  /// A state that its limit holds back depends on nothing.
  void limit() {
    for (Index i = 0; i < std::ssize(layout_->limits); ++i) {
      const auto [lower, upper] = layout_->limits[i];
      if (sample_[i] < lower || sample_[i] > upper) {
        sample_[i] = std::clamp(sample_[i], lower, upper);
        std::fill_n(slopes_of(i), tracked_, 0);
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
      sample[i] = adds ? sample[i] + values_[i] : values_[i];
    }
    if (tracked_ > 0) {
      if (adds) {
        add_scaled(1, slopes_of(0), value_slopes_.data(), std::ssize(value_slopes_));
      }
      newest_ = (newest_ > 0 ? newest_ : window()) - states_;  // in place of the oldest
      std::copy(value_slopes_.begin(), value_slopes_.end(), slopes_of(0));
    }
    limit();
  }

  /// The classical fourth-order Runge-Kutta method, on the states and their derivatives alike.
  void runge_kutta(const Eigen::MatrixXd& inputs, Index k, int substep) {
    constexpr std::array<double, 5> nodes{0, 0.5, 0.5, 1, 0};
    constexpr std::array<double, 4> weights{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};
    const double length = layout_->time_step / layout_->substeps;
    std::copy_n(sample_.begin(), states_, start_.begin());
    sum_ = start_;
    sum_slopes_ = start_slopes_ = slopes_;
    for (std::size_t stage = 0; stage < 4; ++stage) {
      const double share = (substep + nodes[stage]) / layout_->substeps;
      for (Index i = 0; i < inputs.cols(); ++i) {
        sample_[states_ + i] = layout_->sampled_inputs
                                   ? std::lerp(inputs(k, i), inputs(k + 1, i), share)
                                   : inputs(k, i);
      }
      evaluate(layout_->sampled_inputs ? share : 1);
      // Adds this stage to the sum, and moves to the next stage's point, or at last to the sum.
      const auto advance = [&](const Buffer& rates, const Buffer& start, Buffer& sum,
                               double* point) {
        const double weight = weights[stage] * length;
        const double ahead = nodes[stage + 1] * length;
        const double* const from = stage < 3 ? start.data() : sum.data();
        for (std::size_t i = 0; i < rates.size(); ++i) {
          sum[i] += weight * rates[i];
          point[i] = from[i] + ahead * rates[i];
        }
      };
      advance(values_, start_, sum_, sample_.data());
      advance(value_slopes_, start_slopes_, sum_slopes_, slopes_.data());
      limit();
    }
  }

  const Layout* layout_;
  bool is_plain_map_;
  SampleFunction dynamics_;
  SampleFunction output_function_;
  Index states_;
  Buffer sample_;    // the window, then the inputs
  Buffer observed_;  // the sample of the output function
  Buffer outputs_;   // empty where the outputs are the first states
  Buffer by_sample_;
  Buffer unit_;
  Buffer values_ = Buffer(states_);
  Buffer start_ = values_;
  Buffer sum_ = values_;
  Index first_observed_ = 0;

  // Each `slopes` holds `tracked_` derivatives for each entry of what it is named after.
  Index tracked_ = 0;
  Index first_input_ = 0;
  Index first_parameter_ = 0;
  Index newest_ = 0;  // where the ring starts
  Buffer slopes_;
  Buffer output_slopes_;
  Buffer value_slopes_;
  Buffer start_slopes_;
  Buffer sum_slopes_;
};

}  // namespace modcomb::detail
