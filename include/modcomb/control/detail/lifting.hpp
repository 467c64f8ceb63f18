#pragma once

#include <algorithm>
#include <iterator>
#include <modcomb/core/pointwise.hpp>
#include <modcomb/dictionaries/dictionary.hpp>
#include <modcomb/linalg/blockwise_qr.hpp>
#include <modcomb/linalg/pivoted_qr.hpp>
#include <utility>

namespace modcomb::detail {

/// A dictionary of samples that are first moved from `lowest` to 0, and divided by `ranges`.
class ScaledDictionary {
 public:
  ScaledDictionary() = default;

  /// With `scales`, the samples then span [0, 1].
  ScaledDictionary(Dictionary<> dictionary, const Eigen::MatrixXd& samples, bool scales)
      : dictionary_(std::move(dictionary)),
        lowest_(Eigen::VectorXd::Zero(samples.cols())),
        ranges_(Eigen::VectorXd::Ones(samples.cols())) {
    for (Index i = 0; scales && i < samples.cols(); ++i) {
      lowest_(i) = samples.col(i).minCoeff();
      const double range = samples.col(i).maxCoeff() - lowest_(i);
      ranges_(i) = range > 0 ? range : 1;
    }
    prepare();
  }

  [[nodiscard]] Index inputs() const { return lowest_.size(); }
  [[nodiscard]] Index count() const { return at_point_.outputs(); }

  Eigen::MatrixXd operator()(Eigen::MatrixXd samples) const {
    for (Index i = 0; i < inputs(); ++i) {
      samples.col(i) = (samples.col(i).array() - lowest_(i)) / ranges_(i);
    }
    return dictionary_(samples);
  }

  /// The features of one sample, which stay valid until the next call.
  const Eigen::VectorXd& at(const Eigen::VectorXd& sample) {
    scaled_ = (sample - lowest_).cwiseQuotient(ranges_);
    at_point_.evaluate(scaled_.data(), features_.data());
    return features_;
  }

  /// The derivatives of weights . features by the sample of the last `at`.
  const Eigen::VectorXd& slopes(const double* weights) {
    slopes_.setZero();
    at_point_.pull_back(scaled_.data(), weights, {slopes_.data()});
    return slopes_ = slopes_.cwiseQuotient(ranges_);
  }

 private:
  void prepare() {
    at_point_ = dictionary_.pointwise(inputs());
    scaled_ = slopes_ = lowest_;
    features_.setZero(count());
  }

  Dictionary<> dictionary_;
  Eigen::VectorXd lowest_;
  Eigen::VectorXd ranges_;
  Pointwise at_point_;
  Eigen::VectorXd scaled_;
  Eigen::VectorXd features_;
  Eigen::VectorXd slopes_;
};

/// z = [state, 1, the dictionary's other features]. With the state in it, any dictionary can be
/// read back, and the controller's weights stay in the user's units.
class Lifting {
 public:
  Lifting() = default;

  Lifting(ScaledDictionary dictionary, const Eigen::MatrixXd& states)
      : dictionary_(std::move(dictionary)), kept_(consecutive(0, dictionary_.count())) {
    const Index affine = states.cols() + 1;
    const Eigen::MatrixXd small = compress_rows((*this)(states));
    const ColumnSpace space(small.leftCols(affine), epsilon_of<double>);
    std::erase_if(kept_, [&](Index feature) {
      const Eigen::MatrixXd values = small.col(affine + feature);
      return (values - space.project(values)).norm() <= 1e-9 * values.norm();
    });
  }

  [[nodiscard]] Index states() const { return dictionary_.inputs(); }
  [[nodiscard]] Index size() const { return states() + 1 + std::ssize(kept_); }

  Eigen::MatrixXd operator()(const Eigen::MatrixXd& samples) const {
    const Eigen::MatrixXd features = dictionary_(samples);
    check_finite("the dictionary's output", features);
    Eigen::MatrixXd z(samples.rows(), size());
    z.leftCols(states()) = samples;
    z.col(states()).setOnes();
    z.rightCols(std::ssize(kept_)) = take_columns("the dictionary's output", features, kept_);
    return z;
  }

  void at(const Eigen::VectorXd& state, Eigen::VectorXd& z) {
    const Eigen::VectorXd& features = dictionary_.at(state);
    z.resize(size());
    z.head(states()) = state;
    z(states()) = 1;
    for (Index next = states() + 1; const Index feature : kept_) {
      z(next++) = features(feature);
    }
  }

 private:
  ScaledDictionary dictionary_;
  Columns kept_;
};

}  // namespace modcomb::detail
