#pragma once

// Says where in the equations, and when, a run has failed.

#include <cmath>
#include <modcomb/equations/simulator.hpp>
#include <optional>
#include <string>
#include <vector>

namespace modcomb::detail::symbolic {

/// The values of the variables that a node is made of, such as ", where x = -0.1, k = 2".
inline std::string variables_of(const Equations& equations, Node node,
                                const std::vector<double>& values) {
  const std::vector<bool> is_part = equations.graph.parts_of({node});
  Names shown;
  const auto show = [&](const std::string& name, Node variable) {
    if (is_part[variable] && shown.size() < 8) {
      shown.push_back(text(printable(name), " = ", number(values[variable], 4)));
    }
  };
  for (Index i = 0; const State& state : equations.states) {
    show(state.name, equations.state_nodes[i++]);
  }
  for (Index i = 0; const Input& input : equations.inputs) {
    show(input.column.name, equations.input_nodes[i++]);
  }
  for (Index i = 0; const Parameter& parameter : equations.parameters) {
    show(parameter.name, equations.parameter_nodes[i++]);
  }
  return shown.empty() ? "" : ", where " + join(shown, ", ");
}

/// Follows a value that is not finite back to the operation that first gave it.
inline Node source_of_fault(const Graph& graph, Node node, const std::vector<double>& values) {
  for (Node next = node; next != Graph::zero;) {
    const Expression& e = graph[node = next];
    std::vector<Node> operands{e.c, e.b, e.a};
    if (e.op == Op::select && std::isfinite(values[e.a])) {
      operands = {values[e.a] > 0 ? e.b : e.c};
    } else if (e.op == Op::radicand) {
      operands = {e.a};
    }
    next = Graph::zero;
    for (const Node operand : operands) {
      next = std::isfinite(values[operand]) ? next : operand;
    }
  }
  return node;
}

/// All nodes at one lane of a workspace. Its tapes skip some, so they are found anew.
inline std::vector<double> values_at(const Graph& graph, const std::vector<Lanes>& lanes,
                                     int lane) {
  std::vector<double> values(graph.size());
  for (Node node = 0; node < graph.size(); ++node) {
    const Expression& e = graph[node];
    values[node] = e.op > Op::variable ? apply(e.op, values[e.a], values[e.b], values[e.c])
                                       : lanes[node][lane];
  }
  return values;
}

/// Points at the operation that gives NaN or infinity, if one does. `place` follows the time.
inline std::optional<std::string> undefined_operation(const Equations& equations,
                                                      const std::vector<Lanes>& lanes,
                                                      const std::string& place) {
  const std::vector<Node> roots =
      concatenated({equations.first_values, equations.rates, equations.output_nodes});
  for (const int lane : {3, 0, 1, 2}) {
    const std::vector<double> values = values_at(equations.graph, lanes, lane);
    for (const Node root : roots) {
      const Node fault = source_of_fault(equations.graph, root, values);
      if (!std::isfinite(values[root]) && equations.graph[fault].op != Op::variable) {
        return equations.source.message(
            equations.graph[fault].origin,
            text("this gives ", std::isnan(values[fault]) ? "NaN" : "infinity", " at t = ",
                 number(values[equations.time], 4), place, variables_of(equations, fault, values)));
      }
    }
  }
  return {};
}

/// For the `run` that the simulator has just failed at. `recording` is its name, if it needs one.
inline std::string diagnose(const Equations& equations, const Simulator& simulator, const Run& run,
                            const std::string& recording) {
  const std::string place = recording.empty() ? "" : " of " + recording;
  if (run.failure == RunFailure::not_finite) {
    if (const auto message = undefined_operation(equations, simulator.values(), place)) {
      return *message;
    }
  }
  if (equations.states.empty()) {
    return "an output is not finite" + place;
  }
  // The state that changes fastest for its size is the one that holds up the steps.
  const std::vector<double> values = values_at(equations.graph, simulator.values(), 3);
  const auto pace = [&](Index i) {
    const double size = std::abs(values[equations.state_nodes[i]]) + run.spans(i) + 1e-300;
    return std::isfinite(values[equations.rates[i]]) ? std::abs(values[equations.rates[i]]) / size
                                                     : infinity;
  };
  const Index i = std::ranges::max(consecutive(0, equations.state_count()), {}, pace);
  const bool is_huge = run.spans(i) > 1e6 * (std::abs(run.states(0, i)) + 1);
  return equations.source.message(
      equations.states[i].rate_position,
      text(equations.states[i].name, is_huge ? " blows up" : " changes too fast to follow",
           " at t = ", number(values[equations.time], 4), place,
           variables_of(equations, equations.rates[i], values)));
}

}  // namespace modcomb::detail::symbolic
