#pragma once

// A member of a committee, and the two kinds of model that `identify` trains as members.

#include <modcomb/combine/combiners.hpp>
#include <modcomb/identify/state_space_model.hpp>
#include <modcomb/learners/shallow_network.hpp>
#include <modcomb/systems/any_model.hpp>
#include <modcomb/systems/dynamical_model.hpp>
#include <string>

namespace modcomb {

/// A regression on past outputs and inputs: G is linear in them, and H is nonlinear or zero.
using LaggedModel = DynamicalModel<AcceleratedCombiner<LeastSquares<>, LeastSquares<>>>;

namespace detail {

using NetworkModel = StateSpaceModel<ShallowNetwork>;

struct Member {
  [[nodiscard]] SystemDescription description() const { return describe(model); }

  template <class Archive>
  void archive(Archive& file) {
    file("label", label);
    file("model", model);
    if constexpr (!Archive::is_loading) {  // version 1 of the format has this entry
      bool is_lagged = file.member("model").member("kind").read().text == "DynamicalModel";
      file("is_lagged", is_lagged);
    }
  }

  AnyModel model = {};
  std::string label = {};  ///< its structure, for people
};

}  // namespace detail
}  // namespace modcomb
