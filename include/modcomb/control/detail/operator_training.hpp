#pragma once

#include <modcomb/combine/combiners.hpp>
#include <modcomb/control/detail/lifted_operator.hpp>
#include <modcomb/control/detail/lifted_samples.hpp>
#include <modcomb/learners/least_squares.hpp>
#include <modcomb/learners/neural.hpp>
#include <modcomb/learners/parametric_koopman.hpp>
#include <modcomb/learners/subsets.hpp>
#include <utility>

namespace modcomb::detail {

struct TrainedOperator {
  LiftedOperator lifted_operator;
  FitSummary summary;
};

/// Which columns of `LiftedSamples::x` each part of a structure reads.
struct OperatorColumns {
  OperatorColumns(Structure structure, const LiftedSamples& samples, Index externals) {
    const Index size = samples.next.cols();
    const Index controls = samples.neutral.size();
    const Columns z = consecutive(0, size);
    const Columns c = consecutive(size, controls);
    all_constant = size + controls + externals;
    const Index count = externals + (structure == Structure::nonlinear ? controls : 0);
    parameters = consecutive(samples.x.cols() - count, count);
    constant = structure == Structure::hybrid_1 ? c : z;
    varying = structure == Structure::hybrid_2 ? c : z;
    varying.insert(varying.end(), parameters.begin(), parameters.end());
  }

  Index all_constant;
  Columns constant;
  Columns parameters;
  Columns varying;  ///< the factor, then the parameters
};

/// A parametric part that is linear in a dictionary.
struct ByDictionary {
  [[nodiscard]] auto learner(const Eigen::MatrixXd& p, const KoopmanModelOptions& options) const {
    return ParametricKoopman<>{Identity{},
                               p.cols(),
                               ScaledDictionary(dictionary, p, options.scale),
                               {.ridge = options.ridge}};
  }
  [[nodiscard]] std::pair<ScaledDictionary, Eigen::MatrixXd> expand(
      const ParametricKoopman<>& fitted, const Eigen::MatrixXd& p,
      const KoopmanModelOptions& options) const {
    ScaledDictionary features(dictionary, p, options.scale);
    Eigen::MatrixXd matrices = fitted.coefficients().transpose();
    matrices.resize(matrices.size() / features.count(),
                    features.count());  // Eigen keeps the numbers
    return {std::move(features), std::move(matrices)};
  }
  Dictionary<> dictionary;
};

/// A parametric part that is a network.
template <Real Precision>
struct ByNetwork {
  using Learner = NeuralKoopman<double, Precision>;
  [[nodiscard]] Learner learner(const Eigen::MatrixXd& p,
                                const KoopmanModelOptions& /*options*/) const {
    return {Identity{}, p.cols(), network};
  }
  static std::pair<ScaledDictionary, Eigen::MatrixXd> expand(
      const Learner& fitted, const Eigen::MatrixXd& p, const KoopmanModelOptions& /*options*/) {
    OperatorExpansion expansion = fitted.expansion();
    return {ScaledDictionary(expansion.features, p, false), std::move(expansion.matrices)};
  }
  NeuralOptions network;
};

/// What a combiner would say of one learner, which is `exact` or spends a budget.
inline FitSummary summary_of_one(const Eigen::MatrixXd& predicted, const Eigen::MatrixXd& y,
                                 bool exact) {
  FitSummary summary{.stop_reason = exact ? StopReason::converged : StopReason::iteration_limit,
                     .iterations = 1,
                     .fits_g = 1,
                     .validation_error = {},
                     .cosine = {},
                     .share_g = 1,
                     .history = {},
                     .warnings = {}};
  if (!is_finite(predicted)) {
    summary.stop_reason = StopReason::non_finite;
  } else {
    summary.residual = relative_misfit(predicted, y);
  }
  if (exact) {
    summary.error_estimate = 0;
  }
  return summary;
}

template <class Parametric>
TrainedOperator train_operator(const Parametric& parametric, Structure structure,
                               const LiftedSamples& samples, const KoopmanModelOptions& options) {
  const OperatorColumns columns(structure, samples, options.externals);
  const LeastSquares<> regression(LeastSquaresOptions{.ridge = options.ridge});
  Eigen::MatrixXd constant = Eigen::MatrixXd::Zero(samples.next.cols(), columns.all_constant);
  if (structure == Structure::linear) {
    auto whole = on_columns(regression, consecutive(0, columns.all_constant));
    whole.fit(samples.x, samples.next);
    return {{structure,
             samples.constant_in_units(whole.coefficients().transpose()),
             {},
             {},
             samples.neutral},
            summary_of_one(whole.predict(samples.x), samples.next, true)};
  }
  const Eigen::MatrixXd p = take_columns("x", samples.x, columns.parameters);
  auto varying = on_columns(parametric.learner(p, options), columns.varying);
  FitSummary summary;
  if (structure == Structure::nonlinear) {
    varying.fit(samples.x, samples.next);
    summary = summary_of_one(varying.predict(samples.x), samples.next, !varying.is_inexact());
  } else {
    AcceleratedCombiner both{on_columns(regression, columns.constant), std::ref(varying),
                             options.combiner};
    summary = both.fit(samples.x, samples.next);
    if (summary.stop_reason != StopReason::non_finite) {
      constant.middleCols(columns.constant.front(), std::ssize(columns.constant)) =
          both.g().coefficients().transpose();
    }
  }
  if (summary.stop_reason == StopReason::non_finite) {
    return {{}, std::move(summary)};
  }
  auto [features, matrices] = parametric.expand(varying.learner(), p, options);
  const Index size = samples.next.cols();
  for (Index i = 0; i < matrices.cols(); ++i) {
    samples.restore_units({&matrices(0, i), size, matrices.rows() / size}, columns.varying.front());
  }
  return {{structure, samples.constant_in_units(std::move(constant)), std::move(features),
           std::move(matrices), samples.neutral},
          std::move(summary)};
}

}  // namespace modcomb::detail
