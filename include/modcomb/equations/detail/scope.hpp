#pragma once

// The names of an equations file. Statements may come in any order, so a definition is parsed when
// it is first needed, after those that it uses.

#include <map>
#include <modcomb/equations/detail/expression_parser.hpp>
#include <modcomb/equations/detail/tokens.hpp>
#include <numbers>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace modcomb::detail::symbolic {

class Scope {
 public:
  /// `time` is the meaning of t. The references must outlive it.
  Scope(Graph& graph, const SourceText& source, Node time)
      : graph_(&graph), source_(&source), time_(time) {}

  [[nodiscard]] bool has(const std::string& name) const { return symbols_.contains(name); }
  [[nodiscard]] bool is_used(const std::string& name) const { return used_.contains(name); }

  void declare(const Token& name, Node variable) { add(name).node = variable; }

  /// `expression` reaches to the end of its line.
  void define(const Token& name, const Cursor& expression) { add(name).expression = expression; }

  /// Parses one expression, and leaves the cursor after it.
  Node parse(Cursor& cursor) {
    resolve_names_in(cursor);
    return parser(cursor).expression();
  }

  /// Parses an expression that ends its line.
  Node parse_line(const Cursor& cursor) {
    resolve_names_in(cursor);
    return parse_resolved(cursor);
  }

  /// The node of a name that has been declared or defined.
  Node value_of(const Token& name) {
    const Line line{name, {}};
    return parse_line({*source_, line});
  }

 private:
  struct Symbol {
    Position position = 0;
    std::optional<Cursor> expression = {};
    std::optional<Node> node = {};
    bool is_waiting = false;  // for the definitions that it uses
  };

  /// A definition, and how far its names have been resolved.
  struct Waiting {
    const Token* name;
    Cursor rest;
  };

  Symbol& add(const Token& name) {
    static const std::set<std::string> reserved{"t",    "pi",  "inf", "if", "then",
                                                "else", "and", "or",  "not"};
    if (reserved.contains(name.text)) {
      source_->refuse_at(name.begin, "\"", name.text, "\" ",
                         name.text == "t" ? "is the time" : "has a meaning of its own",
                         "; expected another name");
    }
    const auto [symbol, is_new] = symbols_.try_emplace(name.text, Symbol{name.begin});
    if (!is_new) {
      source_->refuse_at(name.begin, "\"", name.text, "\" is already declared in line ",
                         source_->line_of(symbol->second.position), "; expected another name, or ",
                         name.text, "' for the rate of a state");
    }
    return symbol->second;
  }

  ExpressionParser parser(Cursor& cursor) {
    return {*graph_, cursor, [this](const Token& name) { return meaning(name); }};
  }

  Node parse_resolved(Cursor cursor) {
    ExpressionParser reader = parser(cursor);
    const Node node = reader.expression();
    reader.expect_end();
    return node;
  }

  /// A search in depth with its own stack, since a chain of definitions may be long.
  void resolve_names_in(const Cursor& cursor) {
    for (std::vector<Waiting> stack{{nullptr, cursor}}; !stack.empty();) {
      if (stack.back().rest.is_at_end()) {
        if (const Token* const name = stack.back().name) {
          Symbol& symbol = symbols_.at(name->text);
          symbol.node = parse_resolved(*symbol.expression);
        }
        stack.pop_back();
        continue;
      }
      const Token& token = stack.back().rest.next();
      const auto found = symbols_.find(token.text);
      if (token.kind == Token::Kind::name && found != symbols_.end() && !found->second.node &&
          !stack.back().rest.sees("(")) {
        if (std::exchange(found->second.is_waiting, true)) {
          refuse_circle(stack, token);
        }
        stack.push_back({&token, *found->second.expression});
      }
    }
  }

  [[noreturn]] void refuse_circle(const std::vector<Waiting>& stack, const Token& name) const {
    Names circle;
    for (std::size_t i = 1; i < stack.size(); ++i) {
      if (circle.size() < 10 && (!circle.empty() || stack[i].name->text == name.text)) {
        circle.push_back(stack[i].name->text);
      }
    }
    source_->refuse_at(name.begin, "this definition is circular: ", join(circle, " needs "),
                       " needs ", name.text, "; solve for one of them, or make it a state");
  }

  Node meaning(const Token& name) {
    if (const auto found = symbols_.find(name.text); found != symbols_.end()) {
      used_.insert(name.text);
      return *found->second.node;
    }
    if (name.text == "t") {
      return time_;
    }
    if (name.text == "pi" || name.text == "\u03C0") {
      return graph_->number(std::numbers::pi);
    }
    if (name.text == "inf") {
      return graph_->number(INFINITY);
    }
    Names known;
    for (const auto& [other, symbol] : symbols_) {
      known.push_back(other);
    }
    source_->refuse_at(
        name.begin, "\"", name.text, "\" is not defined; ",
        name.text.size() == 4 && edit_distance(name.text, "time") == 0
            ? "the time is t"
            : cure_for(name.text, known, "declare it as a parameter, constant, input or state"));
  }

  Graph* graph_;
  const SourceText* source_;
  Node time_;
  std::map<std::string, Symbol> symbols_;
  std::set<std::string> used_;
};

}  // namespace modcomb::detail::symbolic
