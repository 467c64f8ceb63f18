#pragma once

// Fits the matrices of each structure of a `KoopmanModel`, with the library's own learners.

#include <modcomb/combine/combiners.hpp>
#include <modcomb/learners/least_squares.hpp>
#include <modcomb/learners/neural.hpp>
#include <modcomb/learners/parametric_koopman.hpp>
#include <modcomb/learners/subsets.hpp>
#include <modcomb/systems/koopman/detail/lifted_operator.hpp>
#include <modcomb/systems/koopman/detail/lifted_samples.hpp>
#include <type_traits>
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

/// What a combiner would say of one least-squares fit.
inline FitSummary summary_of_one(const Eigen::MatrixXd& predicted, const Eigen::MatrixXd& y) {
  FitSummary summary;
  summary.stop_reason = StopReason::converged;
  summary.iterations = summary.fits_g = 1;
  summary.residual = relative_misfit(predicted, y);
  summary.error_estimate = 0;
  summary.share_g = 1;
  return summary;
}

inline auto constant_part(Columns columns, double ridge) {
  return on_columns(LeastSquares<>(LeastSquaresOptions{.ridge = ridge}), std::move(columns));
}

/// With a parametric part that is linear in a dictionary.
template <FeatureMap OfParameters>
TrainedOperator train_operator(const OfParameters& of_parameters, Structure structure,
                               const LiftedSamples& samples, const KoopmanModelOptions& options) {
  const OperatorColumns columns(structure, samples, options.externals);
  if (structure == Structure::linear) {
    auto whole = constant_part(consecutive(0, columns.all_constant), options.ridge);
    whole.fit(samples.x, samples.next);
    return {{structure,
             samples.constant_in_units(whole.coefficients().transpose()),
             {},
             {},
             samples.neutral},
            summary_of_one(whole.predict(samples.x), samples.next)};
  }
  BoundDictionary features(of_parameters, take_columns("x", samples.x, columns.parameters),
                           options.scale);
  auto varying = on_columns(
      ParametricKoopman<>{
          Identity{}, features.inputs(), features.dictionary(), {.ridge = options.ridge}},
      columns.varying);
  const Index size = samples.next.cols();
  Eigen::MatrixXd constant = Eigen::MatrixXd::Zero(size, columns.all_constant);
  FitSummary summary;
  if (structure == Structure::nonlinear) {
    varying.fit(samples.x, samples.next);
    summary = summary_of_one(varying.predict(samples.x), samples.next);
  } else {
    AcceleratedCombiner both{constant_part(columns.constant, options.ridge), std::ref(varying),
                             options.combiner};
    summary = both.fit(samples.x, samples.next);
    constant.middleCols(columns.constant.front(), std::ssize(columns.constant)) =
        both.g().coefficients().transpose();
  }
  Eigen::MatrixXd matrices = varying.coefficients().transpose();
  matrices.resize(matrices.size() / features.count(), features.count());  // Eigen keeps the numbers
  for (Index i = 0; i < matrices.cols(); ++i) {
    samples.restore_units({&matrices(0, i), size, matrices.rows() / size}, columns.varying.front());
  }
  return {{structure, samples.constant_in_units(std::move(constant)), std::move(features),
           std::move(matrices), samples.neutral},
          std::move(summary)};
}

/// Trains the operator with a network. Once its epochs are spent, its last hidden layer is a
/// dictionary, on which the fit ends at the exact optimum: the two parts are too nearly parallel
/// for Adam to get there.
template <std::same_as<NeuralOptions> Options>
TrainedOperator train_operator(const Options& network, Structure structure,
                               const LiftedSamples& samples, KoopmanModelOptions options) {
  // Spelled so as to depend on `Options`: only those who use a network compile its training.
  using Learner =
      NeuralKoopman<double, std::conditional_t<std::is_class_v<Options>, float, double>>;
  if (structure == Structure::linear) {
    return train_operator(Dictionary<>{}, structure, samples, options);
  }
  const OperatorColumns columns(structure, samples, options.externals);
  const Index parameters = std::ssize(columns.parameters);
  auto varying = on_columns(Learner{Identity{}, parameters, network}, columns.varying);
  if (structure == Structure::nonlinear) {
    // The final fit also has p itself, so the network is spared what is linear in it.
    auto affine =
        on_columns(ParametricKoopman<>{Identity{}, parameters, Monomials{1}}, columns.varying);
    affine.fit(samples.x, samples.next);
    varying.fit(samples.x, samples.next - affine.predict(samples.x));
  } else {
    const int sweeps = (network.training.epochs - 1) / network.training.epochs_per_sweep + 1;
    AcceleratedCombiner{constant_part(columns.constant, options.ridge),
                        std::ref(varying),
                        {.max_iterations = sweeps, .patience = sweeps}}
        .fit(samples.x, samples.next);
  }
  if (varying.learner().summary().status == TrainingStatus::non_finite) {
    TrainedOperator failed;
    failed.summary.stop_reason = StopReason::non_finite;
    return failed;
  }
  const Index unknowns = std::min<Index>(600, samples.x.rows() / 5);
  const Index units = unknowns / (std::ssize(columns.varying) - parameters) - 1 - parameters;
  options.scale = false;
  const Dictionary<> learned =
      varying.learner().learned_features(take_columns("x", samples.x, columns.parameters), units);
  return train_operator(learned, structure, samples, options);
}

}  // namespace modcomb::detail
