#pragma once

#include <array>
#include <modcomb/combine/detail/combination.hpp>
#include <modcomb/detail/basis_rows.hpp>
#include <type_traits>
#include <utility>

namespace modcomb {
namespace detail {

template <class L>
concept CombinesCompressible = requires(Unwrapped<L>& model) {
  Inside::parts(model);
  requires Compressible<std::remove_cvref_t<decltype(model.g())>> &&
      Compressible<std::remove_cvref_t<decltype(model.h())>>;
};

}  // namespace detail

/// A model that needs of its samples only their inner products: a `Compressible` learner, such as
/// any least-squares one, or a combiner of two.
template <class L>
concept FitsInOnePass = Compressible<L> ||(Projector<L>&& detail::CombinesCompressible<L>);

namespace detail {

/// All that such a model needs of any number of samples: the R of [bases, y].
struct SampleTriangle {
  /// The columns of x, of the two bases, and of y. A single learner's second basis has none.
  using Widths = std::array<Index, 4>;

  /// Takes in more rows with the same columns.
  void merge(const Eigen::MatrixXd& more) {
    Triangle triangle(more.cols());
    for (const Eigen::MatrixXd* part : {&std::as_const(rows), &more}) {
      triangle.add(0, part->rows(), [&](Index first, BlockView block) {
        block = part->middleRows(first, block.rows());
      });
    }
    rows = triangle.matrix();
  }

  Widths widths{};
  Eigen::MatrixXd rows;
};

inline void check_same_widths(const SampleTriangle::Widths& found,
                              const SampleTriangle::Widths& expected, std::string_view where) {
  if (found != expected) {
    refuse("x and y have ", found[0], " and ", found[3], " columns, and ", found[1] + found[2],
           " features; expected ", expected[0], ", ", expected[3], " and ",
           expected[1] + expected[2], ", as ", where);
  }
}

/// `x_end` and `weights` may be empty.
template <FitsInOnePass L>
SampleTriangle triangle_of(const L& model, const Matrix<ScalarOf<L>>& x,
                           const Matrix<ScalarOf<L>>& x_end, const Matrix<ScalarOf<L>>& y,
                           const Eigen::VectorXd& weights) {
  check_sample_shapes(x, y);
  if (x_end.rows() > 0) {
    check_ends(x, x_end);
  }
  BasisRows<ScalarOf<L>> source(x, x_end, y, weights);
  SampleTriangle triangle{{x.cols(), 0, 0, y.cols()}, {}};
  if constexpr (Compressible<L>) {
    triangle.widths[1] = source.add("the dictionary's output", model);
  } else {
    triangle.widths[1] = source.add("the basis of G", unwrap(model).g());
    triangle.widths[2] = source.add("the basis of H", unwrap(model).h());
  }
  triangle.rows = source.compress();
  return triangle;
}

/// The weights that the model gives the rows that it is handed.
template <FitsInOnePass L>
const Eigen::VectorXd& own_weights(const L& model) {
  if constexpr (Compressible<L>) {
    return sample_weights(model);
  } else {
    check_same_weights(sample_weights(unwrap(model).g()), sample_weights(unwrap(model).h()));
    return sample_weights(unwrap(model).g());
  }
}

/// Returns a combiner's summary.
template <FitsInOnePass L>
auto fit_triangle(L& model, const SampleTriangle& triangle,
                  [[maybe_unused]] const Request& request = {}) {
  const auto [inputs, of_g, of_h, outputs] = triangle.widths;
  if constexpr (Compressible<L>) {
    fit_compressed(model, triangle.rows, of_g, inputs);
  } else {
    return Inside::fit_compressed(unwrap(model),
                                  split_bases(triangle.rows, of_g, of_h, epsilon_of<ScalarOf<L>>),
                                  inputs, request);
  }
}

}  // namespace detail
}  // namespace modcomb
