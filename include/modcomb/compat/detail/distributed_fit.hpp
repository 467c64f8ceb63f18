#pragma once

// Fits over the ranks of an MPI job. Regressions merge their triangles up a tree, once. Other
// learners take turns as usual, while the combiner adds its inner products over the ranks.

#include <algorithm>
#include <cstdint>
#include <modcomb/combine/sample_triangle.hpp>
#include <modcomb/compat/detail/collective.hpp>
#include <span>

namespace modcomb::detail {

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

template <Compressible L>
SampleTriangle triangle_over_ranks(const Collective& all, const L& model,
                                   const Matrix<ScalarOf<L>>& x, const Matrix<ScalarOf<L>>& y) {
  SampleTriangle triangle;
  const bool has_rows = x.rows() > 0 || y.rows() > 0;
  all.together([&] {
    if (has_rows) {
      triangle = triangle_of(model, x, y, sample_weights(model));
    }
  });
  agree_on_widths(all, has_rows, triangle.widths);
  merge_over_ranks(all, triangle);
  return triangle;
}

/// Whatever goes wrong in the learner on one rank, all ranks hear of it.
template <Projector L>
Fitter fitter_over_ranks(const Collective& all, L& learner, const Matrix<ScalarOf<L>>& x,
                         FitBudget budget) {
  using Scalar = ScalarOf<L>;
  Fitter fit;
  if constexpr (Compressible<L>) {
    fit = [&all, &learner, &x, budget](const Eigen::MatrixXd& target) {
      const SampleTriangle triangle =
          triangle_over_ranks(all, learner, x, in_precision<Scalar>(target));
      const Index features = triangle.widths[1] + triangle.widths[2];
      const CompressedInputs inputs{triangle.rows.leftCols(features), x.cols()};
      detail::bind_compressed(learner, inputs,
                              budget)(triangle.rows.middleCols(features, target.cols()));
      return Fitted{x.rows() > 0 ? evaluate<double>(learner.predict(x)) : target,
                    distance_from_optimum(learner)};
    };
  } else {
    all.together([&] { fit = fitter_of<Scalar>(learner, bind_any(learner, x, budget)); });
  }
  return [&all, fit](const Eigen::MatrixXd& target) {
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
                                const Matrix<ScalarOf<Combiner>>& y, Request request) {
  using Samples = Matrix<ScalarOf<Combiner>>;
  const bool has_rows = x.rows() > 0 || y.rows() > 0;
  all.together([&] { has_rows ? check_samples(x, y) : void(); });
  SampleTriangle::Widths widths{x.cols(), 0, 0, y.cols()};
  agree_on_widths(all, has_rows, widths);
  const Samples no_x(0, widths[0]);
  const Samples& own_x = has_rows ? x : no_x;
  const Eigen::MatrixXd target = has_rows ? evaluate<double>(y) : Eigen::MatrixXd(0, widths[3]);
  const Ranks ranks{[&all](double own) { return all.reduce(own, MPI_SUM); },
                    static_cast<std::uint64_t>(all.world->rank())};
  request.ranks = &ranks;
  request.inputs = widths[0];
  return model.iterate(target, request, [&](Part part, FitBudget budget) {
    return part == Part::g ? fitter_over_ranks(all, model.g(), own_x, budget)
                           : fitter_over_ranks(all, model.h(), own_x, budget);
  });
}

}  // namespace modcomb::detail
