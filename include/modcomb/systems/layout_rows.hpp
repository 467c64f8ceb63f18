#pragma once

// From states and inputs to the rows that a learner sees.

#include <iterator>
#include <modcomb/data/layout.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>

namespace modcomb::detail {

/// Writes the learner's rows at instant `k`, one for each node, into `x` from `first_row` on.
inline void write_rows(const Layout& layout, const Eigen::MatrixXd& states,
                       const Eigen::MatrixXd& inputs, Index k, Index input_k, Eigen::MatrixXd& x,
                       Index first_row) {
  const Index nodes = layout.stencil.nodes();
  Index column = 0;
  const auto write = [&](const Eigen::MatrixXd& from, Index row, Index count, Index spread) {
    for (Index i = 0; i < count; ++i, ++column) {
      for (Index node = 0; node < nodes; ++node) {
        x(first_row + node, column) = from(row, spread > 1 ? i * spread + node : i);
      }
    }
  };
  for (Index lag = 0; lag < layout.delays; ++lag) {
    if (nodes == 1) {
      write(states, k - lag, states.cols(), 1);
    } else {
      Eigen::MatrixXd fields = states.middleRows(k - lag, 1);
      fields.resize(nodes, states.cols() / nodes);  // Eigen keeps the numbers
      const Eigen::MatrixXd differences = layout.stencil(fields);
      set_block(x, first_row, column, differences);
      column += differences.cols();
    }
  }
  for (Index lag = layout.feedthrough ? -1 : 0; lag < layout.input_delays; ++lag) {
    write(inputs, input_k - lag, std::ssize(layout.inputs), nodes_of_inputs(layout));
  }
}

/// Writes `x`, and `x_end` where the scheme has it, for the step from `k`.
inline void write_step(const Layout& layout, const Eigen::MatrixXd& states,
                       const Eigen::MatrixXd& inputs, Index k, Samples& samples, Index first_row) {
  if (layout.scheme != TimeScheme::backward) {
    write_rows(layout, states, inputs, k, k, samples.x, first_row);
  }
  if (layout.scheme != TimeScheme::forward) {
    write_rows(layout, states, inputs, k + 1, layout.sampled_inputs ? k + 1 : k,
               layout.scheme == TimeScheme::central ? samples.x_end : samples.x, first_row);
  }
}

inline Samples blank_samples(const Layout& layout, Index rows) {
  const Index columns = sample_columns(layout);
  return {Eigen::MatrixXd(rows, columns), Eigen::MatrixXd(rows, std::ssize(layout.states)),
          Eigen::MatrixXd(layout.scheme == TimeScheme::central ? rows : 0, columns)};
}

}  // namespace modcomb::detail
