#pragma once

// Which states and inputs a system has, which past ones a step reads, and what the step predicts.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/data/stencil.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb {

/// What the learner predicts.
enum class Target {
  next_state,  ///< x[k+1]
  increment,   ///< x[k+1] - x[k]
  rate,        ///< dx/dt, which is integrated from row to row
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
/// each x stands for the fields and their differences there. Members that contradict each other
/// throw `InvalidArgument` where the layout is first used.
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
  /// Between two rows. `Target::rate` needs it, unless the recordings have times. It then follows
  /// their times, which may be uneven.
  double time_step = 0;
  /// Rates take so many equal steps in each `time_step`. With 0, the error sets their steps.
  int substeps = 0;
  /// For each state, the range that a prediction is held within; ends may be infinite. None if
  /// empty.
  std::vector<Interval> limits = {};
  /// A usual value for each of the last states, if no sensor sees those. Recordings leave them out.
  std::vector<double> hidden = {};
  /// The unit of `time_step` in seconds, such as 60 for minutes. 0 if it is unknown, and an export
  /// then takes it for seconds.
  double time_unit = 0;
  /// The error allowed in one step of the rates, relative to each state's size. With 0 it is 1e-8,
  /// or 1e-4 for a learner with a black box, whose values may jump as those of trees do.
  double tolerance = 0;
  /// Whether fixed `substeps` take the implicit method Radau IIA, and not the classical Runge-Kutta
  /// method. Under error control the method is chosen automatically.
  bool stiff = false;

  /// The number of states that a prediction starts from.
  [[nodiscard]] Index history() const { return std::max(delays, input_delays); }

  /// The names of the learner's columns, such as "y[k-1]" or "u_xx". Without delays there are no
  /// brackets.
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

/// Whether a step is explicit and has no grid, so that it is a function of one sample.
inline bool has_plain_steps(const Layout& layout) {
  return layout.stencil.nodes() == 1 && layout.scheme == TimeScheme::forward;
}

inline void check_usual_values(const std::vector<double>& hidden) {
  for (const double usual : hidden) {
    check_not_negative("the size of an entry of layout.hidden", std::abs(usual));
  }
}

inline void check_state_space(const Layout& layout) {
  check_not_negative("layout.time_step", layout.time_step);
  check_not_negative("layout.time_unit", layout.time_unit);
  check_at_least("layout.substeps", layout.substeps, 0);
  if (layout.tolerance != 0 && !(layout.tolerance >= 1e-13 && layout.tolerance <= 0.1)) {
    refuse("layout.tolerance is ", layout.tolerance, "; expected 0, or from 1e-13 to 0.1");
  }
  if (!has_plain_steps(layout) &&
      (layout.target == Target::rate || !layout.limits.empty() || !layout.hidden.empty())) {
    refuse(
        "layout has a grid or an implicit scheme; expected neither with Target::rate, limits or "
        "hidden states");
  }
  if (layout.target == Target::rate && (layout.history() > 1 || layout.feedthrough)) {
    refuse("layout.target is rate; expected no delays and no feedthrough");
  }
  if (!layout.limits.empty() && !layout.states.empty()) {
    check_length("layout.limits", std::ssize(layout.limits), std::ssize(layout.states));
  }
  for (const auto& [lower, upper] : layout.limits) {
    check_interval("an entry of layout.limits", lower, upper);
  }
  if (!layout.hidden.empty() && layout.hidden.size() >= layout.states.size()) {
    refuse("layout.hidden has ", layout.hidden.size(), " values and layout.states ",
           layout.states.size(),
           " names; expected names for the measured states, then for the hidden ones");
  }
  check_usual_values(layout.hidden);
}

inline void check(const Layout& layout) {
  check_state_space(layout);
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
  return layout.feedthrough || (layout.sampled_inputs && (layout.scheme != TimeScheme::forward ||
                                                          layout.target == Target::rate));
}

/// How fixed `substeps` cross an interval.
struct FixedSteps {
  double duration;
  Index count;
};

/// An interval within 1% of the time step is taken for that step with rounded times.
inline FixedSteps fixed_steps(const Layout& layout, double duration) {
  const double ratio = duration / layout.time_step;
  if (layout.substeps > 0 && std::abs(ratio - 1) <= 0.01) {
    return {layout.time_step, layout.substeps};
  }
  return {duration, static_cast<Index>(std::min(std::ceil(ratio * layout.substeps), 1e9))};
}

/// The window of states that the step from row `newest` reads, the newest first.
inline Eigen::VectorXd window_at(const Layout& layout, const Eigen::MatrixXd& states,
                                 Index newest) {
  Eigen::VectorXd window(layout.delays * states.cols());
  for (Index i = 0; i < window.size(); ++i) {
    window(i) = states(newest - i / states.cols(), i % states.cols());
  }
  return window;
}

inline Index measured_states(const Layout& layout) {
  return std::ssize(layout.states) - std::ssize(layout.hidden);
}

/// How many states a free run is given, unless the caller says.
inline Index default_given(const Layout& layout) {
  return layout.history() + 20 * std::ssize(layout.hidden);
}

inline std::string target_name(Target target, const std::string& state) {
  if (target == Target::rate) {
    return text("d", state, "/dt");
  }
  return target == Target::increment ? text(state, "[k+1] - ", state, "[k]") : state + "[k+1]";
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

/// The width of a sample, for a layout whose states and inputs are all named.
inline Index sample_columns(const Layout& layout) {
  return state_columns(layout) + input_lags(layout) * std::ssize(layout.inputs);
}

}  // namespace detail
}  // namespace modcomb
