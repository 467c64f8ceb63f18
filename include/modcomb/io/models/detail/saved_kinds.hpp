#pragma once

// Builds a system from a model file by the "kind" that each of its parts carries. A new savable
// learner or model gets a line here.

#include <modcomb/io/models/detail/blank_model.hpp>
#include <modcomb/io/models/detail/json_archive.hpp>
#include <modcomb/io/models/detail/loaded_learner.hpp>
#include <modcomb/systems/any_model.hpp>
#include <string>
#include <utility>

namespace modcomb::detail {

using Loader = FileArchive<Direction::load>;

/// `Own` are learners and systems beyond the built-in ones.
template <class... Own>
struct SavedKinds {
  using Learner = LoadedLearner<SavedKinds>;

  static AnyModel load_system(Loader& file) {
    AnyModel model;
    const std::string kind = kind_in(file);
    if (!load_first<AnyModel, DynamicalModel<Learner>, KoopmanModel, StateSpaceModel<Learner>,
                    Committee, Own...>(file, kind, model)) {
      file.fail(
          text("is a ", kind.substr(0, 80),
               "; expected a system in time: a DynamicalModel, KoopmanModel, StateSpaceModel "
               "or Committee, or a type of yours that is named in load_model<AnyModel, Yours...>"));
    }
    return model;
  }

  /// A file does not say in which precision a learner worked, so all are loaded in `double`.
  static Learner load(Loader& file) {
    const std::string kind = kind_in(file);
    if (kind == "Combiner") {
      return load_combiner(file);
    }
    Learner learner;
    if (!load_first<Learner, LeastSquares<>, Edmd<>, ParametricKoopman<>, NeuralLearner<>,
                    NeuralKoopman<>, ShallowNetwork, OnColumns<Learner>, OnOutputs<Learner>,
                    Own...>(file, kind, learner)) {
      refuse_kind(file, kind);
    }
    return learner;
  }

 private:
  static std::string kind_in(Loader& file) {
    std::string kind;
    file("kind", kind);
    return kind;
  }

  /// The "kind" that a type saves, or none.
  template <class T>
  static const std::string& kind_of() {
    static const std::string kind = [] {
      if constexpr (requires { Blank<T>::kind; }) {
        return std::string(Blank<T>::kind);
      } else {
        Json json;
        save_to<Direction::try_to_save>(place_in(json), Blank<T>::make());
        return json.is_object() ? json.value("kind", "") : "";
      }
    }();
    return kind;
  }

  template <class T>
  static T read(Loader& file) {
    T value = Blank<T>::make();
    file.visit(value);
    return value;
  }

  /// Loads the first of the types that can be a `Result` and has this kind.
  template <class Result, class... Types>
  static bool load_first(Loader& file, const std::string& kind, Result& result) {
    const auto loads = [&]<class T>() {
      if constexpr (std::same_as<Result, AnyModel> ? DynamicalSystem<T> : Projector<T>) {
        if (kind == kind_of<T>()) {
          if constexpr (std::same_as<Result, AnyModel>) {
            result = read<T>(file);
          } else {
            result = {std::in_place, read<T>(file)};
          }
          return true;
        }
      }
      return false;
    };
    return (loads.template operator()<Types>() || ...);
  }

  /// A file does not say which combiner it was. Both reach the same optimum, but for a single
  /// iteration, which is residual learning.
  static Learner load_combiner(Loader& file) {
    CombinerOptions options;
    file("options", options);
    if (options.max_iterations == 1 && options.acceleration == Acceleration::automatic) {
      return {std::in_place, read<IterativeCombiner<Learner, Learner>>(file)};
    }
    return {std::in_place, read<AcceleratedCombiner<Learner, Learner>>(file)};
  }

  [[noreturn]] static void refuse_kind(Loader& file, const std::string& kind) {
    if (kind == "Physics" || kind == "FixedModel" || kind == "FunctionLearner" ||
        kind == "ExternalProgram") {
      file.callable(text("the code of its ", kind), false);
    }
    file.fail(text("is a ", kind.substr(0, 80), "; expected a built-in learner, ",
                   kind == "XgBoost"
                       ? "which it is once <modcomb/compat/xgboost.hpp> is included"
                       : "or one of yours that is named in load_model<AnyModel, Yours...>"));
  }
};

}  // namespace modcomb::detail
