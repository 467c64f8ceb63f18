#pragma once

// Which outputs of a system depend on which inputs of the same row (its direct feedthrough).

#include <modcomb/io/export/detail/step_shape.hpp>
#include <vector>

namespace modcomb::detail {

/// The `sparsity` of the outputs by the inputs that act, which are those after the dead times.
inline Eigen::MatrixXd feedthrough_pattern(const SystemDescription& system) {
  const StepShape shape(system);
  const Layout& layout = system.layout;
  Eigen::MatrixXd pattern = Eigen::MatrixXd::Zero(shape.outputs, shape.inputs);
  if (system.members) {
    for (const SystemDescription& member : system.members()) {
      pattern += feedthrough_pattern(member);
    }
  } else if (layout.feedthrough && has_plain_steps(layout) && !has_output_function(system)) {
    pattern = system.dynamics.sparsity(sample_columns(layout))
                  .block(0, shape.window, shape.outputs, shape.inputs);
  } else if (shape.is_late) {
    pattern.setOnes();
  } else if (has_output_function(system)) {
    pattern = system.output_function.sparsity(shape.states + shape.inputs).rightCols(shape.inputs);
  }
  return pattern;
}

/// For each output, the inputs of the same row that it depends on.
inline std::vector<Columns> direct_inputs(const SystemDescription& system) {
  const Eigen::MatrixXd pattern = feedthrough_pattern(system);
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
