#pragma once

// Fitting where each rank of an MPI job holds its own rows. This header needs MPI.

#include <modcomb/combine/streaming.hpp>
#include <modcomb/compat/detail/distributed_fit.hpp>
#include <modcomb/compat/detail/same_model.hpp>
#include <modcomb/compat/mpi_communicator.hpp>

namespace modcomb {

/// A learner that can be fitted across ranks: a `Compressible` one, or one that says
/// `static constexpr bool is_distributed = true`, because its `fit` talks to the other ranks
/// itself.
template <class L>
concept DistributedLearner = Compressible<L> ||
    (Projector<L>&& offers::IsDistributed<detail::Unwrapped<L>>);

namespace detail {

template <class L>
concept CombinesDistributed = IsCombiner<L> && requires(Unwrapped<L>& model) {
  requires DistributedLearner<std::remove_cvref_t<decltype(model.g())>> &&
      DistributedLearner<std::remove_cvref_t<decltype(model.h())>>;
};

}  // namespace detail

/// Fits the model to the rows of all ranks, each of which calls this with the same model and its
/// own rows, or none. All end with the same model, or throw the same error. Returns a combiner's
/// summary. Ranks may have different observers, or none; if one asks to stop, all do.
/// Models whose settings differ between ranks are refused, as far as the library can see them.
template <class Model, Observer... Observers>
requires FitsInOnePass<Model> || detail::CombinesDistributed<Model>
auto fit_distributed(Model& model, const Matrix<ScalarOf<Model>>& x,
                     const Matrix<ScalarOf<Model>>& y, Communicator& ranks,
                     Observers&&... observers) {
  const detail::Collective all{&ranks};
  detail::check_same_model(all, detail::unwrap(model));
  detail::Request request;
  // A rank without observers must still hear from those of the others.
  if (detail::IsCombiner<Model> && all.first_with(sizeof...(observers) > 0) < ranks.size()) {
    request.observer_stops = [&]([[maybe_unused]] const Iteration& iteration) {
      bool stop = false;
      all.together([&] { ((stop = detail::asks_to_stop(observers, iteration) || stop), ...); });
      return all.first_with(stop) < ranks.size();
    };
  }
  if constexpr (!detail::IsCombiner<Model>) {
    detail::fit_triangle(model, detail::triangle_over_ranks(all, model, x, y));
  } else {
    FitSummary summary;
    if constexpr (FitsInOnePass<Model>) {
      summary = detail::fit_triangle(model, detail::triangle_over_ranks(all, model, x, y), request);
    } else {
      summary = detail::alternate_over_ranks(all, detail::unwrap(model), x, y, request);
    }
    (detail::finish(observers, summary), ...);
    return summary;
  }
}

}  // namespace modcomb
