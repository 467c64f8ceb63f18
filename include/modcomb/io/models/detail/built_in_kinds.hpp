#pragma once

// Loads an `AnyModel` or an `AnyLearner` by the "kind" in the file. The built-in kinds are named
// here and not in their own headers, so that only a program that loads such a file compiles them.

#include <concepts>
#include <map>
#include <modcomb/io/models/detail/blank_model.hpp>
#include <modcomb/io/models/kinds.hpp>
#include <string>

namespace modcomb::detail {

template <class Any, class T>
Reader<Any> built_in() {
  return reader_of<Any>(Blank<T>::make());
}

/// A file does not say which combiner it was. Both reach the same optimum, but for a single
/// iteration, which is residual learning.
template <class Any>
Any read_combiner(Loader& file) {
  CombinerOptions options;
  file("options", options);
  return options.max_iterations == 1 && options.acceleration == Acceleration::automatic
             ? built_in<Any, IterativeCombiner<Any, Any>>()(file)
             : built_in<Any, AcceleratedCombiner<Any, Any>>()(file);
}

/// A file does not say in which precision a learner worked, so all are loaded in `double`.
template <class Any>
std::map<std::string, Reader<Any>> built_in_kinds() {
  if constexpr (std::same_as<Any, AnyModel>) {
    return {{"DynamicalModel", built_in<Any, DynamicalModel<AnyLearner>>()},
            {"KoopmanModel", built_in<Any, KoopmanModel>()},
            {"StateSpaceModel", built_in<Any, StateSpaceModel<AnyLearner>>()},
            {"EquationModel", built_in<Any, EquationModel>()},
            {"Committee", built_in<Any, Committee>()}};
  } else {
    return {{"LeastSquares", built_in<Any, LeastSquares<>>()},
            {"Edmd", built_in<Any, Edmd<>>()},
            {"ParametricKoopman", built_in<Any, ParametricKoopman<>>()},
            {"NeuralLearner", built_in<Any, NeuralLearner<>>()},
            {"NeuralKoopman", built_in<Any, NeuralKoopman<>>()},
            {"ShallowNetwork", built_in<Any, ShallowNetwork>()},
            {"OnColumns", built_in<Any, OnColumns<Any>>()},
            {"OnOutputs", built_in<Any, OnOutputs<Any>>()},
            {"Combiner", read_combiner<Any>}};
  }
}

template <class Any>
requires std::same_as<Any, AnyModel> || std::same_as<Any, AnyLearner>
void archive_value(Loader& file, Any& any) {
  static const std::map<std::string, Reader<Any>> own = built_in_kinds<Any>();
  std::string kind;
  file("kind", kind);
  if (const Reader<Any> read =
          own.contains(kind) ? own.at(kind) : Registry<Any>::instance().find(kind)) {
    any = read(file);
    return;
  }
  if (file.has("supply_again") || kind == "ExternalProgram") {
    file.callable(text("the code of its ", kind.substr(0, 80)), false);
  }
  file.fail(
      text("is a ", kind.substr(0, 80), "; expected a ",
           std::same_as<Any, AnyModel> ? "system in time" : "learner",
           " that is built in, or was named to register_kind or to load_model<AnyModel, Yours...>",
           kind == "XgBoost" ? ". Including <modcomb/compat/xgboost.hpp> registers it" : ""));
}

}  // namespace modcomb::detail
