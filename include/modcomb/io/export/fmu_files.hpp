#pragma once

// The description and the sources of an FMU (sections 2.2 and 2.3 of the FMI 2.0 standard).

#include <algorithm>
#include <modcomb/io/export/detail/c_files.hpp>
#include <modcomb/io/export/detail/dependencies.hpp>
#include <modcomb/io/export/detail/fmu_interfaces.hpp>
#include <modcomb/io/export/detail/fmu_source.hpp>
#include <modcomb/io/export/zip.hpp>
#include <modcomb/io/report/detail/markup.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

/// Each name, or on a grid name[0], name[1] and so on, with `suffix`.
inline void add_variable_names(const Names& names, Index count, Index nodes,
                               const std::string& prefix, const std::string& suffix, Names& all) {
  for (Index i = 0; i < count; ++i) {
    const std::string name = names[i].empty() ? "unnamed" : printable(names[i]);
    for (Index node = 0; node < nodes; ++node) {
      all.push_back(text(prefix, name, nodes > 1 ? text("[", node, "]") : "", suffix));
    }
  }
}

/// In the order of their value references: the inputs, the outputs, the start of z, the
/// parameters, and the present states of a system that knows its start.
inline Names variable_names(const SystemDescription& system) {
  const Layout& layout = system.layout;
  const StepShape shape(system);
  const Index inputs = std::ssize(layout.inputs);
  Names all{"time"};  // masters keep this name for their clock
  add_variable_names(layout.inputs, inputs, nodes_of_inputs(layout), "", "", all);
  add_variable_names(recording_layout(system).states, output_count(system), shape.nodes, "", "",
                     all);
  const auto ago = [](Index rows) { return rows > 0 ? text("(k-", rows, ")") : std::string(); };
  for (Index lag = 0; lag < layout.delays; ++lag) {
    add_variable_names(layout.states, std::ssize(layout.states), shape.nodes, "start.",
                       ago(lag + (shape.is_late ? 1 : 0)), all);
  }
  for (Index lag = 1; lag * shape.inputs <= shape.past && inputs > 0; ++lag) {
    add_variable_names(layout.inputs, inputs, nodes_of_inputs(layout), "start.", ago(lag), all);
  }
  for (const NamedValue& parameter : system.exported_parameters) {
    all.push_back(printable(parameter.name));
  }
  add_variable_names(layout.states, system.knows_start ? shape.states : 0, 1, "state.", "", all);
  all = made_distinct(std::move(all));
  return {all.begin() + 1, all.end()};
}

/// `starts` has a value for each variable but the present states, of which those of the outputs are
/// not used.
///
/// A co-simulation master holds the inputs over its step, however long that is. It ends a step
/// where a discrete input changes, so no sample is lost. In model exchange, the FMU samples for
/// itself.
inline std::string variables_xml(const SystemDescription& system, const Names& starts,
                                 bool offers_co_simulation) {
  const StepShape shape(system);
  std::string lines;
  for (Index i = 0; const std::string& name : variable_names(system)) {
    const bool is_input = i < shape.inputs;
    const bool is_state = i >= std::ssize(starts);
    const bool is_output = is_state || (!is_input && i < shape.inputs + shape.outputs);
    const char* const of_result = is_state ? "local" : "output";
    const char* const causality = is_output ? of_result : "parameter";
    const char* const of_input = offers_co_simulation ? "discrete" : "continuous";
    const char* const variability = is_output ? "discrete" : "fixed";
    lines += fill_in(
        R"(    <ScalarVariable name="$0" valueReference="$1" causality="$2" variability="$3"><Real$4/></ScalarVariable>
)",
        escape(name), i, is_input ? "input" : causality, is_input ? of_input : variability,
        is_output ? "" : text(" start=\"", starts[i], "\""));
    ++i;
  }
  return "  <ModelVariables>\n" + lines + "  </ModelVariables>\n";
}

