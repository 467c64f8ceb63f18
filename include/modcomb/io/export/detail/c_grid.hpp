#pragma once

// The step of a model with a grid or an implicit time scheme, as C. It does what `GridStepper`
// does.

#include <modcomb/core/sample_function_parts.hpp>
#include <modcomb/io/export/detail/c_source.hpp>
#include <modcomb/io/export/detail/step_shape.hpp>
#include <string>

namespace modcomb::detail {

/// The differences of all fields along one axis, which go to `sample` from `column` on.
inline std::string differences_along(const CWriter& c, const Layout& layout, const Axis& axis,
                                     Index stride, Index column) {
  const auto beyond = [&](const Boundary& boundary, Index inward) {
    const Index steps = boundary.kind == Boundary::Kind::mirrored ? 1 : axis.nodes - 1;
    return boundary.kind == Boundary::Kind::fixed ? c.constant(boundary.value)
                                                  : text("here[", inward * steps, "]");
  };
  return fill_in(R"(      {
        const int position = node / $0 % $1;
        const real before = position > 0 ? here[-$0] : $2;
        const real after = position + 1 < $1 ? here[$0] : $3;
        sample[$4 + field] = (after - before) / $6;
        sample[$5 + field] = (after - 2 * *here + before) / $7;
      }
)",
                 stride, axis.nodes, beyond(axis.boundary, stride),
                 beyond(axis.upper_boundary.value_or(axis.boundary), -stride), column,
                 column + std::ssize(layout.states), c.constant(2 * axis.spacing),
                 c.constant(axis.spacing * axis.spacing));
}

/// A function of (window, inputs, node, sample) that writes the learner's sample.
inline std::string write_gather(CWriter& c, const Layout& layout, const StepShape& shape) {
  const Index fields = std::ssize(layout.states);
  std::string differences;
  for (Index stride = 1, column = fields; const Axis& axis : layout.stencil.axes()) {
    differences += differences_along(c, layout, axis, stride, column);
    stride *= axis.nodes;
    column += 2 * fields;
  }
  return c.add("gather",
               "What the learner sees at one node: the fields, their differences, the inputs.",
               fill_in(R"(  for (int lag = 0; lag < $0; ++lag, sample += $1) {
    for (int field = 0; field < $2; ++field) {
      const real *const here = window + (lag * $2 + field) * $3 + node;
      sample[field] = *here;
$4    }
  }
  for (int i = 0; i < $5; ++i) sample[i] = inputs[$6];
)",
                       layout.delays, fields * layout.stencil.columns_per_field(), fields,
                       shape.nodes, differences, input_lags(layout) * std::ssize(layout.inputs),
                       layout.distributed_inputs ? text("i * ", shape.nodes, " + node") : "i"),
               "const real *window, const real *inputs, int node, real *sample");
}

/// A function of (window, inputs, y) that gives the learner's values at all nodes. For an implicit
/// scheme, the window starts with the next states.
inline std::string write_grid_values(CSource& c, const SystemDescription& system,
                                     const StepShape& shape) {
  const Layout& layout = system.layout;
  const std::string gather = write_gather(c, layout, shape);
  const Index columns = sample_columns(layout);
  const Index fields = std::ssize(layout.states);
  const std::string dynamics = c.write(system.dynamics, "its learner");
  std::string at_node = fill_in("    $0(window, inputs, node, sample);\n", gather);
  if (layout.scheme != TimeScheme::central) {
    at_node += fill_in("    $0(sample, values);\n", dynamics);
  } else {
    const std::string midpoint_part = system.midpoint_part.outputs() > 0
                                          ? c.write(system.midpoint_part, "its learner")
                                          : ZeroAtSample{fields}.write_c(c);
    at_node += fill_in(R"(    real ends[2][$0], whole[$1], part[$1];
    $2(window + $3, inputs + $4, node, ends[0]);
    copy($0, sample, ends[1]);
    for (int i = 0; i < $0; ++i) sample[i] = (ends[0][i] + ends[1][i]) / 2;
    $6(sample, values);
    for (int end = 0; end < 2; ++end) { /* all but that part is the mean over the ends */
      $5(ends[end], whole);
      $6(ends[end], part);
      for (int i = 0; i < $1; ++i) values[i] += (whole[i] - part[i]) / 2;
    }
)",
                       columns, fields, gather, shape.states,
                       layout.sampled_inputs ? shape.inputs : 0, dynamics, midpoint_part);
  }
  return c.add("at_nodes", "The learner's values at all nodes.",
               fill_in(R"(  for (int node = 0; node < $0; ++node) {
    real sample[$1], values[$2];
$3    for (int field = 0; field < $2; ++field) y[field * $0 + node] = values[field];
  }
)",
                       shape.nodes, columns, fields, at_node),
               "const real *window, const real *inputs, real *y");
}

