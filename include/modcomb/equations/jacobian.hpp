#pragma once

// Exact, sparse derivatives of expressions, as further nodes of their graph. The chain rule is
// applied from the variables up, which is the forward mode (Griewank and Walther, Evaluating
// Derivatives, 2008, chapter 7).

#include <array>
#include <cstdint>
#include <map>
#include <modcomb/equations/expression_graph.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::symbolic {

/// The derivative of expression `row` by variable `column`.
struct JacobianEntry {
  std::int32_t row = 0;
  std::int32_t column = 0;
  Node node = 0;
};

/// The entries that are not always zero, row by row.
using Jacobian = std::vector<JacobianEntry>;

/// The derivative of a node, given those of its three operands. An infinite slope, as that of a
/// square root at 0, counts as none, so that a state can rest there and can leave.
inline Node chain_rule(Graph& g, Node node, const std::array<Node, 3>& slopes) {
  const auto [op, a, b, c, value, varies, origin] = g[node];
  const auto [da, db, dc] = slopes;
  const auto is_positive = [&](Node x) { return g.make(Op::step, x); };
  const auto finite = [&](Node x) { return g.make(Op::finite, x); };
  // A list in braces is evaluated in order, so every compiler numbers the nodes alike.
  const auto sum = [&](const std::array<Node, 2>& terms) { return g.add(terms[0], terms[1]); };
  g.set_origin(origin);
  switch (op) {
    case Op::add:
      return g.add(da, db);
    case Op::multiply:
      return sum({g.multiply(da, b), g.multiply(a, db)});
    case Op::divide: {
      const Node inverse = g.divide(Graph::one, b);
      return g.multiply(g.subtract(da, g.multiply(node, db)), inverse);
    }
    case Op::power:
      return sum({g.multiply(da, finite(g.multiply(b, g.divide(node, a)))),
                  g.multiply(db, finite(g.multiply(node, g.make(Op::log, a))))});
    case Op::minimum:
      return g.select(is_positive(g.subtract(b, a)), da, db);
    case Op::maximum:
      return g.select(is_positive(g.subtract(a, b)), da, db);
    case Op::step:
      return b == Graph::zero ? Graph::zero : g.multiply(da, g.make(Op::step_slope, a, b));
    case Op::select:
      return sum({g.select(a, db, dc), g.multiply(da, finite(g.subtract(b, c)))});
    case Op::radicand:
      return da;
    case Op::exp:
      return g.multiply(da, node);
    case Op::log:
      return g.divide(da, a);
    case Op::sqrt:
      return g.multiply(da, finite(g.divide(g.number(0.5), node)));
    case Op::sin:
      return g.multiply(da, g.make(Op::cos, a));
    case Op::cos:
      return g.negate(g.multiply(da, g.make(Op::sin, a)));
    case Op::tan:
      return g.multiply(da, g.add(Graph::one, g.multiply(node, node)));
    case Op::tanh:
      return g.multiply(da, g.subtract(Graph::one, g.multiply(node, node)));
    default:  // abs; the other operations occur only in derivatives
      return g.multiply(da, g.select(is_positive(g.negate(a)), g.number(-1), Graph::one));
  }
}

/// Takes each variable in turn through the nodes that depend on it.
inline Jacobian differentiate(Graph& graph, const std::vector<Node>& expressions,
                              const std::vector<Node>& variables) {
  const std::vector<bool> is_part = graph.parts_of(expressions);
  std::vector<Node> operations;
  for (Node node = 0; node < graph.size(); ++node) {
    if (is_part[node] && graph[node].op > Op::variable) {
      operations.push_back(node);
    }
  }
  Jacobian entries;
  std::vector<Node> slopes(graph.size(), Graph::zero);
  for (std::int32_t column = 0; column < std::ssize(variables); ++column) {
    slopes[variables[column]] = Graph::one;
    for (const Node node : operations) {
      const std::array of_operands{slopes[graph[node].a], slopes[graph[node].b],
                                   slopes[graph[node].c]};
      slopes[node] =
          of_operands == std::array<Node, 3>{} ? Graph::zero : chain_rule(graph, node, of_operands);
    }
    for (std::int32_t row = 0; row < std::ssize(expressions); ++row) {
      if (slopes[expressions[row]] != Graph::zero) {
        entries.push_back({row, column, slopes[expressions[row]]});
      }
    }
    slopes[variables[column]] = Graph::zero;
  }
  std::ranges::sort(entries, {},
                    [](const JacobianEntry& entry) { return std::pair(entry.row, entry.column); });
  return entries;
}

/// `nodes`, and then those of the Jacobian.
inline std::vector<Node> with_entries(std::vector<Node> nodes, const Jacobian& jacobian) {
  for (const JacobianEntry& entry : jacobian) {
    nodes.push_back(entry.node);
  }
  return nodes;
}

}  // namespace modcomb::detail::symbolic
