#pragma once

// A dictionary whose features a network learns, so that the dynamics are close to linear in them
// (after Li, Dietrich, Bollt and Kevrekidis, "Extended dynamic mode decomposition with dictionary
// learning", 2017).

#include <algorithm>
#include <cmath>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/learners/dictionaries/compose.hpp>
#include <modcomb/learners/dictionaries/polynomials.hpp>
#include <modcomb/learners/neural/detail/network_at_point.hpp>
#include <modcomb/learners/neural/network_pass.hpp>
#include <modcomb/learners/neural/trainer.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/standardiser.hpp>
#include <utility>

namespace modcomb {

/// For `train_dictionary`, which throws `InvalidArgument` unless `features` is at least 1,
/// `closure` at least 0, and `training.batch_size` at least 2.
struct NeuralDictionaryOptions {
  Index features = 20;  ///< learned ones, beside the constant and the states
  Architecture architecture = {};
  TrainingOptions training = {};
  /// The weight of predicting the learned features, against 1 for predicting the states.
  double closure = 0.01;
};

/// The dictionary [1, x, NN(x)], frozen. `train_dictionary` makes one. It throws `InvalidArgument`
/// for states whose number of columns is not that of the network's inputs.
class NeuralDictionary {
 public:
  /// `network` reads the states as they are.
  explicit NeuralDictionary(Network<> network, TrainingSummary summary = {})
      : network_(std::move(network)), summary_(std::move(summary)) {}

  template <Dense X>
  Matrix<detail::ScalarIn<X>> operator()(const X& states) const {
    const Eigen::MatrixXd x = detail::evaluate<double>(states);
    Eigen::MatrixXd all(x.rows(), 1 + x.cols() + network_.outputs());
    all.col(0).setOnes();
    all.middleCols(1, x.cols()) = x;
    all.rightCols(network_.outputs()) = predict(network_, x);
    return detail::evaluate<detail::ScalarIn<X>>(std::move(all));
  }

  [[nodiscard]] Names names(const Names& states) const {
    return detail::chained(detail::chained({"1"}, states),
                           detail::numbered("nn", network_.outputs()));
  }

  /// The definitions of the learned features are empty.
  [[nodiscard]] Names definitions(const Names& states) const {
    return detail::chained(detail::chained({"1"}, states), Names(network_.outputs()));
  }

  [[nodiscard]] const Network<>& network() const { return network_; }
  [[nodiscard]] const TrainingSummary& summary() const { return summary_; }

  template <class Archive>
  void archive(Archive& file) {
    file.kind("NeuralDictionary");
    file("network", network_);
  }

  template <Real Scalar = double>
  [[nodiscard]] SampleFunction sample_function(Index inputs) const {
    using AtPoint = detail::NetworkAtPoint<Network<>>;
    return detail::side_by_side(Monomials{1}.sample_function(inputs),
                                {network_.outputs(), AtPoint(network_)});
  }

 private:
  Network<> network_;
  TrainingSummary summary_;
};

namespace detail {

/// The error of predicting the change of [x, NN(x)] linearly from [x, NN(x), inputs]. Constant
/// features would predict themselves perfectly, so too small a variance is penalised.
template <Real Scalar>
class DictionaryLoss {
 public:
  /// All three are standardised, the first two alike.
  DictionaryLoss(const Eigen::MatrixXd& states, const Eigen::MatrixXd& next,
                 const Eigen::MatrixXd& inputs, const Network<Scalar>& network,
                 const Network<Scalar>& linear, const NeuralDictionaryOptions& options)
      : states_(states.transpose().template cast<Scalar>()),
        next_(next.transpose().template cast<Scalar>()),
        inputs_(inputs.transpose().template cast<Scalar>()),
        changes_(Standardiser(next - states)(next - states).transpose().template cast<Scalar>()),
        step_(static_cast<Scalar>(std::max(
            1e-6, (next - states).norm() / std::sqrt(static_cast<double>(states.size()))))),
        closure_(static_cast<Scalar>(options.closure)),
        now_(network, options.training.batch_size),
        then_(network, options.training.batch_size),
        linear_(linear, options.training.batch_size) {}

