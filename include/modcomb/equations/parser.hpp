#pragma once

// From the text of an equations file to `Equations`. docs/equations.md describes the language.

#include <algorithm>
#include <modcomb/equations/detail/scope.hpp>
#include <modcomb/equations/detail/statements.hpp>
#include <modcomb/equations/equations.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::symbolic {

inline constexpr Index most_bytes = 1'000'000;
inline constexpr Index most_of_a_kind = 1000;  ///< of parameters, inputs, states and outputs each

/// Fills in equations that have only their source.
class Parser {
 public:
  /// The equations must outlive it.
  explicit Parser(Equations& equations)
      : equations_(&equations),
        lines_(Tokeniser(equations.source).lines()),
        in_run_(equations.graph, equations.source, equations.time),
        at_start_(equations.graph, equations.source, Graph::zero) {}

  void parse() {
    for (const Line& line : lines_) {
      statements_.push_back(classify({source(), line}));
      declare(statements_.back());
    }
    name_outputs();
    equations_->rates.resize(equations_->states.size(), no_rate);
    for (const Statement& statement : statements_) {
      read_dynamics(statement);
    }
    check_rates();
    for (const Statement& statement : statements_) {
      check_use(statement);
    }
    for (const Statement& statement : statements_) {
      read_details(statement);
    }
    if (equations_->outputs.empty()) {
      refuse(source().name, " has no output; expected a line such as: output COLUMN = EXPRESSION");
    }
  }

 private:
  using Kind = Statement::Kind;
  static constexpr Node no_rate = -1;

  [[nodiscard]] const SourceText& source() const { return equations_->source; }

  static Cursor after_equals(const Statement& statement) {
    Cursor rest = statement.rest;
    rest.expect("=", text("after ", statement.name.text));
    return rest;
  }

  Node add_variable(const Token& name, Varies varies, std::vector<Node>& nodes) {
    check_count(name, std::ssize(nodes));
    return nodes.emplace_back(equations_->graph.variable(varies));
  }

  void check_count(const Token& name, Index count) const {
    if (count == most_of_a_kind) {
      source().refuse_at(name.begin, "this is one too many; expected at most ", most_of_a_kind,
                         " each of parameters, inputs, states and outputs");
    }
  }

  // The first pass declares the names.

  void declare(const Statement& statement) {
    const Token& name = statement.name;
    if (statement.kind == Kind::parameter) {
      const Node node = add_parameter(name, {name.text});
      in_run_.declare(name, node);
      at_start_.declare(name, node);
    } else if (statement.kind == Kind::constant || statement.kind == Kind::definition) {
      in_run_.define(name, after_equals(statement));
      at_start_.define(name, after_equals(statement));
    } else if (statement.kind == Kind::input) {
      declare_input(name, statement.rest);
    } else if (statement.kind == Kind::state) {
      declare_state(statement);
    }
  }

  Node add_parameter(const Token& name, Parameter parameter) {
    parameter_of_[name.text] = equations_->parameter_count();
    equations_->parameters.push_back(std::move(parameter));
    return add_variable(name, Varies::never, equations_->parameter_nodes);
  }

  void declare_input(const Token& column, Cursor rest) {
    bool is_interpolated = rest.take("interpolated");
    const Token& name = rest.take("as") ? rest.next() : column;
    is_interpolated = rest.take("interpolated") || is_interpolated;
    if (name.kind == Token::Kind::quoted ? &name != &column : name.kind != Token::Kind::name) {
      source().refuse_at(name.begin, "expected the input's name in the equations");
    }
    if (!rest.is_at_end()) {
      rest.refuse(R"(expected "as NAME", "interpolated" or the end of the line; )",
                  "a column's name with spaces or signs goes in quotes");
    }
    add_column(column);
    equations_->inputs.push_back({{column.text, column.begin}, is_interpolated});
    const Node node = add_variable(name, is_interpolated ? Varies::with_time : Varies::by_row,
                                   equations_->input_nodes);
    in_run_.declare(name, node);
    at_start_.declare(name, node);
  }

  void add_column(const Token& column) {
    if (const auto [known, is_new] = columns_.try_emplace(column.text, column.begin); !is_new) {
      source().refuse_at(column.begin, "this column is already used in line ",
                         source().line_of(known->second), "; expected each to be named once");
    }
  }

