#pragma once

// The values of a graph's nodes during a run. The four lanes are the three stages of a step of
// Radau IIA, and then its start.

#include <algorithm>
#include <modcomb/equations/compiled_equations.hpp>
#include <modcomb/equations/detail/stage_matrix.hpp>
#include <modcomb/equations/run.hpp>
#include <vector>

namespace modcomb::detail::symbolic {

class Workspace {
 public:
  /// The equations must outlive it.
  explicit Workspace(const CompiledEquations& compiled)
      : equations(&compiled), matrix_(compiled.pattern, compiled.of_rates.by_states) {
    for (const double constant : compiled.graph.constants()) {
      values.push_back(Lanes::filled(constant));
    }
    for (Index i = 0; i < std::ssize(compiled.inputs); ++i) {
      (compiled.inputs[i].is_interpolated ? interpolated_ : held_).push_back(i);
    }
  }

  /// Where in a step each lane lies, as a share of its length.
  MODCOMB_DETAIL_INLINE static Lanes nodes() {
    return Lanes::of(Radau::nodes[0], Radau::nodes[1], 1, 0);
  }

  /// Sets the parameters, and moves to the request's first row.
  void begin(const RunRequest& request) {
    schedule_ = request.schedule;
    factored_length_ = 0;
    for (Index i = 0; const Node node : equations->parameter_nodes) {
      values[node] = Lanes::filled(request.parameters[i++]);
    }
    for (const Guard& guard : equations->guards) {
      values[guard.width] = Lanes::filled(guard.is_comparison ? 0 : infinity);
    }
    equations->tapes.per_run.run(values.data(), true);
    hold_inputs(request.first);
    move_to_row(request.first);
    equations->tapes.first_values.run(values.data(), true);
  }

  /// Puts the row's time and inputs in all lanes.
  MODCOMB_DETAIL_INLINE void move_to_row(Index row) {
    values[equations->time] = Lanes::filled(schedule_->times(row));
    for (const Index i : interpolated_) {
      input(i) = Lanes::filled(schedule_->inputs(row, i));
    }
    for (const Index i : held_) {
      if (input(i)[0] != schedule_->inputs(row, i)) {
        hold_inputs(row);
      }
    }
  }

  MODCOMB_DETAIL_INLINE void move_to_step(const Run::Step& step) {
    const double before = schedule_->times(step.row - 1);
    const Lanes elapsed = Lanes::filled(step.elapsed).plus(nodes(), step.length);
    values[equations->time] = Lanes::filled(before) + elapsed;
    for (const Index i : interpolated_) {
      const double first = schedule_->inputs(step.row - 1, i);
      const double slope =
          (schedule_->inputs(step.row, i) - first) / (schedule_->times(step.row) - before);
      input(i) = Lanes::filled(first).plus(elapsed, slope);
    }
  }

  MODCOMB_DETAIL_INLINE void set_states(const double* states) {
    for (const Node node : equations->state_nodes) {
      values[node] = Lanes::filled(*states++);
    }
  }

  /// Whether the factors hold for a step of this length, as they do in a linear system on an even
  /// clock. Lengths that differ only by the rounding of the clock count as equal.
  [[nodiscard]] bool has_factors_for(double length) const {
    return equations->jacobian_varies <= Varies::by_row &&
           std::abs(length - factored_length_) <= 1e-10 * length;
  }

  /// The Jacobian's nodes must have their values.
  void factorise(double length) {
    if (!has_factors_for(length)) {
      matrix_.factorise(values.data(), length);
      factored_length_ = length;
    }
  }

  [[nodiscard]] const Schedule& schedule() const { return *schedule_; }
  [[nodiscard]] const StageMatrix& matrix() const { return matrix_; }

  const CompiledEquations* equations;
  std::vector<Lanes> values;

 private:
  Lanes& input(Index i) { return values[equations->input_nodes[i]]; }

  void hold_inputs(Index row) {
    for (const Index i : held_) {
      input(i) = Lanes::filled(schedule_->inputs(row, i));
    }
    equations->tapes.per_row.run(values.data(), true);
    if (equations->jacobian_varies == Varies::by_row) {
      factored_length_ = 0;
    }
  }

  StageMatrix matrix_;
  double factored_length_ = 0;
  const Schedule* schedule_ = nullptr;
  Columns held_;
  Columns interpolated_;
};

}  // namespace modcomb::detail::symbolic
