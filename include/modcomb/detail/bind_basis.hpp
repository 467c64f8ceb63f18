#pragma once

#include <memory>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/detail/basis_rows.hpp>
#include <modcomb/detail/linalg/orthogonalised_features.hpp>
#include <modcomb/detail/step_ends.hpp>
#include <utility>

namespace modcomb::detail {

/// Fits the learner to compressed rows of [basis, y], which stand for an `x` of `inputs` columns.
template <Compressible L>
void fit_compressed(L& learner, const Eigen::MatrixXd& small, Index features, Index inputs) {
  const CompressedInputs compressed{small.block(0, 0, small.rows(), features), inputs};
  const Eigen::MatrixXd target = small.block(0, features, small.rows(), small.cols() - features);
  prune(learner, Pruning::start);
  do {
    unwrap(learner).bind_compressed(compressed)(target);
  } while (prune(learner, Pruning::drop_small_terms));
}

/// Fits a `Compressible` learner in one pass over the samples.
template <Compressible L>
void fit_basis(L& learner, const Matrix<ScalarOf<L>>& x, const Matrix<ScalarOf<L>>& x_end,
               const Matrix<ScalarOf<L>>& y) {
  check_sample_shapes(x, y);
  BasisRows<ScalarOf<L>> source(x, x_end, y, sample_weights(learner));
  const Index features = source.add("the dictionary's output", learner);
  fit_compressed(learner, source.compress(), features, x.cols());
}

/// What `bind` returns, for a `Compressible` learner. It holds one `double` for each sample and
/// independent feature.
template <Compressible L>
auto bind_basis(L& learner, const Matrix<ScalarOf<L>>& x, const Matrix<ScalarOf<L>>& x_end) {
  using Scalar = ScalarOf<L>;
  const Eigen::VectorXd& weights = sample_weights(learner);
  const Matrix<Scalar> no_target;
  BasisRows<Scalar> source(x, x_end, no_target, weights);
  const Index columns = source.add("the dictionary's output", learner);
  OrthogonalisedFeatures features(x.rows(), columns, source, epsilon_of<Scalar>);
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