  void declare_state(const Statement& statement) {
    const Token& name = statement.name;
    in_run_.declare(name, add_variable(name, Varies::with_state, equations_->state_nodes));
    if (statement.rest.sees("=")) {
      at_start_.define(name, after_equals(statement));
    } else {
      at_start_.declare(name, add_parameter(name, {.name = name.text + "(0)",
                                                   .is_per_recording = true,
                                                   .state = equations_->state_count()}));
    }
    equations_->states.push_back({name.text});
  }

  /// An output's name stands for its expression, unless it has another meaning.
  void name_outputs() {
    for (const Statement& output : statements_) {
      if (output.kind == Kind::output && output.rest.sees("=") &&
          output.name.kind == Token::Kind::name && !in_run_.has(output.name.text) &&
          !mentions(output.rest, output.name.text)) {
        in_run_.define(output.name, after_equals(output));
        at_start_.define(output.name, after_equals(output));
      }
    }
  }

  static bool mentions(Cursor cursor, const std::string& name) {
    while (!cursor.is_at_end() && !cursor.sees(name)) {
      cursor.next();
    }
    return !cursor.is_at_end();
  }

  // The second pass parses all that a run needs.

  void read_dynamics(const Statement& statement) {
    const Token& name = statement.name;
    if (statement.kind == Kind::state) {
      equations_->first_values.push_back(at_start_.value_of(name));
    } else if (statement.kind == Kind::rate) {
      read_rate(statement);
    } else if (statement.kind == Kind::output) {
      check_count(name, std::ssize(equations_->outputs));
      add_column(name);
      equations_->outputs.push_back({{name.text, name.begin}});
      const bool is_bare = statement.rest.is_at_end() && name.kind == Token::Kind::name;
      if (!is_bare && !statement.rest.sees("=")) {
        statement.rest.refuse("expected \"=\" and what the column measures; a column's name with ",
                              "spaces or signs goes in quotes");
      }
      equations_->output_nodes.push_back(is_bare ? in_run_.value_of(name)
                                                 : in_run_.parse_line(after_equals(statement)));
    }
  }

  void read_rate(const Statement& statement) {
    const Token& name = statement.name;
    Names names;
    for (const State& state : equations_->states) {
      names.push_back(state.name);
    }
    const Index i = std::ranges::find(names, name.text) - names.begin();
    if (i == std::ssize(names)) {
      source().refuse_at(name.begin, "\"", name.text, "\" is not a state; ",
                         cure_for(name.text, names,
                                  text("add \"state ", name.text, " = FIRST_VALUE\", or \"state ",
                                       name.text, "\" to have that estimated")));
    }
    if (equations_->rates[i] != no_rate) {
      source().refuse_at(name.begin, "\"", name.text, "\" already has a rate in line ",
                         source().line_of(equations_->states[i].rate_position),
                         "; expected one for each state");
    }
    equations_->states[i].rate_position = name.begin;
    equations_->rates[i] = in_run_.parse_line(after_equals(statement));
  }

  void check_rates() const {
    for (Index i = 0; const Statement& statement : statements_) {
      if (statement.kind == Kind::state && equations_->rates[i++] == no_rate) {
        source().refuse_at(statement.name.begin, "the state \"", statement.name.text,
                           "\" has no rate; add a line such as: ", statement.name.text, "' = ...");
      }
    }
  }

  void check_use(const Statement& statement) const {
    const std::string& name = statement.name.text;
    if (statement.kind == Kind::parameter && !in_run_.is_used(name) && !at_start_.is_used(name)) {
      source().refuse_at(statement.name.begin, "the parameter \"", name,
                         "\" is in no rate, first value or output; use it, or remove it");
    }
  }

  // The third pass reads bounds and noise, and checks the definitions that nothing uses.

