#pragma once

// The header and the source of an exported model.

#include <modcomb/io/export/detail/c_steps.hpp>
#include <string>

namespace modcomb::detail {

class CFiles {
 public:
  /// `given` is the length of the rest that it starts from, unless the options have a start.
  CFiles(const SystemDescription& system, const ExportOptions& options, Index given)
      : system_(&system),
        shape_(system),
        prefix_(options.prefix),
        macro_(upper_case(prefix_)),
        c_(options.real) {
    check_prefix(prefix_);
    step_ = write_step(c_, system);
    if (options.start.states.size() + options.start.inputs.size() > 0) {
      start_ = start_after(system, options.start);
    } else {
      start_ =
          system.knows_start ? known_start(system) : start_after(system, usual_rest(system, given));
    }
  }

  [[nodiscard]] const ExportStart& start() const { return start_; }

  /// In a folder on the include path, the header would hide any other of its name, such as the C
  /// library's time.h or features.h. So wherever that one may be meant, it includes it too.
  [[nodiscard]] std::string header() const {
    return fill_in(R"(/* A model from modcomb$2.
 *
 *   $0_state state;
 *   $0_start(&state);
 *   for (each row) $0_step(&state, inputs, outputs);
 *
 * It is C99, needs only math.h, and keeps nothing outside its state. */

#ifndef $1_MODCOMB_H
#define $1_MODCOMB_H

#ifdef __cplusplus
extern "C" {
#endif

$3
#ifdef __cplusplus
}
#endif

#else
#define $1_MODCOMB_H_AGAIN
#endif

/* This file must not hide a system header of the same name from those who need that one. */
#if defined(__has_include_next) && (defined($1_MODCOMB_H_AGAIN) || __INCLUDE_LEVEL__ > 1)
#pragma GCC system_header
#if __has_include_next(<$0.h>)
#include_next <$0.h>
#endif
#endif
)",
                   prefix_, macro_,
                   system_->label.empty() ? "" : ": " + comment_text(system_->label),
                   declarations(""));
  }

  [[nodiscard]] std::string source() const {
    return fill_in("/* See $0.h. */\n\n#include \"$0.h\"\n\n", prefix_) + definitions("");
  }

  /// Both files as one, in which every function is static.
  [[nodiscard]] std::string static_code() const {
    return "/* A model from modcomb. */\n\n" + declarations("static ") + "\n" +
           definitions("static ");
  }

