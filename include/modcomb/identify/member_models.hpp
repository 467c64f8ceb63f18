#pragma once

// The two kinds of model that `identify` trains as members of a committee.

#include <modcomb/combine/combiners.hpp>
#include <modcomb/identify/state_space_model.hpp>
#include <modcomb/learners/shallow_network.hpp>
#include <modcomb/systems/committee/committee.hpp>
#include <modcomb/systems/dynamical_model.hpp>

namespace modcomb {

/// A regression on past outputs and inputs: G is linear in them, and H is nonlinear or zero.
using LaggedModel = DynamicalModel<AcceleratedCombiner<LeastSquares<>, LeastSquares<>>>;

namespace detail {

using NetworkModel = StateSpaceModel<ShallowNetwork>;

}  // namespace detail
}  // namespace modcomb
