#pragma once

// The instructions that evaluate some nodes of a graph, at one point or at four.

#include <algorithm>
#include <modcomb/equations/expression_graph.hpp>
#include <modcomb/numerics/linalg/lanes.hpp>
#include <vector>

namespace modcomb::detail::symbolic {

/// It works on an array with a value for each node. Sums and products all become the one
/// instruction a * b + c, so its loop seldom has to choose.
class Tape {
 public:
  Tape() = default;

  /// For the parts of `roots` that vary at least as `least` and at most as `most`. The parts that
  /// vary less must have their values when it runs.
  Tape(const Graph& graph, const std::vector<Node>& roots, Varies least, Varies most) {
    const auto is_own = [&](Node node) {
      return graph[node].op > Op::variable && graph[node].varies >= least &&
             graph[node].varies <= most;
    };
    std::vector<bool> is_needed(graph.size());
    for (const Node root : roots) {
      is_needed[root] = true;
    }
    for (Node node = graph.size() - 1; node > Graph::one; --node) {
      if (is_needed[node]) {
        const Expression& e = graph[node];
        const Instruction one = is_own(node) ? instruction_for(graph, node, is_own)
                                             : Instruction{e.op, node, e.a, e.b, e.c};
        is_needed[one.a] = is_needed[one.b] = is_needed[one.c] = true;
        if (is_own(node)) {
          code_.push_back(one);
        }
      }
    }
    sort_by_depth(graph.size());
  }

  [[nodiscard]] Index size() const { return std::ssize(code_); }

  /// The time of a run on four lanes, in that of one multiplication.
  [[nodiscard]] Index work() const {
    return size() + 40 * std::ranges::count_if(
                             code_, [](const Instruction& one) { return one.op > Op::divide; });
  }

  void run(double* v) const {
    for (const auto& [op, to, a, b, c] : code_) {
      v[to] = op == Op::add ? v[a] * v[b] + v[c] : apply(op, v[a], v[b], v[c]);
    }
  }

  /// With `is_one_point`, all lanes are equal, so that a costly function is called only once.
  void run(Lanes* v, bool is_one_point = false) const {
    if (code_.empty()) {
      return;
    }
    on_lanes([this, v, is_one_point]() MODCOMB_DETAIL_INLINE {
      for (const Instruction& one : code_) {
        if (one.op == Op::add) [[likely]] {
          v[one.to] = v[one.c].plus(v[one.a], v[one.b]);
        } else if (one.op == Op::divide) {
          v[one.to] = v[one.a] / v[one.b];
        } else {
          apply_to_lanes(one, v, is_one_point);
        }
      }
    });
  }

 private:
  /// `Op::add` stands for a * b + c here.
  struct Instruction {
    Op op;
    Node to;
    Node a;
    Node b;
    Node c;
  };

  template <class IsOwn>
  static Instruction instruction_for(const Graph& graph, Node node, const IsOwn& is_own) {
    const Expression& e = graph[node];
    if (e.op == Op::multiply) {
      return {Op::add, node, e.a, e.b, Graph::zero};
    }
    if (e.op != Op::add) {
      return {e.op, node, e.a, e.b, e.c};
    }
    for (const auto& [term, other] : {std::pair(e.b, e.a), std::pair(e.a, e.b)}) {
      if (graph[term].op == Op::multiply && is_own(term)) {
        return {Op::add, node, graph[term].a, graph[term].b, other};
      }
    }
    return {Op::add, node, e.a, Graph::one, e.b};
  }

  /// Instructions that do not wait for each other then lie together, and the processor overlaps
  /// them.
  void sort_by_depth(Node nodes) {
    std::ranges::reverse(code_);
    std::vector<int> depths(nodes);
    for (const auto& [op, to, a, b, c] : code_) {
      depths[to] = 1 + std::max({depths[a], depths[b], depths[c]});
    }
    std::ranges::sort(code_, {}, [&](const Instruction& one) {
      return std::tuple(depths[one.to], one.op, one.to);
    });
  }

  MODCOMB_DETAIL_INLINE static void apply_to_lanes(const Instruction& one, Lanes* v,
                                                   bool is_one_point) {
    const auto lane = [&](int i) MODCOMB_DETAIL_INLINE {
      return apply(one.op, v[one.a][i], v[one.b][i], v[one.c][i]);
    };
    v[one.to] =
        is_one_point ? Lanes::filled(lane(0)) : Lanes::of(lane(0), lane(1), lane(2), lane(3));
  }

  std::vector<Instruction> code_;
};

}  // namespace modcomb::detail::symbolic
