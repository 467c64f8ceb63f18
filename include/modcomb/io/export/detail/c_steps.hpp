#pragma once

// The step of a system in time as C. It does what `FirstOrderForm::evaluate` does.

#include <algorithm>
#include <cmath>
#include <modcomb/io/export/detail/c_grid.hpp>
#include <modcomb/systems/committee/consensus.hpp>
#include <modcomb/systems/fixed_step.hpp>
#include <string>

namespace modcomb::detail {

inline bool has_finite_end(const std::vector<Interval>& limits) {
  return std::any_of(limits.begin(), limits.end(), [](const Interval& limit) {
    return std::isfinite(limit.lower) || std::isfinite(limit.upper);
  });
}

/// The statement that holds the newest states within their limits, if there are any.
inline std::string limit_statement(const Layout& layout, std::string_view indent) {
  return !has_finite_end(layout.limits)
             ? ""
             : fill_in("$0for (int i = 0; i < $1; ++i) z[i] = clamp(z[i], lower[i], upper[i]);\n",
                       indent, layout.limits.size());
}

inline std::string discrete_advance(const std::string& dynamics, const Layout& layout,
                                    const StepShape& shape) {
  const Index inputs = sample_columns(layout) - shape.window;
  return fill_in(
      R"(  real sample[$0], values[$1];
  copy($2, z, sample);
$3  $4(sample, values);
$5  for (int i = 0; i < $1; ++i) z[i] $6 values[i];
$7)",
      sample_columns(layout), shape.states, shape.window,
      inputs > 0 ? fill_in("  copy($0, recent, sample + $1);\n", inputs, shape.window) : "",
      dynamics,
      layout.delays > 1
          ? fill_in("  copy($0, z, z + $1);\n", shape.window - shape.states, shape.states)
          : "",
      layout.target == Target::increment ? "+=" : "=", limit_statement(layout, "  "));
}

/// Statements that write the inputs of a stage to the array `to`, and then the parameters. Sampled
/// inputs run from the past ones to the present ones, unless they are `held`.
inline std::string stage_inputs(const Layout& layout, const StepShape& shape, const Columns& held,
                                const std::string& to) {
  std::string code = fill_in("      copy($0, recent, $1);\n", shape.inputs, to);
  if (shape.is_late) {
    code = fill_in(R"(      const real share = ((real)substep + nodes[stage]) / $0;
      for (int i = 0; i < $1; ++i) ($2)[i] = recent[$1 + i] + share * (recent[i] - recent[$1 + i]);
)",
                   layout.substeps, shape.inputs, to);
  }
  for (const Index input : held) {
    code += fill_in("      ($0)[$1] = recent[$2];\n", to, input,
                    shape.is_late ? shape.inputs + input : input);
  }
  return code + (shape.parameters > 0 ? fill_in("      copy($0, u + $1, $2 + $1);\n",
                                                shape.parameters, shape.inputs, to)
                                      : "");
}

/// The classical Runge-Kutta method.
inline std::string runge_kutta_advance(const CWriter& c, const std::string& dynamics,
                                       const Layout& layout, const StepShape& shape,
                                       const Columns& held) {
  return fill_in(R"(  /* The classical Runge-Kutta method. */
  static const real nodes[] = {0, 0.5@, 0.5@, 1, 0}, weights[] = {1, 2, 2, 1};
  const real length = $0;
  for (int substep = 0; substep < $1; ++substep) {
    real start[$2], sum[$2], rates[$2], sample[$3];
    copy($2, z, start);
    copy($2, z, sum);
    for (int stage = 0; stage < 4; ++stage) {
      copy($2, z, sample);
$4      $5(sample, rates);
      for (int i = 0; i < $2; ++i) {
        sum[i] += weights[stage] / 6 * length * rates[i];
        z[i] = stage < 3 ? start[i] + nodes[stage + 1] * length * rates[i] : sum[i];
      }
$6    }
  }
)",
                 c.constant(layout.time_step / layout.substeps), layout.substeps, shape.states,
                 shape.states + shape.inputs + shape.parameters,
                 stage_inputs(layout, shape, held, text("sample + ", shape.states)), dynamics,
                 limit_statement(layout, "      "));
}

