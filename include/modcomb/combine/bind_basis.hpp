#pragma once

// `fit` and `bind` for any `Compressible` learner, made of its `basis` and `bind_compressed`.

#include <memory>
#include <modcomb/combine/detail/basis_rows.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/numerics/linalg/orthogonalised_features.hpp>
#include <utility>

namespace modcomb::detail {

/// Fits the learner to compressed rows of [basis, y], which stand for an `x` of `inputs` columns.
template <Compressible L>
void fit_compressed(L& learner, const Eigen::MatrixXd& rows, Index features, Index inputs) {
  const CompressedInputs compressed{rows.leftCols(features), inputs};
  const Eigen::MatrixXd target = rows.middleCols(features, rows.cols() - features);
  prune(learner, Pruning::start);
  do {
    unwrap(learner).bind_compressed(compressed)(target);
  } while (prune(learner, Pruning::drop_small_terms));
}

/// Fits a `Compressible` learner in one pass over the samples.
template <Compressible L>
void fit_basis(L& learner, const Matrix<ScalarOf<L>>& x, const Matrix<ScalarOf<L>>& y) {
  check_sample_shapes(x, y);
  BasisRows<ScalarOf<L>> source(x, y, sample_weights(learner));
  const Index features = source.add("the dictionary's output", learner);
  fit_compressed(learner, source.compress(), features, x.cols());
}

/// What `bind` returns, for a `Compressible` learner. It holds one `double` for each sample and
/// independent feature.
template <Compressible L>
auto bind_basis(L& learner, const Matrix<ScalarOf<L>>& x) {
  using Scalar = ScalarOf<L>;
  const Eigen::VectorXd& weights = sample_weights(learner);
  const Matrix<Scalar> no_target;
  BasisRows<Scalar> source(x, no_target, weights);
  const Index columns = source.add("the dictionary's output", learner);
  OrthogonalisedFeatures features(x.rows(), columns, source, epsilon_of<Scalar>);
  auto rows =
      std::make_unique<const CompressedInputs>(CompressedInputs{features.compressed(), x.cols()});
  auto fit_rows = unwrap(learner).bind_compressed(*rows);
  return [&learner, &x, &weights, features = std::move(features), rows = std::move(rows),
          fit_rows = std::move(fit_rows)](const Matrix<Scalar>& y) mutable -> Matrix<Scalar> {
    Eigen::MatrixXd target = in_precision<double>(y);
    BlockView all = corner_of(target, target.rows(), target.cols());
    weigh_rows(weights, 0, all);
    const Eigen::MatrixXd values = fit_rows(features.coordinates(target));
    // Rows of weight 0 are missing from Q.
    return weights.size() > 0 ? Matrix<Scalar>(unwrap(learner).predict(x))
                              : evaluate<Scalar>(features.expand(values));
  };
}

}  // namespace modcomb::detail
