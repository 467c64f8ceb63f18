#pragma once

// The rates or the outputs of equations as a `SampleFunction`, which also writes its C.

#include <map>
#include <memory>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/equations/compiled_equations.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::symbolic {

/// A system in time cannot read a clock, so the time becomes its last state.
inline bool has_clock(const Equations& equations) {
  return equations.states.empty() ||
         equations.graph.parts_of(
             concatenated({equations.rates, equations.output_nodes}))[equations.time];
}

/// The parameters that act after the start.
inline Columns acting_parameters(const Equations& equations) {
  const std::vector<bool> is_part =
      equations.graph.parts_of(concatenated({equations.rates, equations.output_nodes}));
  Columns acting = consecutive(0, equations.parameter_count());
  std::erase_if(acting, [&](Index i) { return !is_part[equations.parameter_nodes[i]]; });
  return acting;
}

/// Its sample is the states, any clock, and the inputs. In C, the acting parameters follow.
class GraphFunction {
 public:
  enum class Kind { rates, outputs };

  GraphFunction(std::shared_ptr<const CompiledEquations> equations, Kind kind,
                const Eigen::VectorXd& parameters)
      : equations_(std::move(equations)), kind_(kind), values_(equations_->graph.constants()) {
    const CompiledEquations& e = *equations_;
    const Slopes& slopes = kind == Kind::rates ? e.of_rates : e.of_outputs;
    const std::vector<Node> clock(has_clock(e) ? 1 : 0, e.time);
    variables_ = concatenated({e.state_nodes, clock, e.input_nodes});
    results_ = kind == Kind::rates ? concatenated({e.rates, std::vector(clock.size(), Graph::one)})
                                   : e.output_nodes;
    by_parameters_ = slopes.by_parameters;
    by_sample_ = slopes.by_states;
    for (JacobianEntry entry : slopes.by_time_and_inputs) {
      entry.column += static_cast<std::int32_t>(e.state_count() + std::ssize(clock) - 1);
      by_sample_.push_back(entry);
    }
    const std::vector<Node> derivatives =
        with_entries(with_entries({}, by_sample_), by_parameters_);
    for (Index i = 0; i < parameters.size(); ++i) {
      values_[e.parameter_nodes[i]] = parameters(i);
    }
    Tape(e.graph, concatenated({results_, derivatives}), Varies::never, Varies::never)
        .run(values_.data());
    for_values_ = Tape(e.graph, results_, Varies::by_row, Varies::with_state);
    for_derivatives_ = Tape(e.graph, derivatives, Varies::by_row, Varies::with_state);
  }

  [[nodiscard]] Index outputs() const { return std::ssize(results_); }

  void evaluate(const double* x, double* y) {
    for (const Node variable : variables_) {
      values_[variable] = *x++;
    }
    for_values_.run(values_.data());
    for (const Node result : results_) {
      *y++ = values_[result];
    }
  }

  void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) {
    add_entries([&](Index row) { return std::pair(weights[row], gradient); });
  }

  void add_jacobian(const double* /*x*/, const SampleJacobian& jacobian) {
    add_entries([&](Index row) { return std::pair(1.0, jacobian.row(row)); });
  }

  [[nodiscard]] Eigen::MatrixXd sparsity(Index inputs) const {
    Eigen::MatrixXd pattern = Eigen::MatrixXd::Zero(outputs(), inputs);
    for (Index row = 0; row < outputs(); ++row) {
      const std::vector<bool> is_part = equations_->graph.parts_of({results_[row]});
      for (Index i = 0; i < std::min(inputs, std::ssize(variables_)); ++i) {
        pattern(row, i) = is_part[variables_[i]] ? 1 : 0;
      }
    }
    return pattern;
  }

  std::string write_c(CWriter& c) const {
    const Graph& graph = equations_->graph;
    std::vector<Node> sample = variables_;
    for (const Index i : acting_parameters(*equations_)) {
      sample.push_back(equations_->parameter_nodes[i]);
    }
    const std::vector<bool> is_part = graph.parts_of(results_);
    Names names(graph.size());
    for (Index i = 0; const Node variable : sample) {
      names[variable] = text("x[", i++, "]");
    }
    std::string body = "  (void)x;\n";
    for (Node node = 0; node < graph.size(); ++node) {
      const Expression& e = graph[node];
      if (e.op == Op::number && (is_part[node] || node == Graph::zero)) {
        names[node] = c.constant(e.value);
      } else if (e.op > Op::variable && is_part[node]) {
        names[node] = text("v", node);
        body += text("  const real v", node, " = ",
                     fill_in(c_pattern(e.op), names[e.a], names[e.b], names[e.c]), ";\n");
      }
    }
    for (Index i = 0; const Node result : results_) {
      body += text("  y[", i++, "] = ", names[result], ";\n");
    }
    return kind_ == Kind::rates ? c.add("rates", "The rates of the states.", body)
                                : c.add("outputs", "What the sensors measure.", body);
  }

 private:
  static std::string_view c_pattern(Op op) {
    static const std::map<Op, std::string_view> patterns{{Op::add, "$0 + $1"},
                                                         {Op::multiply, "$0 * $1"},
                                                         {Op::divide, "$0 / $1"},
                                                         {Op::power, "pow@($0, $1)"},
                                                         {Op::minimum, "fmin@($0, $1)"},
                                                         {Op::maximum, "fmax@($0, $1)"},
                                                         {Op::step, "$0 > 0 ? 1 : 0"},
                                                         {Op::select, "$0 > 0 ? $1 : $2"},
                                                         {Op::radicand, "$0 < 0 ? 0 : $0"},
                                                         {Op::exp, "exp@($0)"},
                                                         {Op::log, "log@($0)"},
                                                         {Op::sqrt, "sqrt@($0)"},
                                                         {Op::sin, "sin@($0)"},
                                                         {Op::cos, "cos@($0)"},
                                                         {Op::tan, "tan@($0)"},
                                                         {Op::tanh, "tanh@($0)"},
                                                         {Op::abs, "fabs@($0)"}};
    return patterns.at(op);
  }

  /// `target_of(row)` gives the weight of a result, and where its derivatives are summed.
  template <class TargetOf>
  void add_entries(const TargetOf& target_of) {
    for_derivatives_.run(values_.data());
    for (const auto& [row, column, node] : by_sample_) {
      const auto [weight, to] = target_of(row);
      to.by_inputs[column] += weight * values_[node];
    }
    for (const auto& [row, column, node] : by_parameters_) {
      if (const auto [weight, to] = target_of(row); to.by_parameters != nullptr) {
        to.by_parameters[column] += weight * values_[node];
      }
    }
  }

  std::shared_ptr<const CompiledEquations> equations_;
  Kind kind_;
  std::vector<double> values_;
  std::vector<Node> variables_;
  std::vector<Node> results_;
  Jacobian by_sample_;
  Jacobian by_parameters_;
  Tape for_values_;
  Tape for_derivatives_;
};

}  // namespace modcomb::detail::symbolic
