#pragma once

// How `load_model<AnyModel>` learns of a savable learner that needs another library, without
// including it: that learner's header declares a better match for `bridged_learners`.

namespace modcomb::detail {

template <class... Members>
struct Types {};

template <class Model>
struct BridgeQuery {};

template <class Query>
Types<> bridged_learners(Query query);

/// It depends on `Model`, so it is looked up where a model is loaded, after all includes.
template <class Model>
using BridgedLearners = decltype(bridged_learners(BridgeQuery<Model>{}));

}  // namespace modcomb::detail
