#pragma once

// The exact derivatives of the steps of a run. If S holds those of the states before a step, those
// of its stages, V, solve (W / h - J[k]) V = W 1 S / h + df/dp, and the last stage ends the step.

#include <algorithm>
#include <modcomb/equations/detail/workspace.hpp>
#include <vector>

namespace modcomb::detail::symbolic {

/// Their columns are the parameters, and then the states at the start, if the run was given those.
class Sensitivities {
 public:
  /// The number of `Lanes` in a row.
  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] const Lanes* of_state(Index i) const { return states_.data() + i * width_; }
  [[nodiscard]] const Lanes* of_output(Index i) const { return outputs_.data() + i * width_; }

  void begin(const Workspace& work, bool is_given_start) {
    const CompiledEquations& equations = *work.equations;
    const Index count = equations.state_count();
    width_ = lanes_for(equations.parameter_count() + (is_given_start ? count : 0));
    states_.assign(count * width_, Lanes{});
    outputs_.resize(equations.outputs.size() * width_);
    stages_.resize(states_.size());
    if (is_given_start) {
      for (Index i = 0; i < count; ++i) {
        numbers_of(&states_[i * width_])[equations.parameter_count() + i] = 1;
      }
    } else {
      for (const auto& [state, parameter, node] : equations.of_first_values.by_parameters) {
        numbers_of(&states_[state * width_])[parameter] = work.values[node][0];
      }
    }
  }

  MODCOMB_DETAIL_INLINE void advance(Workspace& work, const Run& run, std::size_t step) {
    const CompiledEquations& equations = *work.equations;
    const double length = run.steps[step].length;
    Lanes* const values = work.values.data();
    work.move_to_step(run.steps[step]);
    for (std::size_t i = step * equations.states.size(); const Node node : equations.state_nodes) {
      values[node] = run.stages[i++];
    }
    for (std::size_t i = step * equations.guards.size(); const Guard& guard : equations.guards) {
      values[guard.width] = Lanes::filled(guard.is_comparison ? run.widths[i] : infinity);
      ++i;
    }
    equations.tapes.rate_slopes.run(values);
    work.factorise(length);

    const Lanes row_sums = Block::inverse_weights() * Lanes::filled(1 / length);
    for (std::size_t i = 0; i < states_.size(); ++i) {
      stages_[i] = {states_[i] * row_sums[0], states_[i] * row_sums[1], states_[i] * row_sums[2]};
    }
    for (const auto& [state, parameter, node] : equations.of_rates.by_parameters) {
      StageMatrix::Stages& to = stages_[state * width_ + parameter / 4];
      const Lanes& unit = units_[parameter % 4];
      const Lanes& slope = values[node];
      to = {to[0].plus(unit, slope[0]), to[1].plus(unit, slope[1]), to[2].plus(unit, slope[2])};
    }
    work.matrix().solve(stages_.data(), width_);
    for (std::size_t i = 0; i < states_.size(); ++i) {
      states_[i] = stages_[i][2];
    }
  }

  /// Finds those of the outputs, at the row that the workspace has moved to.
  MODCOMB_DETAIL_INLINE void observe(Workspace& work, const double* states) {
    const CompiledEquations& equations = *work.equations;
    work.set_states(states);
    equations.tapes.output_slopes.run(work.values.data(), true);
    for (Lanes& entries : outputs_) {
      entries = Lanes{};
    }
    for (const auto& [output, state, node] : equations.of_outputs.by_states) {
      for (Index k = 0; k < width_; ++k) {
        Lanes& to = outputs_[output * width_ + k];
        to = to.plus(states_[state * width_ + k], work.values[node]);
      }
    }
    for (const auto& [output, parameter, node] : equations.of_outputs.by_parameters) {
      Lanes& to = outputs_[output * width_ + parameter / 4];
      to = to.plus(units_[parameter % 4], work.values[node]);
    }
  }

 private:
  std::array<Lanes, 4> units_{Lanes::of(1, 0, 0, 0), Lanes::of(0, 1, 0, 0), Lanes::of(0, 0, 1, 0),
                              Lanes::of(0, 0, 0, 1)};
  Index width_ = 0;
  std::vector<Lanes> states_;
  std::vector<Lanes> outputs_;
  std::vector<StageMatrix::Stages> stages_;
};

}  // namespace modcomb::detail::symbolic
