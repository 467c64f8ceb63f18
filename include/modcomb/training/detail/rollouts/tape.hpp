#pragma once

// A run, linearised. Each number that the run computes is a node, and an edge holds the derivative
// of one by an earlier one. A pass along the edges gives the effect of any change, and a pass
// against them its adjoint (Griewank and Walther, Evaluating Derivatives, 2008). So delays, grids,
// limits and Runge-Kutta stages are written only once, in the run itself.

#include <cstdint>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

class Tape {
 public:
  using Node = std::int32_t;

  /// Stands for all numbers that no change can reach.
  static constexpr Node constant = 0;

  struct Edge {
    Node to;
    Node from;
    double weight;
  };

  /// The first of so many new nodes.
  Node add_nodes(Index count) { return std::exchange(nodes_, nodes_ + static_cast<Node>(count)); }

  /// All edges into a node must come before those out of it.
  void link(Node to, Node from, double weight) { edges.push_back({to, from, weight}); }

  [[nodiscard]] Index nodes() const { return nodes_; }

  /// `changes` has a column for each node, and comes with those that are made directly.
  void propagate(Eigen::MatrixXd& changes) const {
    const Index count = changes.rows();
    for (const Edge& edge : edges) {
      const double* const from = changes.data() + edge.from * count;
      double* const to = changes.data() + edge.to * count;
      for (Index i = 0; i < count; ++i) {
        to[i] += edge.weight * from[i];
      }
    }
  }

  /// The transpose of that, for one vector.
  void pull_back(std::vector<double>& adjoints) const {
    for (std::size_t i = edges.size(); i-- > 0;) {
      adjoints[edges[i].from] += edges[i].weight * adjoints[edges[i].to];
    }
  }

  std::vector<Edge> edges;

 private:
  Node nodes_ = 1;
};

}  // namespace modcomb::detail::rollouts
