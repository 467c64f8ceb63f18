#pragma once

// The triangle R of a QR factorisation of [bases, y]. It is all that a `Compressible` model needs
// of its samples, and triangles of chunks or of ranks merge by another QR.

#include <array>
#include <modcomb/combine/detail/basis_rows.hpp>
#include <modcomb/combine/detail/combination.hpp>
#include <type_traits>
#include <utility>

namespace modcomb::detail {

struct SampleTriangle {
  /// The columns of x, of the two bases, and of y. A single learner's second basis has none.
  using Widths = std::array<Index, 4>;

  /// Takes in more rows with the same columns.
  void merge(const Eigen::MatrixXd& more) {
    Triangle triangle(more.cols());
    for (const Eigen::MatrixXd* part : {&std::as_const(rows), &more}) {
      triangle.add(0, part->rows(), [&](Index first, BlockView block) {
        block = part->block(first, 0, block.rows(), block.cols());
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

/// The triangle of `g` alone, or of `g` and `h`. `weights` may be empty.
template <Real Scalar, ExposesBasis G, ExposesBasis... H>
SampleTriangle triangle_of_bases(const Matrix<Scalar>& x, const Matrix<Scalar>& y,
                                 const Eigen::VectorXd& weights, const G& g, const H&... h) {
  check_sample_shapes(x, y);
  BasisRows<Scalar> source(x, y, weights);
  const Index of_g = source.add(sizeof...(h) > 0 ? "the basis of G" : "the dictionary's output", g);
  const Index of_h = (0 + ... + source.add("the basis of H", h));
  return {{x.cols(), of_g, of_h, y.cols()}, source.compress()};
}

template <Compressible L>
SampleTriangle triangle_of(const L& model, const Matrix<ScalarOf<L>>& x,
                           const Matrix<ScalarOf<L>>& y, const Eigen::VectorXd& weights) {
  if constexpr (IsCombiner<L>) {
    return triangle_of_bases(x, y, weights, unwrap(model).g(), unwrap(model).h());
  } else {
    return triangle_of_bases(x, y, weights, model);
  }
}

/// The same for the central time scheme.
template <Compressible L>
SampleTriangle triangle_over_step(L& model, const Matrix<ScalarOf<L>>& x,
                                  const Matrix<ScalarOf<L>>& x_end, const Matrix<ScalarOf<L>>& y,
                                  const Eigen::VectorXd& weights) {
  check_sample_shapes(x, y);
  check_ends(x, x_end);
  const Matrix<ScalarOf<L>> both = joined_columns(x, x_end);
  SampleTriangle triangle;
  if constexpr (IsCombiner<L>) {
    triangle = triangle_of_bases(both, y, weights, over_steps(unwrap(model).g()),
                                 over_steps(unwrap(model).h()));
  } else {
    triangle = triangle_of_bases(both, y, weights, over_steps(unwrap(model)));
  }
  triangle.widths[0] = x.cols();
  return triangle;
}

/// Returns a combiner's summary, and nothing for any other learner.
template <Compressible L>
auto fit_triangle(L& model, const SampleTriangle& triangle,
                  [[maybe_unused]] const Request& asked = {}) {
  const auto [inputs, of_g, of_h, outputs] = triangle.widths;
  if constexpr (IsCombiner<L>) {
    auto& combiner = unwrap(model);
    Request request = asked;
    request.inputs = inputs;
    return fit_compressed_pair(combiner, combiner.g(), combiner.h(),
                               split_bases(triangle.rows, of_g, of_h, epsilon_of<ScalarOf<L>>),
                               inputs, std::move(request));
  } else {
    fit_compressed(model, triangle.rows, of_g, inputs);
  }
}

}  // namespace modcomb::detail
