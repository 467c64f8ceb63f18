#pragma once

// The description and the sources of an FMU (sections 2.2 and 2.3 of the FMI 2.0 standard).

#include <modcomb/io/export/detail/c_files.hpp>
#include <modcomb/io/export/detail/fmu_source.hpp>
#include <modcomb/io/export/detail/zip.hpp>
#include <modcomb/report/detail/markup.hpp>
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

/// In the order of their value references: the inputs, the outputs, and then the entries of z.
inline Names variable_names(const SystemDescription& system) {
  const Layout& layout = system.layout;
  const StepShape shape(system);
  const Index inputs = std::ssize(layout.inputs);
  Names all;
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
  return made_distinct(std::move(all));
}

/// The inputs that a row's outputs may depend on, counted from 1.
inline std::string direct_inputs(const SystemDescription& system) {
  const StepShape shape(system);
  Names indices;
  for (Index i = 0; i < shape.inputs && (shape.is_late || has_output_function(system)); ++i) {
    if (system.dead_times.empty() || system.dead_times[i] == 0) {
      indices.push_back(text(i + 1));
    }
  }
  return join(indices, " ");
}

/// `starts` has a value for each variable, of which those of the outputs are not used.
inline std::string variables_xml(const SystemDescription& system, const Names& starts) {
  const StepShape shape(system);
  const std::string dependencies = direct_inputs(system);
  std::string variables;
  std::string outputs;
  std::string unknowns;
  for (Index i = 0; const std::string& name : variable_names(system)) {
    const bool is_output = i >= shape.inputs && i < shape.inputs + shape.outputs;
    const char* const other =
        i < shape.inputs ? R"("input")" : R"("parameter" variability="fixed")";
    variables += fill_in(
        R"(    <ScalarVariable name="$0" valueReference="$1" causality=$2><Real$3/></ScalarVariable>
)",
        escape(name), i, is_output ? R"("output")" : other,
        is_output ? "" : text(" start=\"", starts[i], "\""));
    ++i;
    if (is_output) {
      outputs += fill_in("      <Unknown index=\"$0\" dependencies=\"$1\"/>\n", i, dependencies);
      unknowns += fill_in("      <Unknown index=\"$0\"/>\n", i);
    }
  }
  return fill_in(R"(  <ModelVariables>
$0  </ModelVariables>
  <ModelStructure>
    <Outputs>
$1    </Outputs>
    <InitialUnknowns>
$2    </InitialUnknowns>
  </ModelStructure>
)",
                 variables, outputs, unknowns);
}

/// All files but the binary.
inline std::vector<ZipEntry> fmu_files(const SystemDescription& system,
                                       const ExportOptions& options, Index given) {
  const CFiles c(system, options, given);
  const StepShape shape(system);
  const std::string header = c.header();
  const std::string source = c.source();
  const std::string guid = text("modcomb-", crc32_of(header), "-", crc32_of(source));
  const CWriter numbers(RealType::c_double);
  const double time_step = system.layout.time_step > 0 ? system.layout.time_step : 1;

  Names starts;
  for (Index i = 0; i < shape.inputs; ++i) {
    starts.push_back(numbers.constant(c.start().inputs(c.start().inputs.rows() - 1, i)));
  }
  const std::string usual_inputs = join(chained(starts, {"0"}), ", ");
  starts.resize(shape.inputs + shape.outputs);
  for (Index i = 0; i < shape.size(); ++i) {
    const double value = c.start().z(i);
    starts.push_back(
        numbers.constant(options.real == RealType::c_float ? static_cast<float>(value) : value));
  }
  const std::string description =
      fill_in(R"(<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="$0" guid="$1" description="$2"
    generationTool="modcomb" variableNamingConvention="flat">
  <CoSimulation modelIdentifier="$0" canHandleVariableCommunicationStepSize="true"
      canNotUseMemoryManagementFunctions="true" canGetAndSetFMUstate="true" canSerializeFMUstate="true">
    <SourceFiles>
      <File name="$0.c"/>
      <File name="$0_fmi2.c"/>
    </SourceFiles>
  </CoSimulation>
  <LogCategories>
    <Category name="logStatusError"/>
  </LogCategories>
  <DefaultExperiment startTime="0" stopTime="$4" stepSize="$3"/>
$5</fmiModelDescription>
)",
              options.prefix, guid, escape(printable(system.label)), numbers.constant(time_step),
              numbers.constant(1000 * time_step), variables_xml(system, starts));
  const std::string stem = "sources/" + options.prefix;
  return {{stem + ".h", header},
          {stem + ".c", source},
          {stem + "_fmi2.c", fill_in(fmu_source, options.prefix, upper_case(options.prefix), guid,
                                     numbers.constant(time_step), shape.size(), usual_inputs) +
                                 fmu_idle_functions},
          {"modelDescription.xml", description}};
}

}  // namespace modcomb::detail
