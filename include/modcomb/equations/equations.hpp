#pragma once

// What an equations file says, with its names resolved into one graph.

#include <cmath>
#include <modcomb/equations/expression_graph.hpp>
#include <modcomb/numerics/linalg/rounding.hpp>
#include <optional>
#include <string>
#include <vector>

namespace modcomb::detail::symbolic {

/// An unknown constant. The unknown first value of a state x is one too, with the name "x(0)".
struct Parameter {
  /// Whether it is searched on a logarithmic scale.
  [[nodiscard]] bool is_positive() const { return bounds.lower > 0; }

  /// The value to use while nothing better is known: the guess, or else the middle of the bounds.
  [[nodiscard]] double first_value() const {
    if (guess || !std::isfinite(bounds.upper - bounds.lower)) {
      return guess.value_or(std::clamp(1.0, bounds.lower, bounds.upper));
    }
    return is_positive() ? std::sqrt(bounds.lower) * std::sqrt(bounds.upper)
                         : (bounds.lower + bounds.upper) / 2;
  }

  std::string name;
  Interval bounds{-infinity, infinity};
  std::optional<double> guess = {};
  bool is_per_recording = false;
  std::optional<Index> state = {};  ///< whose first value it is
  /// The text from the end of its name to the end of its guess, where a fitted value belongs.
  Position guess_begin = 0;
  Position guess_end = 0;
};

/// A column of the data, and where the file names it.
struct ColumnName {
  std::string name = {};
  Position position = 0;
};

struct Input {
  ColumnName column;
  bool is_interpolated = false;
};

struct Output {
  ColumnName column;
  bool is_lognormal = false;
  ColumnName noise = {};  ///< of its known standard deviations; without a name if there are none
};

struct State {
  std::string name;
  Position rate_position = 0;
};

struct Equations {
  [[nodiscard]] Index state_count() const { return std::ssize(states); }
  [[nodiscard]] Index parameter_count() const { return std::ssize(parameters); }

  SourceText source;
  std::vector<Parameter> parameters = {};
  std::vector<Input> inputs = {};
  std::vector<State> states = {};
  std::vector<Output> outputs = {};
  bool has_equal_noise = false;

  Graph graph = {};
  // The variables, in the order of the lists above.
  Node time = graph.variable(Varies::with_time);
  std::vector<Node> parameter_nodes = {};
  std::vector<Node> input_nodes = {};
  std::vector<Node> state_nodes = {};
  // The expressions. Those of the first values hold neither the time nor a state.
  std::vector<Node> first_values = {};
  std::vector<Node> rates = {};
  std::vector<Node> output_nodes = {};
};

}  // namespace modcomb::detail::symbolic
