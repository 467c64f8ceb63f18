#pragma once

// The free run of one segment, which pauses wherever it needs the learner. So many segments can go
// in lockstep, and share each call of `predict`. It takes the same steps as a `Stepper` with fixed
// substeps.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/numerics/integrators/runge_kutta.hpp>
#include <modcomb/systems/layout_rows.hpp>
#include <modcomb/systems/segment.hpp>
#include <modcomb/training/detail/rollouts/learner_calls.hpp>
#include <modcomb/training/detail/rollouts/tape.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

/// What all runs of a system share. Its numbers are in the learner's units.
struct Stepping {
  [[nodiscard]] Index nodes() const { return layout.stencil.nodes(); }
  [[nodiscard]] Index fields() const { return std::ssize(layout.states); }
  [[nodiscard]] Index width() const { return nodes() * fields(); }
  [[nodiscard]] Index learner_outputs() const {
    return fields() + (gives_outputs ? weights.size() : 0);
  }

  /// How often one step calls the learner.
  [[nodiscard]] Index stages() const {
    return layout.target == Target::rate ? method.stages * substeps : 1;
  }

  /// Whether `choose_substeps` has to stand in for the error control of the rates.
  [[nodiscard]] bool needs_substeps() const {
    return layout.target == Target::rate && layout.substeps == 0;
  }

  static constexpr const ButcherTableau& method = classical_runge_kutta;

  Layout layout;
  bool gives_outputs = false;  ///< as in `LearnedSystem`
  std::vector<Interval> output_limits;
  Eigen::VectorXd weights;  ///< of each output's error
  double accuracy = 0;      ///< of a step of the rates, relative to the spread of each state
  Index substeps = layout.substeps;  ///< from any row to the next
};

class SegmentRun {
 public:
  /// Only a run for training is taped.
  enum class Purpose { scoring, training, training_with_start };

  /// An error is the measurement less the value of `node`, times `weight`.
  struct Error {
    double value;
    double weight;
    Tape::Node node;
    bool is_measured = true;
  };

  /// Where the learner was called: the node of its first output, and the first edge into that.
  struct Call {
    Tape::Node node;
    std::size_t edge;
  };

  /// Where the start is an unknown, the errors at the start's own rows count too. The nodes of the
  /// start follow `Tape::constant`. `stepping` must outlive it.
  SegmentRun(const Stepping& stepping, Segment own, Purpose purpose)
      : segment(std::move(own)),
        estimates_start(purpose == Purpose::training_with_start),
        states(stepping.layout.delays + segment.steps, stepping.width()),
        stepping_(&stepping),
        layout_(&stepping.layout),
        is_taped_(purpose != Purpose::scoring),
        now_(layout_->delays - 1),
        state_nodes_(states.size()) {
    for (Index i = 0; i < segment.start.size(); ++i) {
      const Index row = now_ - i / states.cols();
      states(row, i % states.cols()) = segment.start(i);
      state_nodes_[row * states.cols() + i % states.cols()] = tape.add_nodes(1);
    }
    for (Index row = 0; estimates_start && !stepping.gives_outputs && row <= now_; ++row) {
      score_states(row);
    }
    begin_substep();
  }

  [[nodiscard]] bool is_running() const {
    return cost < infinity && now_ + (stepping_->gives_outputs ? 0 : 1) < states.rows();
  }

  /// Writes the samples that it needs next, one for each node of the grid.
  void write(Eigen::MatrixXd& x, Index row) const {
    const Eigen::MatrixXd& inputs = segment.recording->inputs;
    const Index k = instant(now_);
    if (layout_->target != Target::rate) {
      write_rows(*layout_, states, inputs, now_, k, x, row);
      return;
    }
    const Index substep = stage_ / method.stages;
    const double share = (static_cast<double>(substep) + method.nodes[stage_ % method.stages]) /
                         static_cast<double>(stepping_->substeps);
    for (Index i = 0; i < x.cols(); ++i) {
      const Index input = i - stepping_->width();
      if (input < 0) {
        x(row, i) = point_[i].value;
      } else {
        x(row, i) = layout_->sampled_inputs
                        ? std::lerp(inputs(k, input), inputs(k + 1, input), share)
                        : inputs(k, input);
      }
    }
  }