/// A function of (window, inputs) that finds the next states, at the start of the window. Its
/// Jacobian is dense, and lies on the stack.
inline std::string write_newton(CWriter& c, const std::string& values, Index unknowns) {
  constexpr Index most = 300;
  if (unknowns > most) {
    refuse("the model cannot be exported: its implicit time scheme has ", unknowns,
           " unknowns in a step; expected at most ", most);
  }
  return c.add("newton", "Solves next = present + change(next) by Newton's method.",
               fill_in(R"(  enum { n = $0 };
  real rows[n][n + 1], change[n], moved[n];
  for (int iteration = 0; iteration < 50; ++iteration) {
    real size = 0, length = 0;
    $1(window, inputs, change);
    for (int i = 0; i < n; ++i) {
      rows[i][n] = window[n + i] + change[i] - window[i];
      size = fmax@(size, fmax@(fabs@(window[i]), fabs@(change[i])));
    }
    for (int j = 0; j < n; ++j) { /* the Jacobian, by differences */
      const real value = window[j], step = $2 * (size > 0 ? fabs@(value) + size / 100 : 1);
      window[j] += step;
      $1(window, inputs, moved);
      window[j] = value;
      for (int i = 0; i < n; ++i) rows[i][j] = (real)(i == j) - (moved[i] - change[i]) / step;
    }
    for (int j = 0; j < n; ++j) { /* Gaussian elimination, with pivoting */
      for (int i = j + 1; i < n; ++i) {
        if (fabs@(rows[i][j]) > fabs@(rows[j][j])) {
          for (int k = j; k <= n; ++k) {
            const real entry = rows[i][k];
            rows[i][k] = rows[j][k];
            rows[j][k] = entry;
          }
        }
        const real factor = rows[i][j] / rows[j][j];
        for (int k = j; factor != 0 && k <= n; ++k) rows[i][k] -= factor * rows[j][k];
      }
    }
    for (int i = n - 1; i >= 0; --i) {
      for (int k = i + 1; k < n; ++k) rows[i][n] -= rows[i][k] * rows[k][n];
      rows[i][n] /= rows[i][i];
      window[i] += rows[i][n];
      length += fabs@(rows[i][n]);
    }
    if (length <= $3 * n * size) return;
  }
  for (int i = 0; i < n; ++i) window[i] = NAN; /* no solution was found */
)",
                       unknowns, values, c.constant(c.is_float() ? 1e-3 : 1e-7),
                       c.constant(c.is_float() ? 1e-5 : 1e-11)),
               "real *window, const real *inputs");
}

/// Statements that step the window in `z`, under the inputs in `recent`.
inline std::string grid_advance(CSource& c, const SystemDescription& system,
                                const StepShape& shape) {
  const std::string values = write_grid_values(c, system, shape);
  if (system.layout.scheme == TimeScheme::forward) {
    return fill_in(R"(  real values[$0];
  $1(z, recent, values);
  copy($2, z, z + $0);
  for (int i = 0; i < $0; ++i) z[i] $3 values[i];
)",
                   shape.states, values, shape.window - shape.states,
                   system.layout.target == Target::increment ? "+=" : "=");
  }
  return fill_in(R"(  real window[$0 + $1];
  copy($0, z, window);
  copy($1, z, window + $0);
  $2(window, recent);
  copy($1, window, z);
)",
                 shape.states, shape.window, write_newton(c, values, shape.states));
}

}  // namespace modcomb::detail