 private:
  [[nodiscard]] std::string declarations(const char* linkage) const {
    const Layout recorded = recording_layout(*system_);
    const Names outputs(recorded.states.begin(), recorded.states.begin() + output_count(*system_));
    return fill_in(
        R"(typedef $1 $0_real;

$2
$3
$4
typedef struct {
$5} $0_state;

/* Sets the state that the model was exported with. */
$6void $0_start($0_state *state);

/* Gives the outputs of this row, under its inputs, and then advances to the next row. */
$6void $0_step($0_state *state, const $0_real *inputs, $0_real *outputs);
)",
        prefix_, c_.is_float() ? "float" : "double", time_step(),
        positions("INPUT", "the inputs", recorded.inputs, nodes_of_inputs(system_->layout)),
        positions("OUTPUT", "the outputs", outputs, shape_.nodes) + named_parts(), members(),
        linkage);
  }

  /// The positions of the states and the parameters, for a system in which they mean something.
  [[nodiscard]] std::string named_parts() const {
    Names names;
    for (const NamedValue& parameter : system_->exported_parameters) {
      names.push_back(parameter.name);
    }
    return (system_->knows_start ? "\n" + positions("STATE", "z", system_->layout.states, 1) : "") +
           (names.empty() ? "" : "\n" + positions("PARAMETER", "the parameters", names, 1));
  }

  [[nodiscard]] std::string time_step() const {
    const Layout& layout = system_->layout;
    if (layout.time_step == 0) {
      return "/* A step is one row of the training data, which had no clock. */\n";
    }
    return fill_in(
        R"(/* The time between two rows, in the unit of the training data's clock and in seconds.$3 */
#define $0_TIME_STEP $1
#define $0_TIME_STEP_SECONDS $2
)",
        macro_, c_.constant(layout.time_step), c_.constant(step_in_seconds(*system_)),
        layout.time_unit > 0 ? ""
                             : "\n * That clock named no unit, and is taken to count seconds.");
  }

  [[nodiscard]] std::string definitions(const char* linkage) const {
    std::string tables = c_.table("z", start_.z);
    std::string starts = fill_in("  copy($0, z, state->z);\n", shape_.size());
    std::string delays;
    for_each_delay([&](Index input, Index rows) {
      Eigen::VectorXd line(rows);
      for (Index i = 0; i < rows; ++i) {
        line(i) = start_.inputs(std::max<Index>(start_.inputs.rows() - rows + i, 0), input);
      }
      tables += c_.table(text("waiting", input), line);
      starts += fill_in("  copy($1, waiting$0, state->waiting$0);\n  state->oldest$0 = 0;\n", input,
                        rows);
      delays += fill_in(R"(  acting[$0] = state->waiting$0[state->oldest$0];
  state->waiting$0[state->oldest$0] = inputs[$0];
  state->oldest$0 = (state->oldest$0 + 1) % $1;
)",
                        input, rows);
    });
    // A copy of the inputs also lets the caller pass one array for them and the outputs.
    std::string acting = shape_.inputs + shape_.parameters > 0
                             ? fill_in("  real acting[$0];\n  copy($1, inputs, acting);\n",
                                       shape_.inputs + shape_.parameters, shape_.inputs)
                             : "  const real acting[1] = {0};\n  (void)inputs;\n";
    if (shape_.parameters > 0) {
      tables +=
          c_.table("parameters", Eigen::VectorXd::NullaryExpr(shape_.parameters, [&](Index i) {
                                   return system_->exported_parameters[i].value;
                                 }).eval());
      starts += fill_in("  copy($0, parameters, state->parameters);\n", shape_.parameters);
      acting += fill_in("  copy($0, state->parameters, acting + $1);\n", shape_.parameters,
                        shape_.inputs);
    }
    return fill_in("#include <math.h>\n\ntypedef $0_real real;\n\n", prefix_) +
           c_.code(fill_in(R"($6void $0_start($0_state *state)
{
$1$2}

$6void $0_step($0_state *state, const $0_real *inputs, $0_real *outputs)
{
$3$4  $5(state->z, acting, outputs);
}
)",
                           prefix_, tables, starts, acting, delays, step_, linkage));
  }

  template <class Visit>
  void for_each_delay(const Visit& visit) const {
    for (Index input = 0; input < std::ssize(system_->dead_times); ++input) {
      if (system_->dead_times[input] > 0) {
        visit(input, system_->dead_times[input]);
      }
    }
  }

  [[nodiscard]] std::string positions(const char* kind, const char* array, const Names& names,
                                      Index nodes) const {
    std::string lines =
        text("/* Positions in ", array, nodes > 1 ? text(", each of ", nodes, " nodes") : "",
             ", and their number. */\nenum {\n");
    const Names ends = identifier_ends(names);
    for (Index i = 0; i < std::ssize(names); ++i) {
      lines += fill_in("  $0_$1_$2 = $3, /* $4 */\n", macro_, kind, ends[i], i * nodes,
                       comment_text(names[i]));
    }
    return lines + fill_in("  $0_$1S = $2\n};\n", macro_, kind, std::ssize(names) * nodes);
  }

  [[nodiscard]] std::string members() const {
    const Layout& layout = system_->layout;
    const bool has_names = !has_output_function(*system_) && layout.states.size() <= 12;
    std::string lines =
        fill_in("  /* The states$0$1$2$3. */\n  $4_real z[$5];\n",
                has_names ? ' ' + comment_text(join(layout.states, ", ")) : "",
                shape_.is_late ? " of the row before" : "",
                layout.delays > 1 ? ", then their older values" : "",
                shape_.past > 0 ? ", then the past inputs" : "", prefix_, shape_.size());
    if (shape_.parameters > 0) {
      lines += fill_in("  /* These may be changed after the start. */\n  $0_real parameters[$1];\n",
                       prefix_, shape_.parameters);
    }
    for_each_delay([&](Index input, Index rows) {
      lines += fill_in(
          "  /* The values of $0 that its dead time still holds back. */\n  $1_real "
          "waiting$2[$3];\n  long oldest$2;\n",
          comment_text(layout.inputs[input]), prefix_, input, rows);
    });
    return lines;
  }

  const SystemDescription* system_;
  StepShape shape_;
  std::string prefix_;
  std::string macro_;
  CSource c_;
  std::string step_;
  ExportStart start_;
};

}  // namespace modcomb::detail