  /// Takes the learner's `values` for those samples, and goes on until it needs more.
  void advance(const Eigen::MatrixXd& x, const Eigen::MatrixXd& values, Index row) {
    outputs_.resize(stepping_->nodes() * values.cols());
    for (Index node = 0; node < stepping_->nodes(); ++node) {
      const Tape::Node first = is_taped_ ? tape_call(x, row + node, node) : 0;
      for (Index i = 0; i < values.cols(); ++i) {
        outputs_[i * stepping_->nodes() + node] = {
            values(row + node, i), is_taped_ ? first + static_cast<Tape::Node>(i) : 0};
      }
    }
    if (stepping_->gives_outputs && (estimates_start || now_ >= layout_->delays)) {
      for (Index i = 0; i < stepping_->weights.size(); ++i) {
        score(now_, i, limited(outputs_[stepping_->width() + i], stepping_->output_limits, i));
      }
    }
    if (now_ + 1 == states.rows()) {
      ++now_;  // that call was only for the last outputs
    } else if (layout_->target == Target::rate) {
      take_stage();
    } else {
      for (Index i = 0; i < stepping_->width(); ++i) {
        const Traced next = layout_->target == Target::increment
                                ? plus(state(now_, i), 1, outputs_[i])
                                : outputs_[i];
        point_[i] = limited(next, layout_->limits, i);
      }
      end_step();
    }
  }

  Segment segment;
  bool estimates_start;
  Eigen::MatrixXd states;  ///< from the start on
  double cost = 0;         ///< the sum of the squared errors; infinite if it has diverged
  std::vector<Error> errors;

  // Only if it is taped.
  Tape tape;
  std::vector<Call> calls;
  std::vector<double> samples;  ///< of those calls, one after another

 private:
  struct Traced {
    double value = 0;
    Tape::Node node = Tape::constant;
  };

  static constexpr const ButcherTableau& method = Stepping::method;

  [[nodiscard]] Index instant(Index row) const {
    return segment.newest + row - (layout_->delays - 1);
  }

  [[nodiscard]] Traced state(Index row, Index i) const {
    return {states(row, i), state_nodes_[row * states.cols() + i]};
  }

  /// a + factor * b.
  Traced plus(Traced a, double factor, Traced b) {
    const Traced sum{a.value + factor * b.value, is_taped_ ? tape.add_nodes(1) : Tape::constant};
    if (is_taped_) {
      tape.link(sum.node, a.node, 1);
      tape.link(sum.node, b.node, factor);
    }
    return sum;
  }

  /// A number that its limit holds back depends on nothing. One that no learner could take, as it
  /// is beyond the range of a float, ends the run.
  Traced limited(Traced number, const std::vector<Interval>& limits, Index i) {
    if (!limits.empty() && (number.value < limits[i].lower || number.value > limits[i].upper)) {
      return {std::clamp(number.value, limits[i].lower, limits[i].upper)};
    }
    if (!(std::abs(number.value) < 1e30)) {
      cost = infinity;
    }
    return number;
  }

  void score(Index row, Index column, Traced output) {
    const double measured = segment.recording->states(instant(row), column);
    if (std::isnan(measured)) {
      errors.push_back({0, 0, output.node, false});
      return;
    }
    const double weight = stepping_->weights(column / stepping_->nodes());
    const Error& error =
        errors.emplace_back(Error{weight * (measured - output.value), weight, output.node});
    cost = cost < infinity ? cost + error.value * error.value : infinity;
  }

  void score_states(Index row) {
    for (Index i = 0; i < stepping_->weights.size() * stepping_->nodes(); ++i) {
      score(row, i, state(row, i));
    }
  }

  void begin_substep() {
    for (Index i = std::ssize(point_); i < stepping_->width(); ++i) {
      point_.push_back(state(now_, i));
    }
    sum_ = origin_ = point_;
  }

  void take_stage() {
    const double duration =
        duration_after(segment.recording->times, instant(now_)).value_or(layout_->time_step);
    const double length =
        fixed_steps(*layout_, duration).duration / static_cast<double>(stepping_->substeps);
    const Index stage = stage_++ % method.stages;
    const bool is_last = stage + 1 == method.stages;
    // In this method, each stage's point needs only the rate of the stage before.
    for (Index i = 0; i < stepping_->width(); ++i) {
      sum_[i] = plus(sum_[i], method.weights[method.stages - 1][stage] * length, outputs_[i]);
      const Traced next =
          is_last ? sum_[i] : plus(origin_[i], method.weights[stage][stage] * length, outputs_[i]);
      point_[i] = limited(next, layout_->limits, i);
    }
    if (is_last) {
      begin_substep();
    }
    if (stage_ == stepping_->stages()) {
      stage_ = 0;
      end_step();
    }
  }

