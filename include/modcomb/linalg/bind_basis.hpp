#pragma once

#include <memory>
#include <modcomb/core/refinements.hpp>
#include <modcomb/core/step_ends.hpp>
#include <modcomb/linalg/orthogonalised_features.hpp>
#include <modcomb/linalg/row_blocks.hpp>
#include <utility>

namespace modcomb::detail {

/// The weighted rows of [basis, y] for a learner, over the ends of steps where there are any.
template <ExposesBasis L>
struct BasisRows {
  using Scalar = ScalarOf<L>;

  BasisRows(const L& of, const Matrix<Scalar>& at, const Matrix<Scalar>& at_end,
            const Matrix<Scalar>* target)
      : learner(&of), x(&at), x_end(&at_end), y(target) {
    check_at_least("the number of rows in x", x->rows(), 1);
    check_weight_count(sample_weights(of), x->rows());
    columns = basis(0, 1).cols();
  }

  [[nodiscard]] Matrix<Scalar> basis(Index first, Index count) const {
    return basis_of_step(*learner, checked_rows("x", *x, first, count),
                         rows_if_any(*x_end, first, count));
  }

  void operator()(Index first, BlockView block) const {
    place_features("the dictionary's output", basis(first, block.rows()), first, 0, columns, block);
    if (y != nullptr) {
      place_features<Scalar>("y", y->block(first, 0, block.rows(), y->cols()), first, columns,
                             y->cols(), block);
    }
    weigh_rows(sample_weights(*learner), first, block);
  }

  const L* learner;
  const Matrix<Scalar>* x;
  const Matrix<Scalar>* x_end;
  const Matrix<Scalar>* y;  ///< may be null
  Index columns = 0;        ///< of the basis
};

/// Fits a `Compressible` learner in one pass over the samples.
template <Compressible L>
void fit_basis(L& learner, const Matrix<ScalarOf<L>>& x, const Matrix<ScalarOf<L>>& x_end,
               const Matrix<ScalarOf<L>>& y) {
  check_sample_shapes(x, y);
  const BasisRows<L> source(learner, x, x_end, &y);
  const Eigen::MatrixXd small = compress_rows(x.rows(), source.columns + y.cols(), source);
  const CompressedInputs inputs{small.block(0, 0, small.rows(), source.columns), x.cols()};
  const Eigen::MatrixXd target = small.block(0, source.columns, small.rows(), y.cols());
  prune(learner, Pruning::start);
  do {
    unwrap(learner).bind_compressed(inputs)(target);
  } while (prune(learner, Pruning::drop_small_terms));
}

/// What `bind` returns, for a `Compressible` learner. It holds one `double` for each sample and
/// independent feature.
template <Compressible L>
auto bind_basis(L& learner, const Matrix<ScalarOf<L>>& x, const Matrix<ScalarOf<L>>& x_end) {
  using Scalar = ScalarOf<L>;
  const Eigen::VectorXd& weights = sample_weights(learner);
  const BasisRows<L> source(learner, x, x_end, nullptr);
  OrthogonalisedFeatures features(x.rows(), source.columns, source, epsilon_of<Scalar>);
  auto small =
      std::make_unique<const CompressedInputs>(CompressedInputs{features.compressed(), x.cols()});
  auto fit_small = unwrap(learner).bind_compressed(*small);
  return [&learner, &x, &x_end, &weights, features = std::move(features), small = std::move(small),
          fit_small = std::move(fit_small)](const Matrix<Scalar>& y) mutable -> Matrix<Scalar> {
    Eigen::MatrixXd target = in_precision<double>(y);
    BlockView all = target.topLeftCorner(target.rows(), target.cols());
    weigh_rows(weights, 0, all);
    const Eigen::MatrixXd values = fit_small(features.coordinates(target));
    // Rows of weight 0 are missing from Q.
    return weights.size() > 0 ? predict_step(learner, x, x_end)
                              : evaluate<Scalar>(features.expand(values));
  };
}

}  // namespace modcomb::detail
