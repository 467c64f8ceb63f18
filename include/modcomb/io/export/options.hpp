#pragma once

// What `export_c` and `export_fmu` take.

#include <modcomb/data/trajectory.hpp>
#include <string>

namespace modcomb {

/// The type `model_real` of exported code.
enum class RealType { c_double, c_float };

struct ExportOptions {
  /// The prefix of the files and of all public names. It must be a C identifier that starts with a
  /// letter.
  std::string prefix = "model";
  RealType real = RealType::c_double;
  /// The rows that the model is given, as in a free run: its first step gives the row after them.
  /// Without any, equations start from their first values, and other models from a rest at the
  /// means of their training data.
  Trajectory start = {};
  /// The C compiler for the binary of an FMU, which may be a cross compiler. If empty, the FMU
  /// holds only its source.
  std::string compiler = "cc";
  /// An FMU of a model with direct feedthrough offers only model exchange, unless this is set. In
  /// co-simulation, its outputs follow a change of the inputs one communication step late.
  bool always_co_simulation = false;
};

}  // namespace modcomb
