#pragma once

// The two kinds of model that `identify` trains, as one type that can be saved.

#include <modcomb/combine/combiners.hpp>
#include <modcomb/identify/state_space_model.hpp>
#include <modcomb/learners/archive_dictionary.hpp>
#include <modcomb/learners/shallow_network.hpp>
#include <modcomb/systems/dynamical_model.hpp>
#include <string>
#include <variant>

namespace modcomb {

/// A regression on past outputs and inputs: G is linear in them, and H is nonlinear or zero.
using LaggedModel = DynamicalModel<AcceleratedCombiner<LeastSquares<>, LeastSquares<>>>;

namespace detail {

using NetworkModel = StateSpaceModel<ShallowNetwork>;

struct Member {
  [[nodiscard]] SystemDescription description() const {
    return std::visit([](const auto& held) { return describe(held); }, model);
  }

  template <class Archive>
  void archive(Archive& file) {
    bool is_lagged = std::holds_alternative<LaggedModel>(model);
    file("label", label);
    file("is_lagged", is_lagged);
    if (Archive::is_loading && is_lagged) {
      model = LaggedModel({LeastSquares<>{}, LeastSquares<>{}});
    }
    std::visit([&](auto& held) { file("model", held); }, model);
  }

  std::variant<NetworkModel, LaggedModel> model = NetworkModel(ShallowNetwork{});
  std::string label = {};  ///< its structure, for people
};

}  // namespace detail
}  // namespace modcomb
