#pragma once

// Which outputs of a system depend on which inputs of the same row (its direct feedthrough).

#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/identify/panel.hpp>
#include <modcomb/identify/state_space_fit.hpp>
#include <modcomb/io/export/detail/step_shape.hpp>
#include <modcomb/learners/readout.hpp>
#include <modcomb/learners/shallow_weights.hpp>
#include <vector>

namespace modcomb::detail {

/// A row for each result and a column for each argument. An entry is positive if a path of nonzero
/// weights leads from the argument to the result, and else zero. So patterns multiply as Jacobians
/// do, and nothing cancels.
using Pattern = Eigen::MatrixXd;

inline Pattern pattern_of(const ShallowWeights& weights) {
  const Pattern readout = transpose_of(weights.readout).cwiseAbs();
  Pattern of_units = zero_matrix(weights.units(), weights.inputs());
  set_block(of_units, 0, 0, columns_of(weights.hidden, 1, weights.hidden.cols() - 1));
  return columns_of(readout, 1, weights.inputs()) +
         matrix_product(columns_of(readout, 1 + weights.inputs(), weights.units()),
                        of_units.cwiseAbs());
}

/// Any part that is not named here reads all the arguments that it is given.
inline Pattern pattern_of(const SampleFunction& function, Index arguments) {
  if (const auto* part = function.target<ShallowAtSample>()) {
    return pattern_of(part->weights());
  }
  if (const auto* part = function.target<WithoutParameters>()) {
    return pattern_of(part->function, arguments);
  }
  if (const auto* part = function.target<SumAtPoint>()) {
    return pattern_of(part->first, arguments) + pattern_of(part->second, arguments);
  }
  if (const auto* part = function.target<Readout<double>>()) {
    return matrix_product(transpose_of(part->coefficients()).cwiseAbs(),
                          pattern_of(part->features(), arguments));
  }
  Pattern pattern = zero_matrix(function.outputs(), arguments);
  if (const auto* of_some = function.target<OfEntries>()) {
    const Pattern inner = pattern_of(of_some->inner(), std::ssize(of_some->entries()));
    for (Index i = 0; i < inner.cols(); ++i) {
      pattern.col(of_some->entries()[i]) += inner.col(i);
    }
  } else if (const auto* to_some = function.target<ToEntries>()) {
    const Pattern inner = pattern_of(to_some->inner, arguments);
    for (Index i = 0; i < inner.rows(); ++i) {
      pattern.row(to_some->entries[i]) = inner.row(i);
    }
  } else {
    pattern.setOnes();
  }
  return pattern;
}

/// Of the outputs by the inputs that act, which are those after the dead times.
inline Pattern feedthrough_pattern(const SystemDescription& system) {
  const StepShape shape(system);
  const Layout& layout = system.layout;
  Pattern pattern = zero_matrix(shape.outputs, shape.inputs);
  if (const auto* committee = system.dynamics.target<PanelPart>()) {
    for (const FirstOrderForm& member : committee->panel.forms()) {
      pattern += feedthrough_pattern(member.system());
    }
  } else if (const auto* state_space = system.dynamics.target<StateSpacePart>()) {
    pattern = block_of(pattern_of(state_space->learner(), shape.states + shape.inputs),
                       shape.states, shape.states, shape.outputs, shape.inputs);
  } else if (layout.feedthrough && has_plain_steps(layout) && !has_output_function(system)) {
    pattern = block_of(pattern_of(system.dynamics, sample_columns(layout)), 0, shape.window,
                       shape.outputs, shape.inputs);
  } else if (shape.is_late || has_output_function(system)) {
    pattern.setOnes();
  }
  return pattern;
}

/// For each output, the inputs of the same row that it depends on.
inline std::vector<Columns> direct_inputs(const SystemDescription& system) {
  const Pattern pattern = feedthrough_pattern(system);
  std::vector<Columns> inputs(pattern.rows());
  for (Index input = 0; input < pattern.cols(); ++input) {
    const bool is_prompt = input >= std::ssize(system.dead_times) || system.dead_times[input] == 0;
    for (Index output = 0; is_prompt && output < pattern.rows(); ++output) {
      if (pattern(output, input) != 0) {
        inputs[output].push_back(input);
      }
    }
  }
  return inputs;
}

}  // namespace modcomb::detail