  void end_step() {
    ++now_;
    for (Index i = 0; i < stepping_->width(); ++i) {
      states(now_, i) = point_[i].value;
      state_nodes_[now_ * states.cols() + i] = point_[i].node;
    }
    if (!stepping_->gives_outputs) {
      score_states(now_);
    }
  }

  /// The node of a state column of the sample at a node of the grid.
  Tape::Node column_node(Index column, Index node) {
    const Index fields = stepping_->fields();
    const Index per_field = layout_->stencil.columns_per_field();
    const Index lag = column / (fields * per_field);
    const Index first = column % fields * stepping_->nodes();
    if (const Index difference = column / fields % per_field; difference > 0) {
      const Tape::Node sum = tape.add_nodes(1);
      for (const auto& [neighbour, weight] : layout_->stencil.weights(difference, node)) {
        tape.link(sum, state(now_ - lag, first + neighbour).node, weight);
      }
      return sum;
    }
    return lag == 0 ? point_[first + node].node : state(now_ - lag, first + node).node;
  }

  /// The weights of its edges, which are the learner's slopes, are filled in later.
  Tape::Node tape_call(const Eigen::MatrixXd& x, Index row, Index node) {
    sources_.resize(state_columns(*layout_));
    for (Index column = 0; column < x.cols(); ++column) {
      samples.push_back(x(row, column));
      if (column < std::ssize(sources_)) {
        sources_[column] = column_node(column, node);
      }
    }
    const Call& call =
        calls.emplace_back(Call{tape.add_nodes(stepping_->learner_outputs()), tape.edges.size()});
    for (Tape::Node i = 0; i < stepping_->learner_outputs(); ++i) {
      for (const Tape::Node source : sources_) {
        tape.link(call.node + i, source, 0);
      }
    }
    return call.node;
  }

  const Stepping* stepping_;
  const Layout* layout_;
  bool is_taped_;
  Index now_;  // the row of `states` that is newest
  Index stage_ = 0;
  std::vector<Tape::Node> state_nodes_;  // row by row
  std::vector<Traced> point_;            // the states at which the learner is called next
  std::vector<Traced> origin_;           // of the Runge-Kutta step
  std::vector<Traced> sum_;
  std::vector<Traced> outputs_;
  std::vector<Tape::Node> sources_;
};

/// Takes all runs to their ends, with one call of each leaf for each stage of the longest.
inline void run_in_lockstep(const Stepping& stepping, LearnerCalls& learner,
                            std::vector<SegmentRun>& runs) {
  std::vector<SegmentRun*> running(runs.size());
  std::ranges::transform(runs, running.begin(), [](SegmentRun& run) { return &run; });
  Eigen::MatrixXd x;
  while (std::erase_if(running, [](const SegmentRun* run) { return !run->is_running(); }),
         !running.empty()) {
    x.resize(std::ssize(running) * stepping.nodes(), sample_columns(stepping.layout));
    for (Index i = 0; i < std::ssize(running); ++i) {
      running[i]->write(x, i * stepping.nodes());
    }
    const Eigen::MatrixXd values = learner.predict(x);
    for (Index i = 0; i < std::ssize(running); ++i) {
      running[i]->advance(x, values, i * stepping.nodes());
    }
  }
}

inline double cost_of(const std::vector<SegmentRun>& runs) {
  double cost = 0;
  for (const SegmentRun& run : runs) {
    cost += run.cost;
  }
  return cost;
}

/// The root of the mean squared error.
inline double error_of(const std::vector<SegmentRun>& runs) {
  Index count = 0;
  for (const SegmentRun& run : runs) {
    count += std::ranges::count(run.errors, true, &SegmentRun::Error::is_measured);
  }
  return std::sqrt(cost_of(runs) / static_cast<double>(count));
}

}  // namespace modcomb::detail::rollouts
