#pragma once

#include <algorithm>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/dynamics/stencil.hpp>
#include <string>
#include <string_view>

namespace modcomb {

/// What the learner predicts.
enum class Target {
  next_state,  ///< x[k+1]
  increment,   ///< x[k+1] - x[k]
};

/// Where a model of the increment is evaluated.
enum class TimeScheme {
  forward,   ///< x[k+1] = x[k] + f(x[k])
  backward,  ///< x[k+1] = x[k] + f(x[k+1])
  central,   ///< x[k+1] = x[k] + (f(x[k]) + f(x[k+1])) / 2, or f at the midpoint: see `FitsMean`
};

/// How recordings become the rows that a learner sees. The sample for the step from k to k + 1 is
///
///     x[k], x[k-1], ..., x[k-delays+1],  (u[k+1],)  u[k], ..., u[k-input_delays+1]
///
/// With a stencil, a row of states holds each field's nodes in turn, every node is a sample, and
/// each x stands for the fields and their differences there.
struct Layout {
  Names states = {};  ///< or fields; optional, but `columns` needs them
  Names inputs = {};
  Index delays = 1;          ///< how many states a step reads, the latest included
  Index input_delays = 1;    ///< the same for inputs
  bool feedthrough = false;  ///< whether x[k+1] also depends on u[k+1]
  Target target = Target::next_state;
  Stencil stencil = {};
  /// Whether a row of inputs holds a value for each node, like a row of states, or one for all.
  bool distributed_inputs = false;
  /// The backward and central schemes need `Target::increment`.
  TimeScheme scheme = TimeScheme::forward;
  /// Whether inputs are samples of a signal that varies within a step, so that x[k+1] goes with
  /// u[k+1], and are not held over it. The forward scheme never reads u[k+1].
  bool sampled_inputs = false;

  /// The number of states that a prediction starts from.
  [[nodiscard]] Index history() const { return std::max(delays, input_delays); }

  /// Of the learner's columns, such as "y[k-1]" or "u_xx". Without delays there are no brackets.
  [[nodiscard]] Names column_names() const {
    Names names;
    for_each_column([&](const std::string& name, Index lag) {
      const bool plain = history() == 1 && !feedthrough;
      names.push_back(plain ? name : name + instant(lag));
    });
    return names;
  }

  /// The positions of these `column_names()`, for `on_columns`.
  [[nodiscard]] Columns columns(const Names& wanted) const {
    const Names names = column_names();
    Columns found;
    for (const std::string& name : wanted) {
      found.push_back(std::find(names.begin(), names.end(), name) - names.begin());
      if (found.back() == std::ssize(names)) {
        detail::refuse("the layout has no column \"", name, "\"; it has ",
                       detail::join(names, ", "));
      }
    }
    return found;
  }

  /// The positions of the latest `count` values of each state and input.
  [[nodiscard]] Columns latest(Index count) const {
    detail::check_at_least("count", count, 1);
    Columns found;
    const Index state_columns = delays * std::ssize(states) * stencil.columns_per_field();
    Index column = 0;
    for_each_column([&](const std::string& /*name*/, Index lag) {
      if (lag + (feedthrough && column >= state_columns ? 1 : 0) < count) {
        found.push_back(column);
      }
      ++column;
    });
    return found;
  }

 private:
  static std::string instant(Index lag) {
    return lag == 0 ? "[k]" : detail::text(lag < 0 ? "[k+" : "[k-", std::abs(lag), "]");
  }

  template <class Visit>
  void for_each_column(const Visit& visit) const {
    if (states.empty()) {
      detail::refuse("layout.states is empty; expected the states' names, to name the columns");
    }
    for (Index lag = 0; lag < delays; ++lag) {
      for (const std::string& name : stencil.names(states)) {
        visit(name, lag);
      }
    }
    for (Index lag = feedthrough ? -1 : 0; lag < input_delays; ++lag) {
      for (const std::string& name : inputs) {
        visit(name, lag);
      }
    }
  }
};

namespace detail {

inline void check(const Layout& layout) {
  check_at_least("layout.delays", layout.delays, 1);
  check_at_least("layout.input_delays", layout.input_delays, layout.feedthrough ? 0 : 1);
  if (layout.scheme != TimeScheme::forward && layout.target != Target::increment) {
    refuse("layout.scheme is implicit but layout.target is next_state; expected Target::increment");
  }
  if (layout.feedthrough && layout.sampled_inputs) {
    refuse("layout.feedthrough and layout.sampled_inputs are both set; expected at most one");
  }
}

/// Whether the step to x[k+1] reads u[k+1].
inline bool reads_next_input(const Layout& layout) {
  return layout.feedthrough || (layout.sampled_inputs && layout.scheme != TimeScheme::forward);
}

inline Index nodes_of_inputs(const Layout& layout) {
  return layout.distributed_inputs ? layout.stencil.nodes() : 1;
}

inline Index state_columns(const Layout& layout) {
  return layout.delays * std::ssize(layout.states) * layout.stencil.columns_per_field();
}

inline Index input_lags(const Layout& layout) {
  return layout.input_delays + (layout.feedthrough ? 1 : 0);
}

/// Of a layout whose states and inputs are all named.
inline Index sample_columns(const Layout& layout) {
  return state_columns(layout) + input_lags(layout) * std::ssize(layout.inputs);
}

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
      Eigen::MatrixXd fields = states.row(k - lag);
      fields.resize(nodes, states.cols() / nodes);  // Eigen keeps the numbers
      const Eigen::MatrixXd differences = layout.stencil(fields);
      x.block(first_row, column, nodes, differences.cols()) = differences;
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

}  // namespace detail
}  // namespace modcomb
