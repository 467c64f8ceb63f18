#pragma once

// Tells what each line of an equations file declares, before any expression is parsed.

#include <algorithm>
#include <map>
#include <modcomb/equations/detail/tokens.hpp>
#include <optional>
#include <string>

namespace modcomb::detail::symbolic {

struct Statement {
  enum class Kind { parameter, constant, input, state, output, noise, definition, rate };

  Kind kind;
  Token name;   ///< of what it declares, or of the state whose rate it gives
  Cursor rest;  ///< what follows the name
};

/// Reads "x'", "dx/dt", "d(x)/dt" or "der(x)" if the line starts with that, and gives the state.
inline std::optional<Token> take_rate(Cursor& cursor) {
  Cursor ahead = cursor;
  Token name = ahead.next();
  bool is_rate = ahead.take("'");
  if (is_rate && ahead.sees("'")) {
    ahead.refuse("a second derivative needs a state of its own, as in x' = v and v' = ...");
  }
  if (!is_rate && name.text.starts_with('d')) {
    const bool is_modelica = name.text == "der" && ahead.sees("(");
    if (name.text == "d" || is_modelica) {
      const bool has_brackets = ahead.take("(");
      name = ahead.next();
      if (has_brackets && !ahead.take(")")) {
        return {};
      }
    } else {
      name.text.erase(0, 1);
      ++name.begin;
    }
    is_rate = is_modelica || (ahead.take("/") && ahead.take("dt"));
  }
  if (!is_rate || name.kind != Token::Kind::name) {
    return {};
  }
  cursor = ahead;
  return name;
}

inline Statement classify(Cursor cursor) {
  using Kind = Statement::Kind;
  static const Names keywords{"parameter", "constant", "input", "state", "output", "noise"};
  if (cursor.peek().kind != Token::Kind::name) {
    cursor.refuse("expected a statement, which starts with a name or with one of ",
                  join(keywords, ", "), "; a statement must stand on one line");
  }
  if (const std::optional<Token> state = take_rate(cursor)) {
    return {Kind::rate, *state, cursor};
  }
  const Token& first = cursor.next();
  if (cursor.sees("=")) {
    return {Kind::definition, first, cursor};
  }
  const Index keyword = std::ranges::find(keywords, first.text) - keywords.begin();
  if (first.text == "unknown" || first.text == "simulator") {
    cursor.source().refuse_at(first.begin, "this version has no \"", first.text,
                              "\" statement; expected every term to be written out");
  }
  if (keyword == std::ssize(keywords) && cursor.sees("(")) {
    cursor.refuse("a name takes no arguments; a first value is given as in: state ", first.text,
                  " = 0");
  }
  if (keyword == std::ssize(keywords)) {
    cursor.source().refuse_at(
        first.begin, "\"", first.text, "\" starts no statement; ",
        cure_for(first.text, keywords,
                 "expected NAME = ..., NAME' = ..., or one of " + join(keywords, ", ")));
  }
  const auto kind = static_cast<Kind>(keyword);
  const bool names_column = kind == Kind::input || kind == Kind::output || kind == Kind::noise;
  if (cursor.peek().kind != Token::Kind::name &&
      !(names_column && cursor.peek().kind == Token::Kind::quoted)) {
    cursor.refuse("expected the name of the ", kind == Kind::noise ? "output" : first.text);
  }
  const Token& name = cursor.next();
  if (cursor.sees(",")) {
    cursor.refuse("expected one ", first.text, " on each line");
  }
  return {kind, name, cursor};
}

}  // namespace modcomb::detail::symbolic