  void read_details(const Statement& statement) {
    if (statement.kind == Kind::parameter ||
        (statement.kind == Kind::state && !statement.rest.sees("="))) {
      read_range(equations_->parameters[parameter_of_.at(statement.name.text)], statement.rest);
    } else if (statement.kind == Kind::noise) {
      read_noise(statement.name, statement.rest);
    } else if (statement.kind == Kind::definition) {
      in_run_.value_of(statement.name);
    } else if (statement.kind == Kind::constant) {
      Cursor value = after_equals(statement);
      in_run_.value_of(statement.name);
      read_number(value);
    }
  }

  double read_number(Cursor& cursor) {
    const Cursor start = cursor;
    const Expression found = equations_->graph[in_run_.parse(cursor)];
    if (found.op != Op::number || std::isnan(found.value)) {
      start.refuse("expected a number here, or an expression of constants that gives one");
    }
    if (cursor.sees(",")) {
      cursor.refuse(
          "expected no comma; numbers have a decimal point, and bounds are as in 0.5 .. 10");
    }
    return found.value;
  }

  void read_range(Parameter& parameter, Cursor rest) {
    const Cursor start = rest;
    parameter.guess_begin = parameter.guess_end = rest.last().end;
    for (bool has_bounds = false; !rest.is_at_end();) {
      if (const Position begin = rest.last().end; !parameter.guess && rest.take("=")) {
        parameter.guess = read_number(rest);
        parameter.guess_begin = begin;
        parameter.guess_end = rest.last().end;
      } else if (!has_bounds && rest.take("in")) {
        has_bounds = true;
        parameter.bounds.lower = read_number(rest);
        rest.expect("..", "between the bounds, as in: in 0.5 .. 10");
        parameter.bounds.upper = read_number(rest);
      } else if (rest.take("per")) {
        rest.expect("recording", "after \"per\"");
        parameter.is_per_recording = true;
      } else {
        rest.refuse(R"(expected "= GUESS", "in LOW .. HIGH", "per recording" or the line's end)");
      }
    }
    const auto [lower, upper] = parameter.bounds;
    if (lower >= upper) {
      start.refuse("the bounds are ", lower, " and ", upper,
                   "; expected the lower one first, or a constant for a known value");
    }
    if (const double guess = parameter.first_value();
        guess < lower || guess > upper || std::isinf(guess)) {
      start.refuse("the guess is ", guess, "; expected a finite one from ", lower, " to ", upper);
    }
  }

  void read_noise(const Token& name, Cursor rest) {
    if (name.text == "equal" && rest.is_at_end()) {
      equations_->has_equal_noise = true;
      return;
    }
    Names names;
    for (const Output& output : equations_->outputs) {
      names.push_back(output.column.name);
    }
    const Index i = std::ranges::find(names, name.text) - names.begin();
    if (i == std::ssize(names)) {
      source().refuse_at(name.begin, "\"", printable(name.text), "\" is not an output; ",
                         cure_for(name.text, chained(names, {"equal"}),
                                  "expected \"equal\", or an output's column"));
    }
    Output& output = equations_->outputs[i];
    const bool is_repeated = output.is_lognormal || !output.noise.name.empty();
    output.is_lognormal = rest.take("lognormal");
    if (!output.is_lognormal && rest.take("from") && !rest.is_at_end()) {
      output.noise = {rest.peek().text, rest.peek().begin};
      rest.next();
    }
    if (is_repeated || !rest.is_at_end() || (!output.is_lognormal && output.noise.name.empty())) {
      rest.refuse(R"(expected either "lognormal" or "from COLUMN", once for each output)");
    }
  }

  Equations* equations_;
  std::vector<Line> lines_;
  std::vector<Statement> statements_;
  Scope in_run_;
  Scope at_start_;  // where t is 0, and a state stands for its first value
  std::map<std::string, Index> parameter_of_;
  std::map<std::string, Position> columns_;
};

/// A mistake throws `InvalidArgument`, with its line, its column and its likely cure.
inline Equations parse_equations(SourceText source) {
  if (std::ssize(source.content) > most_bytes) {
    refuse(source.name, " is ", source.content.size(), " bytes long; expected at most ",
           most_bytes);
  }
  if (!is_utf8(source.content)) {
    refuse(source.name, " holds bytes that are not UTF-8; expected text in that encoding");
  }
  Equations equations{std::move(source)};
  Parser(equations).parse();
  return equations;
}

}  // namespace modcomb::detail::symbolic
