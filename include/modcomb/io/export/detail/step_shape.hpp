#pragma once

// The state of an exported model, which is z of first_order_form.hpp, also for a grid or an
// implicit time scheme.

#include <algorithm>
#include <modcomb/io/export/options.hpp>
#include <modcomb/systems/first_order_form.hpp>

namespace modcomb::detail {

/// z holds the window of states, and then the past inputs, both newest first.
struct StepShape {
  explicit StepShape(const SystemDescription& system)
      : nodes(system.layout.stencil.nodes()),
        states(std::ssize(system.layout.states) * nodes),
        inputs(std::ssize(system.layout.inputs) * nodes_of_inputs(system.layout)),
        outputs(output_count(system) * nodes),
        window(states * system.layout.delays),
        is_late(steps_late(system.layout)),
        past(inputs * past_input_rows(system.layout)),
        parameters(std::ssize(system.exported_parameters)) {}

  [[nodiscard]] Index size() const { return window + past; }

  // All but `nodes` and `is_late` count numbers.
  Index nodes;
  Index states;  ///< of one instant, like the next two
  Index inputs;
  Index outputs;
  Index window;
  bool is_late;  ///< whether a row's outputs come after the step that reads its inputs
  Index past;
  Index parameters;  ///< which a step finds after its inputs
};

/// Where an exported model starts.
struct ExportStart {
  Eigen::VectorXd z;
  Eigen::MatrixXd inputs;  ///< of the rows before, without their dead times; the newest is last
};

/// So many rows at the usual outputs and inputs, or at zero where those are unknown.
inline Trajectory usual_rest(const SystemDescription& system, Index rows) {
  const StepShape shape(system);
  const auto repeated = [&](const Eigen::VectorXd& usual, Index columns) {
    Eigen::MatrixXd all = Eigen::MatrixXd::Zero(rows, columns);
    for (Index row = 0; usual.size() == columns && row < rows; ++row) {
      set_row(all, row, usual.data());
    }
    return all;
  };
  return {repeated(system.training.usual_outputs, shape.outputs),
          repeated(system.training.usual_inputs, shape.inputs)};
}

/// At the first row, for a system that knows its states there.
inline ExportStart known_start(const SystemDescription& system) {
  const StepShape shape(system);
  ExportStart start{Eigen::VectorXd(shape.size()), usual_rest(system, 1).inputs};
  if (system.first_inputs.size() > 0) {
    start.inputs = system.first_inputs.transpose();
  }
  start.z << Eigen::VectorXd::Map(system.layout.hidden.data(), shape.window),
      start.inputs.transpose().topRows(shape.past);
  return start;
}

/// As a free run would go on after all rows of `given`.
inline ExportStart start_after(const SystemDescription& system, Trajectory given) {
  const StepShape shape(system);
  const Index rows = given.states.rows();
  check_history(system.layout, "options.start has", rows);
  if (shape.inputs > 0) {
    check_at_least("the number of rows in options.start.inputs", given.inputs.rows(), rows);
  }
  given = rows_of(given, 0, rows);
  check_recording("options.start", given, recording_layout(system));
  check_finite_recording("options.start", given, recording_layout(system), takes_of(system));
  check_finite("options.start.inputs", given.inputs);
  if (rows_to_start(system, given.states, rows) > rows) {
    refuse("options.start has NaN, and too few measurements to start from; expected more rows");
  }
  const Eigen::MatrixXd history = starting_states(system, given);
  const Eigen::MatrixXd acting = delayed(given.inputs, system.dead_times);
  Eigen::VectorXd z(shape.size());
  const auto fill = [&](const Eigen::MatrixXd& states, Index newest_input) {
    for (Index i = 0; i < shape.window; ++i) {
      z(i) = states(states.rows() - 1 - i / shape.states, i % shape.states);
    }
    for (Index i = 0; i < shape.past; ++i) {
      z(shape.window + i) = acting(newest_input - i / shape.inputs, i % shape.inputs);
    }
  };
  // Unless the step is late, z lies one step beyond the given rows.
  if (shape.is_late) {
    fill(history, rows - 1);
  } else if (is_differentiable(system)) {
    fill(history, rows - 2);
    Buffer outputs(shape.outputs);
    const Eigen::VectorXd last = shape.inputs > 0 ? acting.row(rows - 1) : Eigen::VectorXd{};
    FirstOrderForm(system).evaluate(z.data(), last.data(), z.data(), outputs.data());
  } else {
    const Rollout run = Runner(system)(history, 1, acting);
    Eigen::MatrixXd longer = Eigen::MatrixXd::Constant(rows + 1, shape.states, NAN);
    set_block(longer, 0, 0, history);
    set_block(longer, rows, 0, run.states);
    fill(longer, rows - 1);
  }
  if (!is_finite(Eigen::MatrixXd(z))) {
    refuse("the model gives NaN or infinity at its start; expected options.start to hold rows ",
           "that it can go on from");
  }
  return {z, given.inputs};
}

}  // namespace modcomb::detail