/// `direct` is `direct_inputs(system)`. The description counts the variables from 1.
inline std::string structure_xml(const SystemDescription& system,
                                 const std::vector<Columns>& direct) {
  const StepShape shape(system);
  const auto attribute = [](const Columns& references) {
    Names indices;
    for (const Index reference : references) {
      indices.push_back(text(reference + 1));
    }
    return " dependencies=\"" + join(indices, " ") + "\"";
  };
  const Index first_start = shape.inputs + shape.outputs;
  const bool are_states = !shape.is_late && !has_output_function(system);
  std::string outputs;
  std::string initial;
  for (Index i = 0; i < shape.outputs; ++i) {
    const std::string head = text("      <Unknown index=\"", shape.inputs + i + 1, "\"");
    outputs += head + attribute(direct[i]) + "/>\n";
    Columns knowns = direct[i];
    for (Index entry = are_states ? i : 0;
         entry < (are_states ? i + 1 : shape.size() + shape.parameters); ++entry) {
      knowns.push_back(first_start + entry);
    }
    // Without the attribute, an unknown depends on all knowns.
    const bool reads_all = std::ssize(knowns) == shape.inputs + shape.size() + shape.parameters;
    initial += head + (reads_all ? "" : attribute(knowns)) + "/>\n";
  }
  return fill_in(R"(  <ModelStructure>
    <Outputs>
$0    </Outputs>
    <InitialUnknowns>
$1    </InitialUnknowns>
  </ModelStructure>
)",
                 outputs, initial);
}

/// Co-simulation gives a row's outputs before it is told that row's inputs (section 4.2.4), so it
/// cannot reproduce direct feedthrough. A master that has the choice tends to take it all the same.
inline std::string interfaces_xml(const std::string& identifier, bool offers_co_simulation) {
  const auto element = [&](const char* name, const char* attributes) {
    return fill_in(R"(  <$0 modelIdentifier="$1"$2
      canNotUseMemoryManagementFunctions="true" canGetAndSetFMUstate="true" canSerializeFMUstate="true">
    <SourceFiles>
      <File name="$1.c"/>
    </SourceFiles>
  </$0>
)",
                   name, identifier, attributes);
  };
  return element("ModelExchange", "") +
         (offers_co_simulation
              ? element("CoSimulation", R"( canHandleVariableCommunicationStepSize="true")")
              : "");
}

/// The source, and then the description. The source is one file whose own names are static and do
/// not hold the prefix, so no prefix can clash with them, and neither can another FMU.
inline std::vector<ZipEntry> fmu_files(const SystemDescription& system,
                                       const ExportOptions& options, Index given) {
  check_prefix(options.prefix);
  const CFiles c(system, {.real = options.real, .start = options.start}, given);
  const StepShape shape(system);
  const CSource numbers(RealType::c_double);
  const double period = system.layout.time_step > 0 ? step_in_seconds(system) : 1;
  const std::vector<Columns> direct = direct_inputs(system);
  const bool offers_co_simulation =
      options.always_co_simulation || std::ranges::all_of(direct, &Columns::empty);

  Names starts;
  for (Index i = 0; i < shape.inputs; ++i) {
    starts.push_back(numbers.constant(c.start().inputs(c.start().inputs.rows() - 1, i)));
  }
  const std::string first_inputs = join(chained(starts, {"0"}), ", ");
  starts.resize(shape.inputs + shape.outputs);
  for (Index i = 0; i < shape.size() + shape.parameters; ++i) {
    const double value =
        i < shape.size() ? c.start().z(i) : system.exported_parameters[i - shape.size()].value;
    starts.push_back(
        numbers.constant(options.real == RealType::c_float ? static_cast<float>(value) : value));
  }
  const std::string model = c.static_code();
  const std::string variables =
      variables_xml(system, starts, offers_co_simulation) + structure_xml(system, direct);
  const std::string guid = text("modcomb-", crc32_of(model), "-", crc32_of(variables));
  const std::string source =
      model +
      fill_in(fmu_instance, options.prefix, guid, numbers.constant(period), shape.size(),
              first_inputs, offers_co_simulation ? 1 : 0, shape.parameters,
              system.knows_start ? shape.states : 0, shape.is_late ? 1 : 0,
              shape.parameters > 0 ? "parameters" : "z") +
      fmu_common_functions + fmu_model_exchange + fmu_co_simulation;
  const std::string description =
      fill_in(R"(<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="$0" guid="$1" description="$2"
    generationTool="modcomb" variableNamingConvention="flat" numberOfEventIndicators="0">
$3  <LogCategories>
    <Category name="logStatusError"/>
  </LogCategories>
  <DefaultExperiment startTime="0" stopTime="$4" stepSize="$5"/>
$6</fmiModelDescription>
)",
              options.prefix, guid, escape(printable(system.label)),
              interfaces_xml(options.prefix, offers_co_simulation), numbers.constant(1000 * period),
              numbers.constant(period), variables);
  return {{"sources/" + options.prefix + ".c", source}, {"modelDescription.xml", description}};
}

}  // namespace modcomb::detail
