#pragma once

// Mathematical expressions as one graph, in which equal subexpressions are a single node.

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <map>
#include <modcomb/equations/source_text.hpp>
#include <tuple>
#include <utility>
#include <vector>

namespace modcomb::detail::symbolic {

/// An expression's number in its graph. Its operands have lower numbers.
using Node = std::int32_t;

enum class Op : std::uint8_t {
  number,
  variable,
  add,
  multiply,
  divide,
  power,
  minimum,
  maximum,
  step,        ///< 0 up to a = 0, and 1 from a = b on, with a smooth ramp in between
  step_slope,  ///< the derivative of that by a
  select,      ///< b where a is 1, c where a is 0, and a blend on the ramp of a step
  finite,      ///< a, or 0 if that is infinite or NaN
  radicand,    ///< a, or 0 if that is negative by less than b
  exp,
  log,
  sqrt,
  sin,
  cos,
  tan,
  tanh,
  abs,
};

/// The quintic 10 s^3 - 15 s^4 + 6 s^5, whose first two derivatives vanish at both ends.
inline double smooth_step(double a, double width) {
  if (a > 0 && a < width) {
    const double s = a / width;
    return s * s * s * (10 + s * (6 * s - 15));
  }
  return std::isnan(a) ? a : static_cast<double>(a > 0);
}

inline double blend(double share, double chosen, double other) {
  if (share >= 1 || (share > 0 && std::isnan(other))) {
    return chosen;
  }
  return share <= 0 || (share < 1 && std::isnan(chosen)) ? other : other + share * (chosen - other);
}

inline double apply(Op op, double a, double b, double c) {
  // clang-format off
  switch (op) {
    case Op::add: return a + b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::power: return std::pow(a, b);
    case Op::minimum: return a < b || std::isnan(a) ? a : b;
    case Op::maximum: return a > b || std::isnan(a) ? a : b;
    case Op::step: return smooth_step(a, b);
    case Op::step_slope: return a > 0 && a < b ? 30 * std::pow(a / b * (1 - a / b), 2) / b : 0;
    case Op::select: return blend(a, b, c);
    case Op::finite: return std::isfinite(a) ? a : 0;
    case Op::radicand: return a < 0 && a > -b ? 0 : a;
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::sqrt: return std::sqrt(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::tanh: return std::tanh(a);
    default: return std::abs(a);
  }
  // clang-format on
}

/// How often a value changes in a run. An expression varies as its most variable operand does.
enum class Varies : std::uint8_t { never, by_row, with_time, with_state };

struct Expression {
  Op op = Op::number;
  Node a = 0;
  Node b = 0;
  Node c = 0;
  double value = 0;  ///< of a number
  Varies varies = Varies::never;
  Position origin = 0;  ///< of the operator that first gave it
};

/// An expression whose passing through 0 within a run needs care: the difference that a comparison
/// tests, or the argument of a root. An integrator sets the variable `width` to the error that it
/// allows in it. A comparison then changes along a ramp of that width, and a root takes a value
/// that is negative by less for 0.
struct Guard {
  Node value = 0;
  Node width = 0;
  bool is_comparison = false;
};

/// It folds constants, and moves the factors of a product that vary least to the front, so that a
/// run multiplies those only once.
class Graph {
 public:
  static constexpr Node zero = 0;
  static constexpr Node one = 1;
  static constexpr Node most_nodes = 2'000'000;

  Graph() {
    number(0);
    number(1);
  }

  [[nodiscard]] const Expression& operator[](Node node) const { return nodes_[node]; }
  [[nodiscard]] Node size() const { return static_cast<Node>(nodes_.size()); }
  [[nodiscard]] bool is_number(Node node) const { return nodes_[node].op == Op::number; }
  [[nodiscard]] const std::vector<Guard>& guards() const { return guards_; }

  /// The origin of the nodes that are made from now on.
  void set_origin(Position origin) { origin_ = origin; }

  Node number(double value) { return intern({.value = value == 0 ? 0 : value}); }

  Node variable(Varies varies) {
    return intern({.op = Op::variable, .value = static_cast<double>(size()), .varies = varies});
  }

  /// The plain node, which is only folded if all its operands are numbers.
  Node make(Op op, Node a, Node b = zero, Node c = zero) {
    if (is_number(a) && is_number(b) && is_number(c)) {
      return number(apply(op, nodes_[a].value, nodes_[b].value, nodes_[c].value));
    }
    return intern({op, a, b, c, 0, std::max({varies(a), varies(b), varies(c)})});
  }

  Node add(Node a, Node b) {
    return a == zero || b == zero ? a + b : make(Op::add, std::min(a, b), std::max(a, b));
  }

  Node negate(Node a) { return multiply(number(-1), a); }
  Node subtract(Node a, Node b) { return a == b ? zero : add(a, negate(b)); }

  Node multiply(Node a, Node b) {
    const auto [factor_a, rest_a] = split_factor(a);
    const auto [factor_b, rest_b] = split_factor(b);
    const Node factor = product(factor_a, factor_b);
    return product(factor, product(rest_a, rest_b));
  }

  Node divide(Node a, Node b) {
    if (varies(b) < varies(a)) {
      return multiply(a, make(Op::divide, one, b));
    }
    return b == one ? a : make(Op::divide, a, b);
  }

  /// Small whole exponents become products, by repeated squaring.
  Node power(Node base, Node exponent) {
    const double n = is_number(exponent) ? nodes_[exponent].value : NAN;
    if (n != std::round(n)) {
      const Node radicand = varies(base) == Varies::with_state ? guarded(Op::radicand, base) : base;
      return n == 0.5 ? make(Op::sqrt, radicand) : make(Op::power, radicand, exponent);
    }
    if (std::abs(n) > 64 || is_number(base)) {
      return make(Op::power, base, exponent);
    }
    if (n <= 0) {
      return n == 0 ? one : divide(one, power(base, number(-n)));
    }
    const Node half = power(base, number(std::floor(n / 2)));
    return product(product(half, half), std::fmod(n, 2) == 1 ? base : one);
  }

  Node select(Node condition, Node chosen, Node other) {
    if (condition == zero || condition == one || chosen == other) {
      return condition == zero ? other : chosen;
    }
    return make(Op::select, condition, chosen, other);
  }

  /// 1 where a < b, and 0 elsewhere.
  Node less(Node a, Node b) {
    const Node excess = subtract(b, a);
    return varies(excess) < Varies::with_time ? make(Op::step, excess) : guarded(Op::step, excess);
  }

  /// A value for each node, of which those of the numbers are right. The widths are those for
  /// outside an integrator: comparisons jump, and a root of any negative value is 0.
  [[nodiscard]] std::vector<double> constants() const {
    std::vector<double> values(size());
    for (Node node = 0; node < size(); ++node) {
      values[node] = is_number(node) ? nodes_[node].value : 0;
    }
    for (const Guard& guard : guards_) {
      values[guard.width] = guard.is_comparison ? 0 : INFINITY;
    }
    return values;
  }

  /// For each node, whether one of the `roots` is made of it.
  [[nodiscard]] std::vector<bool> parts_of(const std::vector<Node>& roots) const {
    std::vector<bool> is_part(size());
    for (const Node root : roots) {
      is_part[root] = true;
    }
    for (Node node = size() - 1; node > one; --node) {
      if (is_part[node]) {
        is_part[nodes_[node].a] = is_part[nodes_[node].b] = is_part[nodes_[node].c] = true;
      }
    }
    return is_part;
  }

 private:
  [[nodiscard]] Varies varies(Node node) const { return nodes_[node].varies; }

  Node intern(Expression expression) {
    const auto [known, is_new] =
        numbers_.try_emplace({expression.op, expression.a, expression.b, expression.c,
                              std::bit_cast<std::uint64_t>(expression.value)},
                             size());
    if (is_new) {
      if (size() == most_nodes) {
        refuse("the equations and their derivatives are too large; expected at most ", most_nodes,
               " operations");
      }
      expression.origin = origin_;
      nodes_.push_back(expression);
    }
    return known->second;
  }

  Node guarded(Op op, Node value) {
    const auto [known, is_new] = widths_.try_emplace({op, value});
    if (is_new) {
      known->second = variable(Varies::with_time);
      guards_.push_back({value, known->second, op == Op::step});
    }
    return make(op, value, known->second);
  }

  /// The operand that varies less comes first.
  Node product(Node a, Node b) {
    if (std::pair(varies(a), a) > std::pair(varies(b), b)) {
      std::swap(a, b);
    }
    if (a == zero || a == one) {
      return a == zero ? zero : b;
    }
    return make(Op::multiply, a, b);
  }

  /// A node as a factor that never varies, times the rest.
  [[nodiscard]] std::pair<Node, Node> split_factor(Node node) const {
    const Expression& whole = nodes_[node];
    if (whole.varies == Varies::never) {
      return {node, one};
    }
    const bool has_factor = whole.op == Op::multiply && varies(whole.a) == Varies::never;
    return has_factor ? std::pair(whole.a, whole.b) : std::pair(one, node);
  }

  std::vector<Expression> nodes_;
  std::map<std::tuple<Op, Node, Node, Node, std::uint64_t>, Node> numbers_;
  std::vector<Guard> guards_;
  std::map<std::pair<Op, Node>, Node> widths_;
  Position origin_ = 0;
};

}  // namespace modcomb::detail::symbolic
