#pragma once

// Runs equations under error control, in two passes. The first finds the states. The second
// differentiates those very steps, so a search pays for it only at the points that it accepts.

#include <algorithm>
#include <cmath>
#include <modcomb/equations/detail/guards.hpp>
#include <modcomb/equations/detail/radau_step.hpp>
#include <modcomb/equations/detail/sensitivities.hpp>
#include <modcomb/numerics/parallel.hpp>

namespace modcomb::detail::symbolic {

/// Each thread needs its own. Once a `Run` has grown to its size, neither pass allocates.
class Simulator {
 public:
  /// The equations must outlive it.
  explicit Simulator(const CompiledEquations& equations)
      : work_(equations), step_(equations.state_count()) {}

  /// Returns whether it has reached the last row, with finite states and needed outputs.
  bool run(const RunRequest& request, const Accuracy& accuracy, Run& run) {
    begin(request, accuracy, run);
    on_lanes([this, &request, &accuracy, &run]() MODCOMB_DETAIL_INLINE {
      const Eigen::VectorXd& times = request.schedule->times;
      for (Index row = request.first; row <= request.last; ++row, ++run.rows_done) {
        if (row > request.first) {
          run.failure = advance(row, times(row) - times(row - 1),
                                accuracy.spare_steps + 2 * run.rows_done, run);
        }
        if (run.failure != RunFailure::none || !observe(row, run)) {
          run.failure = run.failure == RunFailure::none ? RunFailure::not_finite : run.failure;
          return;
        }
      }
    });
    step_.write_spans(run.spans);
    return run.failure == RunFailure::none;
  }

  /// The second pass over a run that has succeeded. It calls `visit(row, sensitivities)` at each
  /// row.
  void differentiate(const RunRequest& request, const Run& run,
                     Callback<void, Index, const Sensitivities&> visit) {
    work_.begin(request);
    sensitivities_.begin(work_, request.start != nullptr);
    on_lanes([this, &request, &run, visit]() MODCOMB_DETAIL_INLINE {
      std::size_t step = 0;
      for (Index row = request.first; row <= request.last; ++row) {
        for (; step < run.steps.size() && run.steps[step].row == row; ++step) {
          sensitivities_.advance(work_, run, step);
        }
        work_.move_to_row(row);
        sensitivities_.observe(work_,
                               run.states.data() + (row - request.first) * run.states.cols());
        visit(row, sensitivities_);
      }
    });
  }

  /// The values of the nodes where the last run has ended or failed.
  [[nodiscard]] const std::vector<Lanes>& values() const { return work_.values; }

 private:
  void begin(const RunRequest& request, const Accuracy& accuracy, Run& run) {
    const CompiledEquations& equations = *work_.equations;
    work_.begin(request);
    for (Index i = 0; i < step_.states.size(); ++i) {
      step_.states(i) =
          request.start != nullptr ? request.start[i] : work_.values[equations.first_values[i]][0];
    }
    step_.restart(accuracy);
    guards_.restart(work_);
    length_ = infinity;
    run.states.resize(request.last + 1 - request.first, equations.state_count());
    run.outputs.resize(run.states.rows(), std::ssize(equations.outputs));
    run.steps.clear();
    run.widths.clear();
    run.tries = run.rows_done = 0;
    run.failure = RunFailure::none;
  }

  /// Returns whether the states and the needed outputs of the row are finite.
  MODCOMB_DETAIL_INLINE bool observe(Index row, Run& run) {
    const CompiledEquations& equations = *work_.equations;
    work_.move_to_row(row);
    work_.set_states(step_.states.data());
    equations.tapes.outputs.run(work_.values.data(), true);
    double zero_if_finite = 0;
    for (Index i = 0; i < run.states.cols(); ++i) {
      zero_if_finite += 0 * (run.states(run.rows_done, i) = step_.states(i));
    }
    for (Index i = 0; const Node node : equations.output_nodes) {
      const double output = run.outputs(run.rows_done, i) = work_.values[node][0];
      zero_if_finite += work_.schedule().is_needed(row, i++) ? 0 * output : 0;
    }
    return zero_if_finite == 0;
  }

  /// Steps from the row before to `row`, in equal steps that are no longer than `length_`.
  MODCOMB_DETAIL_INLINE RunFailure advance(Index row, double duration, Index most_tries, Run& run) {
    double up_to_ramp = infinity;
    for (double elapsed = 0; elapsed < duration && step_.states.size() > 0;) {
      const double left = duration - elapsed;
      const double even = left <= 1.1 * length_ ? left : std::min(length_, left / 2);
      const Run::Step step{row, elapsed, std::min(even, up_to_ramp)};
      if (step.length < 1e-15 * std::max(elapsed, 1e-60 * duration)) {
        return step_.is_defined ? RunFailure::steps_vanish : RunFailure::not_finite;
      }
      if (++run.tries > most_tries) {
        return RunFailure::too_many_steps;
      }
      if (try_step(step, up_to_ramp)) {
        keep(step, run);
        up_to_ramp *= 8;  // the ramp may be further off than it seemed
        elapsed = step.length == left ? duration : elapsed + step.length;
      } else {
        step_.allow_for_rounding(work_, step.length);
      }
    }
    return RunFailure::none;
  }

  /// Returns whether the step is good, and sets the length of the next: 0.9 (allowed / estimated
  /// error)^(1/4) times this one. A step that leaps over a ramp only sets `up_to_ramp`.
  MODCOMB_DETAIL_INLINE bool try_step(const Run::Step& step, double& up_to_ramp) {
    work_.move_to_step(step);
    if (!work_.equations->guards.empty()) {
      guards_.set_widths(work_, step_.states.data(), step_.allowed_errors.data());
    }
    if (!step_.solve(work_, step.length)) {
      step_.forget();
      length_ = step.length * (step.elapsed == 0 ? 0.1 : 0.3);
      return false;
    }
    if (work_.equations->has_comparisons) {
      const double shorter = step.length * guards_.share_to_take(work_);
      if (shorter < step.length && shorter > 1e-14 * step.elapsed) {
        up_to_ramp = shorter;
        return false;
      }
    }
    const double excess = step_.squared_excess(work_, step.length);
    const double factor = 0.9 / std::sqrt(std::sqrt(std::sqrt(excess + 1e-12)));
    const double next = step.length * (factor > 0.1 ? std::min(factor, 8.0) : 0.1);
    // A step that was cut short says nothing against a longer one.
    length_ = factor > 1 && length_ < infinity ? std::max(next, length_) : next;
    // A state that leaves zero at a kink has no size yet, so no step meets a relative tolerance.
    // One that is this short can do no harm.
    const double harmless = 1e-10 * step.elapsed;
    length_ = std::max(length_, std::min(harmless, 2 * step.length));
    return excess <= 1 || (step.length <= 1.1 * harmless && excess < infinity);
  }

  MODCOMB_DETAIL_INLINE void keep(const Run::Step& step, Run& run) {
    const std::size_t first = run.steps.size() * step_.states.size();
    if (run.stages.size() < first + step_.states.size()) {
      run.stages.resize(first + 16 * step_.states.size());
    }
    step_.accept(step.length, &run.stages[first]);
    run.steps.push_back(step);
    for (const double width : guards_.widths()) {
      run.widths.push_back(width);
    }
  }

  Workspace work_;
  RadauStep step_;
  Guards guards_;
  Sensitivities sensitivities_;
  double length_ = 0;  // that the error allows for the next step
};

}  // namespace modcomb::detail::symbolic
