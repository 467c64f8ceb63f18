#pragma once

// Fitting where each rank of an MPI job holds its own rows. This header needs MPI.

#include <array>
#include <concepts>
#include <modcomb/combine/detail/sample_triangle.hpp>
#include <modcomb/compat/detail/collective.hpp>
#include <modcomb/compat/mpi_communicator.hpp>
#include <utility>
#include <vector>

namespace modcomb {
namespace detail {

template <class L>
constexpr bool declares_distributed() {
  if constexpr (std::derived_from<L, Adapter>) {
    return declares_distributed<std::remove_cvref_t<decltype(std::declval<L&>().learner())>>();
  } else {
    return requires { requires L::is_distributed; };
  }
}

}  // namespace detail

/// A learner that can be fitted across ranks: a `Compressible` one, or one that says
/// `static constexpr bool is_distributed = true`, because its `fit` talks to the other ranks
/// itself.
template <class L>
concept DistributedLearner = Compressible<L> ||
    (Projector<L>&& detail::declares_distributed<detail::Unwrapped<L>>());

namespace detail {

template <class L>
concept CombinesDistributed = requires(Unwrapped<L>& model) {
  Inside::parts(model);
  requires DistributedLearner<std::remove_cvref_t<decltype(model.g())>> &&
      DistributedLearner<std::remove_cvref_t<decltype(model.h())>>;
};

/// Gives every rank the `widths` of the first one that has rows, which the others must share.
inline void agree_on_widths(const Collective& all, bool has_rows, SampleTriangle::Widths& widths) {
  const int first = all.first_with(has_rows);
  if (first == all.world->size()) {
    refuse("no rank has any rows; expected at least one sample");
  }
  const SampleTriangle::Widths own = widths;
  all.broadcast(std::span<Index>(widths), first);
  all.together(
      [&] { check_same_widths(has_rows ? own : widths, widths, text("on rank ", first)); });
}

/// Merges the triangles up a binary tree, and hands the result back to all, bit for bit.
inline void merge_over_ranks(const Collective& all, SampleTriangle& triangle) {
  const Index size = triangle.widths[1] + triangle.widths[2] + triangle.widths[3];
  Buffer packed(size * (size + 1) / 2);
  Eigen::MatrixXd square = Eigen::MatrixXd::Zero(size, size);
  const auto pack = [&] {
    for (Index j = 0; j < size; ++j) {
      std::copy_n(&triangle.rows(0, j), j + 1, &packed[j * (j + 1) / 2]);
    }
  };
  const auto unpacked = [&]() -> const Eigen::MatrixXd& {
    for (Index j = 0; j < size; ++j) {
      std::copy_n(&packed[j * (j + 1) / 2], j + 1, &square(0, j));
    }
    return square;
  };
  triangle.merge(square);  // of a few rows or none, this makes a whole triangle
  const int rank = all.world->rank();
  int stride = 1;
  for (; stride < all.world->size() && rank % (2 * stride) == 0; stride *= 2) {
    if (rank + stride < all.world->size()) {
      all.receive(packed, rank + stride);
      triangle.merge(unpacked());
    }
  }
  pack();
  if (rank > 0) {
    all.send(packed, rank - stride);
  }
  all.broadcast(std::span<double>(packed), 0);
  triangle.rows = unpacked();
}

template <FitsInOnePass L>
SampleTriangle triangle_over_ranks(const Collective& all, const L& model,
                                   const Matrix<ScalarOf<L>>& x, const Matrix<ScalarOf<L>>& y) {
  SampleTriangle triangle;
  const bool has_rows = x.rows() > 0 || y.rows() > 0;
  all.together([&] {
    if (has_rows) {
      triangle = triangle_of(model, x, no_ends<ScalarOf<L>>, y, own_weights(model));
    }
  });
  agree_on_widths(all, has_rows, triangle.widths);
  merge_over_ranks(all, triangle);
  return triangle;
}

/// Whatever goes wrong in the learner on one rank, all ranks hear of it.
template <DistributedLearner L>
Fitter fitter_over_ranks(const Collective& all, L& learner, const Matrix<ScalarOf<L>>& x) {
  using Scalar = ScalarOf<L>;
  Fitter fit;
  if constexpr (Compressible<L>) {
    fit = [&all, &learner, &x](const Values& target) {
      const SampleTriangle triangle =
          triangle_over_ranks(all, learner, x, in_precision<Scalar>(target));
      const CompressedInputs inputs{triangle.rows.leftCols(triangle.widths[1]), x.cols()};
      learner.bind_compressed(inputs)(Eigen::MatrixXd(triangle.rows.rightCols(target.cols())));
      return Fitted{x.rows() > 0 ? evaluate<double>(learner.predict(x)) : target};
    };
  } else {
    all.together([&] { fit = fitter_of<Scalar>(bind_any(learner, x)); });
  }
  return [&all, fit](const Values& target) {
    Fitted fitted;
    all.together([&] {
      fitted = fit(target);
      if (fitted.values.rows() != target.rows() || fitted.values.cols() != target.cols()) {
        refuse("predict returned ", shape(fitted.values), "; expected ", shape(target));
      }
      if (!is_finite(fitted.values)) {
        throw NonFiniteValues("it returned NaN or infinity");
      }
    });
    return fitted;
  };
}

template <class Combiner>
FitSummary alternate_over_ranks(const Collective& all, Combiner& model,
                                const Matrix<ScalarOf<Combiner>>& x,
                                const Matrix<ScalarOf<Combiner>>& y, const Request& request) {
  using Samples = Matrix<ScalarOf<Combiner>>;
  const bool has_rows = x.rows() > 0 || y.rows() > 0;
  all.together([&] { has_rows ? check_samples(x, y) : void(); });
  SampleTriangle::Widths widths{x.cols(), 0, 0, y.cols()};
  agree_on_widths(all, has_rows, widths);
  const Samples no_x(0, widths[0]);
  const Samples& own_x = has_rows ? x : no_x;
  const Values target = has_rows ? evaluate<double>(y) : Values(0, widths[3]);
  const Ranks ranks{[&all](double own) { return all.reduce(own, MPI_SUM); },
                    static_cast<std::uint64_t>(all.world->rank())};
  return Inside::fit_with(model, widths[0], target, request, &ranks,
                          [&](auto& learner) { return fitter_over_ranks(all, learner, own_x); });
}

}  // namespace detail

/// Fits the model to the rows of all ranks, each of which calls this with the same model and its
/// own rows, or none. All end with the same model, or throw the same error. Returns a combiner's
/// summary. Ranks may have different observers, or none; if one asks to stop, all do.
template <class Model, Observer... Observers>
requires FitsInOnePass<Model> || detail::CombinesDistributed<Model>
auto fit_distributed(Model& model, const Matrix<ScalarOf<Model>>& x,
                     const Matrix<ScalarOf<Model>>& y, Communicator& ranks,
                     Observers&&... observers) {
  const detail::Collective all{&ranks};
  detail::Request request;
  // A rank without observers must still hear from those of the others.
  if (!Compressible<Model> && all.first_with(sizeof...(observers) > 0) < ranks.size()) {
    request.observer_stops = [&]([[maybe_unused]] const Iteration& iteration) {
      bool stop = false;
      all.together([&] { ((stop = detail::asks_to_stop(observers, iteration) || stop), ...); });
      return all.first_with(stop) < ranks.size();
    };
  }
  if constexpr (Compressible<Model>) {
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
