#pragma once

// Equations with their derivatives and their tapes: all that a run needs, and never changes.

#include <algorithm>
#include <array>
#include <modcomb/equations/detail/stage_pattern.hpp>
#include <modcomb/equations/equations.hpp>
#include <modcomb/equations/jacobian.hpp>
#include <modcomb/equations/tape.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::symbolic {

inline std::vector<Node> concatenated(std::initializer_list<std::vector<Node>> lists) {
  std::vector<Node> all;
  for (const std::vector<Node>& list : lists) {
    all.insert(all.end(), list.begin(), list.end());
  }
  return all;
}

/// The derivatives of some expressions.
struct Slopes {
  Slopes(Equations& equations, const std::vector<Node>& of)
      : by_states(differentiate(equations.graph, of, equations.state_nodes)),
        by_parameters(differentiate(equations.graph, of, equations.parameter_nodes)),
        by_time_and_inputs(differentiate(
            equations.graph, of, concatenated({{equations.time}, equations.input_nodes}))) {}

  /// Those that a run needs for its sensitivities.
  [[nodiscard]] std::vector<Node> nodes() const {
    return with_entries(with_entries({}, by_states), by_parameters);
  }

  Jacobian by_states;
  Jacobian by_parameters;
  Jacobian by_time_and_inputs;
};

struct CompiledEquations : Equations {
  explicit CompiledEquations(Equations parsed)
      : Equations(std::move(parsed)),
        of_first_values(*this, first_values),
        of_rates(*this, rates),
        of_outputs(*this, output_nodes),
        pattern(state_count(), of_rates.by_states) {
    const std::vector<Node> guard_values = find_guards();
    const std::vector<Node> with_jacobian = with_entries(rates, of_rates.by_states);
    const std::vector<Node> at_start = concatenated({first_values, of_first_values.nodes()});
    const std::vector<Node> for_guards = with_entries(guard_values, guards_by_states);
    const std::vector<Node> all = concatenated(
        {at_start, rates, of_rates.nodes(), output_nodes, of_outputs.nodes(), for_guards});
    const auto [never, by_row, with_time, with_state] =
        std::array{Varies::never, Varies::by_row, Varies::with_time, Varies::with_state};
    tapes = {.per_run = {graph, all, never, never},
             .per_row = {graph, all, by_row, by_row},
             .per_step = {graph, with_jacobian, with_time, with_time},
             .first_values = {graph, at_start, with_time, with_time},
             .rates = {graph, rates, with_state, with_state},
             .rates_and_jacobian = {graph, with_jacobian, with_state, with_state},
             .rate_slopes = {graph, of_rates.nodes(), with_time, with_state},
             .outputs = {graph, output_nodes, with_time, with_state},
             .output_slopes = {graph, of_outputs.nodes(), with_time, with_state},
             .guards = {graph, for_guards, with_time, with_state}};
    for (const JacobianEntry& entry : of_rates.by_states) {
      jacobian_varies = std::max(jacobian_varies, graph[entry.node].varies);
    }
  }

  Slopes of_first_values;
  Slopes of_rates;
  Slopes of_outputs;
  StagePattern pattern;
  Varies jacobian_varies = Varies::never;  ///< that of the rates by the states

  /// The comparisons in the rates, and the roots in the rates and the outputs.
  std::vector<Guard> guards;
  Jacobian guards_by_states;
  bool has_comparisons = false;

  /// The first three hold the parts of the others that vary less often.
  struct {
    Tape per_run;
    Tape per_row;
    Tape per_step;
    Tape first_values;
    Tape rates;
    Tape rates_and_jacobian;
    Tape rate_slopes;
    Tape outputs;
    Tape output_slopes;
    Tape guards;
  } tapes;

 private:
  /// Returns their values.
  std::vector<Node> find_guards() {
    const std::vector<bool> in_rates = graph.parts_of(rates);
    const std::vector<bool> in_outputs = graph.parts_of(output_nodes);
    std::vector<Node> values;
    for (const Guard& guard : graph.guards()) {
      if (in_rates[guard.width] || (in_outputs[guard.width] && !guard.is_comparison)) {
        guards.push_back(guard);
        values.push_back(guard.value);
        has_comparisons = has_comparisons || guard.is_comparison;
      }
    }
    guards_by_states = differentiate(graph, values, state_nodes);
    return values;
  }
};

}  // namespace modcomb::detail::symbolic
