#pragma once

// Parses one expression into a graph, by recursive descent. From the loosest to the tightest, the
// operators are: ?:, or, and, not, comparisons, + -, * /, a sign, and ^, which binds to the right.

#include <array>
#include <functional>
#include <modcomb/equations/detail/tokens.hpp>
#include <modcomb/equations/expression_graph.hpp>
#include <numbers>
#include <set>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail::symbolic {

class ExpressionParser {
 public:
  static constexpr int deepest = 200;

  /// `meaning` gives the node of a name, or throws. The references must outlive it.
  ExpressionParser(Graph& graph, Cursor& cursor, std::function<Node(const Token&)> meaning)
      : graph_(&graph), cursor_(&cursor), meaning_(std::move(meaning)) {}

  Node expression() {
    descend();
    Node result = disjunction();
    if (cursor_->take("?")) {
      result = conditional(result, ":");
    }
    --depth_;
    return result;
  }

  /// Refuses whatever is left on the line, with the likely cause.
  void expect_end() const {
    if (cursor_->sees(")")) {
      cursor_->refuse("this bracket was never opened");
    }
    if (!cursor_->is_at_end()) {
      refuse_follower("an operator or the end of the line");
    }
  }

 private:
  [[noreturn]] void refuse_follower(std::string_view expected) const {
    const bool is_operand = cursor_->peek().kind == Token::Kind::name ||
                            cursor_->peek().kind == Token::Kind::number || cursor_->sees("(");
    const bool is_decimal_comma = cursor_->sees(",") && cursor_->last().kind == Token::Kind::number;
    cursor_->refuse("expected ", expected, is_operand ? "; a product needs its *" : "",
                    is_decimal_comma ? "; a number needs a decimal point, as in 1.5" : "",
                    cursor_->sees("'") ? "; a rate can only stand on the left" : "");
  }

  void descend() {
    if (++depth_ > deepest) {
      cursor_->refuse("this is nested too deeply; expected at most ", deepest, " levels");
    }
  }

  /// The graph, ready to make the nodes of this operator.
  Graph& at(const Token& token) {
    graph_->set_origin(token.begin);
    return *graph_;
  }

  /// A node that is 1 or 0. Any other value is true unless it is 0.
  Node truth_of(Node node) {
    return truths_.contains(node) ? node : graph_->make(Op::step, graph_->make(Op::abs, node));
  }
  Node as_truth(Node node) { return *truths_.insert(node).first; }
  Node opposite(Node node) { return as_truth(graph_->subtract(Graph::one, truth_of(node))); }
  Node both(Node a, Node b) {
    const Node first = truth_of(a);
    return as_truth(graph_->multiply(first, truth_of(b)));
  }

  Node conditional(Node condition, std::string_view separator) {
    const Node chosen = expression();
    cursor_->expect(separator, "before the value for a false condition");
    const Node other = expression();
    return graph_->select(truth_of(condition), chosen, other);
  }

  Node disjunction() {
    Node result = conjunction();
    while (cursor_->take("or")) {
      const Node neither = opposite(result);
      result = opposite(both(neither, opposite(conjunction())));
    }
    return result;
  }

  Node conjunction() {
    Node result = negation();
    while (cursor_->take("and")) {
      result = both(result, negation());
    }
    return result;
  }

  Node negation() { return cursor_->take("not") ? opposite(comparisons()) : comparisons(); }

  /// A chain such as a < t < b holds where each of its links does.
  Node comparisons() {
    Node left = sum();
    Node result = left;
    for (bool is_first = true; sees_comparison(); is_first = false) {
      const Token& relation = cursor_->next();
      const Node right = sum();
      const Node link = compare(relation, std::exchange(left, right), right);
      result = is_first ? link : both(result, link);
    }
    return result;
  }

  [[nodiscard]] bool sees_comparison() const {
    return std::ranges::any_of(std::array{"<", ">", "<=", ">=", "==", "!="},
                               [&](const char* relation) { return cursor_->sees(relation); });
  }

  Node compare(const Token& relation, Node a, Node b) {
    const std::string& sign = relation.text;
    Graph& graph = at(relation);
    if (sign == "==" || sign == "!=") {
      const Node differs =
          as_truth(graph.make(Op::step, graph.make(Op::abs, graph.subtract(a, b))));
      return sign == "==" ? opposite(differs) : differs;
    }
    const Node strict = as_truth(sign == "<" || sign == ">=" ? graph.less(a, b) : graph.less(b, a));
    return sign.size() == 1 ? strict : opposite(strict);
  }

  Node sum() {
    Node result = product();
    while (cursor_->sees("+") || cursor_->sees("-")) {
      const Token& sign = cursor_->next();
      const Node term = product();
      result = sign.text == "+" ? at(sign).add(result, term) : at(sign).subtract(result, term);
    }
    return result;
  }