  double operator()(Batch batch, typename Trainer<Scalar>::Gradients* gradients) {
    const Index count = std::ssize(batch);
    const Index states = states_.rows();
    const auto now = now_.forward(states_, batch);
    const auto then = then_.forward(next_, batch);
    const Index features = now.rows();
    auto regressors = linear_.inputs(count);
    regressors.topRows(features) = now;
    for (Index i = 0; i < count; ++i) {
      regressors.col(i).segment(features, states) = states_.col(batch[i]);
      regressors.col(i).tail(inputs_.rows()) = inputs_.col(batch[i]);
    }
    auto errors = linear_.forward(count);
    errors.topRows(features) -= (then - now) / step_;
    for (Index i = 0; i < count; ++i) {
      errors.col(i).tail(states) -= changes_.col(batch[i]);
    }
    const Scalar of_features = closure_ / static_cast<Scalar>(count * features);
    const Scalar of_states = 1 / static_cast<Scalar>(count * states);
    if (gradients != nullptr) {
      auto slopes = linear_.output_slopes();
      slopes.topRows(features) = 2 * of_features * errors.topRows(features);
      slopes.bottomRows(states) = 2 * of_states * errors.bottomRows(states);
      linear_.backward((*gradients)[1]);
      then_.output_slopes() = slopes.topRows(features) / -step_;
      now_.output_slopes() = linear_.input_slopes().topRows(features) - then_.output_slopes();
    }
    const double loss = of_features * errors.topRows(features).squaredNorm() +
                        of_states * errors.bottomRows(states).squaredNorm() + resist_collapse(now);
    if (gradients != nullptr) {
      now_.backward((*gradients)[0]);
      then_.backward((*gradients)[0]);
    }
    return loss;
  }

 private:
  /// The penalty, whose slopes it adds to those of the features. It outweighs the closure term
  /// even when that is all noise.
  double resist_collapse(const typename NetworkPass<Scalar>::View& features) {
    constexpr Scalar least_deviation = 0.25;
    const auto count = static_cast<Scalar>(features.cols());
    const Scalar weight = (1 + 100 * closure_) / static_cast<Scalar>(features.rows());
    double penalty = 0;
    for (Index j = 0; j < features.rows(); ++j) {
      const auto centred = features.row(j).array() - features.row(j).mean();
      const Scalar deviation = std::sqrt(centred.square().sum() / count);
      if (const Scalar lack = least_deviation - deviation; lack > 0 && deviation > 0) {
        penalty += weight * lack * lack;
        now_.output_slopes().row(j).array() -= 2 * weight * lack / (count * deviation) * centred;
      }
    }
    return penalty;
  }

  Matrix<Scalar> states_;
  Matrix<Scalar> next_;
  Matrix<Scalar> inputs_;
  Matrix<Scalar> changes_;
  Scalar step_;  // the usual change of a state, which puts that of a feature on the same scale
  Scalar closure_;
  NetworkPass<Scalar> now_;
  NetworkPass<Scalar> then_;
  NetworkPass<Scalar> linear_;
};

/// Makes the network read raw states, and give standardised features on them.
template <Real Scalar>
void absorb_scaling(Network<Scalar>& network, const Standardiser& scaling,
                    const Matrix<Scalar>& states) {
  absorb_input_scaling(network, scaling);
  const Standardiser features(predict(network, states));
  auto last = network.layer(network.layers() - 1);
  last.col(last.cols() - 1) -= features.means;
  last.array().colwise() /= Vector<Scalar>(features.deviations).array();
}

}  // namespace detail

/// Learns features in which the step from `states` to `next` is as linear as can be. A row of `x`
/// is [state, input], as for `Edmd`, and that of `next` the next state. Training is in `Precision`.
/// If it turns NaN, so do the features, and `summary()` says so.
template <Real Precision = double>
NeuralDictionary train_dictionary(const Eigen::MatrixXd& x, const Eigen::MatrixXd& next,
                                  const NeuralDictionaryOptions& options = {}) {
  detail::check_samples(x, next);
  if (x.cols() < next.cols()) {
    detail::refuse("x is ", detail::shape(x), " and next is ", detail::shape(next),
                   "; expected x to hold the states, then any inputs");
  }
  detail::check_at_least("options.features", options.features, 1);
  detail::check_not_negative("options.closure", options.closure);
  detail::check_at_least("training.batch_size", options.training.batch_size, 2);
  const Eigen::MatrixXd states = x.leftCols(next.cols());
  const Eigen::MatrixXd inputs = x.middleCols(next.cols(), x.cols() - next.cols());
  const detail::Standardiser scaling(states);

  Trainer<Precision> trainer(options.training);
  const auto seed = options.training.seed;
  Network<Precision> network(states.cols(), options.features, options.architecture, seed);
  Network<Precision> linear(options.features + x.cols(), options.features + states.cols(),
                            {.hidden = {}}, seed + 1);
  detail::DictionaryLoss<Precision> loss(scaling(states), scaling(next),
                                         detail::Standardiser(inputs)(inputs), network, linear,
                                         options);
  trainer.train({&network.parameters(), &linear.parameters()}, x.rows(), options.training.epochs,
                std::ref(loss));

  auto frozen = network.template cast<double>();
  detail::absorb_scaling(frozen, scaling, states);
  return NeuralDictionary(std::move(frozen), trainer.summary());
}

}  // namespace modcomb