/// Radau IIA. Its three stages are the unknowns of one implicit step, which `write_newton` solves.
inline std::string radau_advance(CWriter& c, const std::string& dynamics, const Layout& layout,
                                 const StepShape& shape, const Columns& held) {
  const Index known = shape.inputs + shape.parameters;
  Eigen::VectorXd weights(9);
  for (Index i = 0; i < weights.size(); ++i) {
    weights(i) = layout.time_step / layout.substeps * Radau::weights[i / 3][i % 3];
  }
  const bool has_limits = has_finite_end(layout.limits);
  const std::string changes =
      c.add("stage_changes",
            "How far each stage lies from the start, given the states and inputs of all.",
            c.table("weights", weights) + (has_limits ? c.tables(layout.limits) : "") +
                fill_in(R"(  for (int i = 0; i < 3 * $0; ++i) y[i] = 0;
  for (int stage = 0; stage < 3; ++stage) {
    real z[$0 + $1], rates[$0];
    copy($0, stages + stage * $0, z);
    copy($1, inputs + stage * $1, z + $0);
$2    $3(z, rates);
    for (int i = 0; i < 3 * $0; ++i) y[i] += weights[i / $0 * 3 + stage] * rates[i % $0];
  }
)",
                        shape.states, known, limit_statement(layout, "    "), dynamics),
            "const real *stages, const real *inputs, real *y");
  return fill_in(
      R"(  /* The implicit Runge-Kutta method Radau IIA. */
$0  for (int substep = 0; substep < $1; ++substep) {
    real stages[6 * $2], inputs[3 * $3 + 1];
    for (int i = 0; i < 6 * $2; ++i) stages[i] = z[i % $2];
    for (int stage = 0; stage < 3; ++stage) {
$4    }
    $5(stages, inputs);
    copy($2, stages + 2 * $2, z);
$6  }
)",
      shape.is_late ? c.table("nodes", Eigen::VectorXd(Eigen::Vector3d(Radau::nodes.data()))) : "",
      layout.substeps, shape.states, known,
      stage_inputs(layout, shape, held, text("inputs + stage * ", known)),
      write_newton(c, changes, 3 * shape.states), limit_statement(layout, "    "));
}

/// The step of a system that is made of its two functions.
inline std::string write_general_step(CSource& c, const SystemDescription& system) {
  const Layout layout = with_fixed_step(system).layout;
  const StepShape shape(system);
  std::string advance;
  if (!has_plain_steps(layout)) {
    advance = grid_advance(c, system, shape);
  } else {
    const std::string dynamics = c.write(system.dynamics, "its learner");
    if (layout.target != Target::rate) {
      advance = discrete_advance(dynamics, layout, shape);
    } else {
      advance = layout.stiff ? radau_advance(c, dynamics, layout, shape, system.held_inputs)
                             : runge_kutta_advance(c, dynamics, layout, shape, system.held_inputs);
    }
  }
  std::string output = fill_in("  copy($0, z, y);\n", shape.outputs);
  if (has_output_function(system)) {
    output = fill_in(
        "  real now[$0];\n  copy($1, z, now);\n  copy($2, u, now + $1);\n  $3(now, y);\n",
        shape.states + shape.inputs + shape.parameters, shape.states,
        shape.inputs + shape.parameters, c.write(system.output_function, "its output function"));
  }
  std::string before = "  (void)u;\n";
  std::string after;
  if (shape.past > 0) {
    before = fill_in(R"(  real recent[$0]; /* the inputs, newest first */
  copy($1, u, recent);
  copy($2, z + $3, recent + $1);
)",
                     shape.inputs + shape.past, shape.inputs, shape.past, shape.window);
    after = fill_in("  copy($0, recent, z + $1);\n", shape.past, shape.window);
  } else if (advance.find("recent") != std::string::npos) {
    before = "  const real *const recent = u;\n";
  }
  return c.add("system", "Gives the outputs y under the inputs u, and advances the state z.",
               (!has_finite_end(layout.limits) ? "" : c.tables(layout.limits)) + before +
                   (shape.is_late ? advance + output : output + advance) + after,
               CWriter::step_parameters);
}

inline std::string write_step(CSource& c, const SystemDescription& system);

inline std::string write_committee_step(CSource& c, const std::vector<SystemDescription>& members) {
  const Index count = std::ssize(members);
  std::string calls;
  for (Index member = 0, first = 0; member < count; ++member) {
    std::string name = write_step(c, members[member]);
    if (count == 1) {
      return name;
    }
    calls += fill_in("  $0(z + $1, u, votes[$2]);\n", name, first, member);
    first += StepShape(members[member]).size();
  }
  return c.add("committee", "Each output is the mean of the middle third of the members' outputs.",
               fill_in(R"(  real votes[$0][$1];
$2  for (int i = 0; i < $1; ++i) {
    real sorted[$0], sum = 0;
    for (int member = 0; member < $0; ++member) {
      const real vote = votes[member][i];
      int place = member;
      for (; place > 0 && sorted[place - 1] > vote; --place) sorted[place] = sorted[place - 1];
      sorted[place] = vote;
      if (!isfinite(vote)) sum = NAN; /* the run has diverged */
    }
    for (int place = $3; place < $0 - $3; ++place) sum += sorted[place];
    y[i] = sum / $4;
  }
)",
                       count, output_count(members[0]), calls, trimmed_of(count),
                       count - 2 * trimmed_of(count)),
               CWriter::step_parameters);
}

/// Returns the name of a function with the `step_parameters`. Dead times are its caller's concern.
inline std::string write_step(CSource& c, const SystemDescription& system) {
  if (system.write_c_step) {
    return system.write_c_step(c);
  }
  if (system.members) {
    return write_committee_step(c, system.members());
  }
  if (system.dynamics.outputs() == 0) {
    refuse("the model cannot be exported: its simulate is a function of yours, whose code only ",
           "this program has; expected dynamics with a member write_c");
  }
  return write_general_step(c, system);
}

}  // namespace modcomb::detail