  Node product() {
    Node result = signed_power();
    while (cursor_->sees("*") || cursor_->sees("/")) {
      const Token& sign = cursor_->next();
      const Node factor = signed_power();
      result =
          sign.text == "*" ? at(sign).multiply(result, factor) : at(sign).divide(result, factor);
    }
    return result;
  }

  Node signed_power() {
    bool is_negative = false;
    while (cursor_->sees("-") || cursor_->sees("+")) {
      is_negative = is_negative != (cursor_->next().text == "-");
    }
    Node result = operand();
    if (cursor_->sees("^")) {
      const Token& sign = cursor_->next();
      descend();
      const Node exponent = signed_power();
      --depth_;
      result = at(sign).power(result, exponent);
    }
    return is_negative ? graph_->negate(result) : result;
  }

  Node operand() {
    if (cursor_->peek().kind == Token::Kind::number) {
      return graph_->number(cursor_->next().value);
    }
    if (cursor_->sees("(")) {
      const Token& open = cursor_->next();
      const Node inner = expression();
      close(open);
      return inner;
    }
    if (cursor_->peek().kind != Token::Kind::name) {
      cursor_->refuse("expected a number, a name or an opening bracket",
                      cursor_->is_at_end() ? "; a statement must stand on one line" : "");
    }
    const Token& name = cursor_->next();
    if (name.text == "if" && has_then()) {
      const Node condition = expression();
      cursor_->expect("then", "after the condition");
      return conditional(condition, "else");
    }
    return cursor_->sees("(") ? call(name) : meaning_(name);
  }

  /// Tells "if (a) then b else c" from "if(a, b, c)", by what comes first outside inner brackets.
  [[nodiscard]] bool has_then() const {
    Cursor ahead = *cursor_;
    if (!ahead.take("(")) {
      return true;
    }
    for (int depth = 1; depth > 0 && !ahead.is_at_end(); ahead.next()) {
      if (depth == 1 && ahead.sees(",")) {
        return false;
      }
      depth += static_cast<int>(ahead.sees("(")) - static_cast<int>(ahead.sees(")"));
    }
    return true;
  }

  void close(const Token& open) {
    if (cursor_->is_at_end()) {
      cursor_->source().refuse_at(open.begin, "this bracket is never closed");
    }
    if (!cursor_->take(")")) {
      refuse_follower("an operator or a closing bracket");
    }
  }

  Node call(const Token& name) {
    static const Names functions{"exp",  "log",   "sin",  "cos", "tan", "tanh", "abs",
                                 "sqrt", "log10", "sign", "min", "max", "if"};
    const Index which = std::ranges::find(functions, name.text) - functions.begin();
    if (name.text == "pow" || name.text == "power") {
      cursor_->source().refuse_at(name.begin, "a power is written as a^b");
    }
    if (which == std::ssize(functions)) {
      cursor_->source().refuse_at(
          name.begin, "\"", name.text, "\" is not a function; ",
          cure_for(name.text == "ln" ? "log" : name.text, functions,
                   "expected * before the bracket, or one of " + join(functions, ", ")));
    }
    const Token& open = cursor_->next();
    std::vector<Node> arguments{expression()};
    while (cursor_->take(",")) {
      arguments.push_back(expression());
    }
    close(open);
    if (name.text == "min" || name.text == "max") {
      return extremum(name, arguments);
    }
    if (const Index wanted = name.text == "if" ? 3 : 1; std::ssize(arguments) != wanted) {
      cursor_->source().refuse_at(name.begin, name.text, " has ", arguments.size(),
                                  " arguments; expected ", wanted);
    }
    Graph& graph = at(name);
    const Node x = arguments[0];
    if (name.text == "if") {
      return graph.select(truth_of(x), arguments[1], arguments[2]);
    }
    if (name.text == "sign") {
      const Node is_positive = graph.less(Graph::zero, x);
      return graph.subtract(is_positive, graph.less(x, Graph::zero));
    }
    if (name.text == "sqrt") {
      return graph.power(x, graph.number(0.5));
    }
    if (name.text == "log10") {
      const Node natural = graph.make(Op::log, x);
      return graph.multiply(graph.number(std::numbers::log10e), natural);
    }
    constexpr std::array operations{Op::exp, Op::log, Op::sin, Op::cos, Op::tan, Op::tanh, Op::abs};
    return graph.make(operations.at(which), x);
  }

  Node extremum(const Token& name, const std::vector<Node>& arguments) {
    if (arguments.size() < 2) {
      cursor_->source().refuse_at(name.begin, name.text, " has one argument; expected two or more");
    }
    Node result = arguments[0];
    for (std::size_t i = 1; i < arguments.size(); ++i) {
      result = at(name).make(name.text == "min" ? Op::minimum : Op::maximum, result, arguments[i]);
    }
    return result;
  }

  Graph* graph_;
  Cursor* cursor_;
  std::function<Node(const Token&)> meaning_;
  std::set<Node> truths_;
  int depth_ = 0;
};

}  // namespace modcomb::detail::symbolic
