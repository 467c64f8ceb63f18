#pragma once

// Some model of a given type, for a file to be loaded into.

#include <concepts>
#include <modcomb/equations/equation_model.hpp>
#include <modcomb/identify/member_models.hpp>
#include <modcomb/learners/edmd.hpp>
#include <modcomb/systems/dynamical_model.hpp>
#include <modcomb/systems/koopman/koopman_model.hpp>
#include <type_traits>

namespace modcomb::detail {

template <class T>
struct Blank {
  static_assert(std::default_initializable<T>,
                "modcomb: this model holds a callable, or a learner without a default constructor. "
                "Build it as before, and call load_model(path, model)");
  static T make() { return T{}; }
};

template <>
struct Blank<KoopmanModel> {
  static KoopmanModel make() { return {Structure::linear, Identity{}}; }
};

template <Real Scalar>
struct Blank<Edmd<Scalar>> {
  static Edmd<Scalar> make() { return Edmd<Scalar>(EdmdOptions{}); }
};

template <Real Scalar>
struct Blank<ParametricKoopman<Scalar>> {
  static ParametricKoopman<Scalar> make() { return {Identity{}, 1, Identity{}}; }
};

template <Real Scalar, Real Precision>
struct Blank<NeuralLearner<Scalar, Precision>> {
  static NeuralLearner<Scalar, Precision> make() {
    return NeuralLearner<Scalar, Precision>(NeuralOptions{});
  }
};

template <Real Scalar, Real Precision>
struct Blank<NeuralKoopman<Scalar, Precision>> {
  static NeuralKoopman<Scalar, Precision> make() { return {Identity{}, 1}; }
};

template <class L>
struct Blank<OnColumns<L>> {
  static OnColumns<L> make() { return {Blank<L>::make(), {0}}; }
};

template <class L>
struct Blank<OnOutputs<L>> {
  static OnOutputs<L> make() { return {Blank<L>::make(), {0}}; }
};

template <class G, class H>
struct Blank<IterativeCombiner<G, H>> {
  static IterativeCombiner<G, H> make() { return {Blank<G>::make(), Blank<H>::make()}; }
};

template <class G, class H>
struct Blank<AcceleratedCombiner<G, H>> {
  static AcceleratedCombiner<G, H> make() { return {Blank<G>::make(), Blank<H>::make()}; }
};

template <class L>
struct Blank<DynamicalModel<L>> {
  static DynamicalModel<L> make() { return DynamicalModel<L>(Blank<L>::make()); }
};

template <class L>
struct Blank<StateSpaceModel<L>> {
  static StateSpaceModel<L> make() { return StateSpaceModel<L>(Blank<L>::make()); }
};

template <>
struct Blank<EquationModel> {
  static EquationModel make() { return EquationModel("output y = 0"); }
};

template <>
struct Blank<ShallowNetwork> {
  static ShallowNetwork make() { return ShallowNetwork(); }
};

}  // namespace modcomb::detail
