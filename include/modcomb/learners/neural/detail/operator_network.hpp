#pragma once

// A network whose outputs are a matrix K(p), stored by rows, that multiplies features of the state.
// With the single feature 1, that is a plain network.

#include <algorithm>
#include <iterator>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/learners/neural/network_pass.hpp>
#include <modcomb/learners/neural/trainer.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/parallel.hpp>

namespace modcomb::detail {

/// K(p) * features, with rows as samples. `hidden`, unless null, gets the last hidden layer.
template <Real Scalar>
Matrix<Scalar> apply_operator(const Network<Scalar>& network, const Matrix<Scalar>& p,
                              const Matrix<Scalar>& features, Matrix<Scalar>* hidden = nullptr) {
  const Index width = features.cols();
  Matrix<Scalar> y(p.rows(), network.outputs() / width);
  for_each_block(p.rows(), [&](Index first, Index count) {
    NetworkPass<Scalar> pass(network, count);
    pass.inputs(count) = p.middleRows(first, count).transpose();
    const auto entries = pass.forward(count);
    const Matrix<Scalar> columns = features.middleRows(first, count).transpose();
    for (Index i = 0; i < count; ++i) {
      for (Index output = 0; output < y.cols(); ++output) {
        y(first + i, output) = entries.col(i).segment(output * width, width).dot(columns.col(i));
      }
    }
    if (hidden != nullptr) {
      hidden->middleRows(first, count) = pass.last_hidden().transpose();
    }
  });
  return y;
}

/// The same at one sample, where the features are `psi` times `whitening`.
struct OperatorAtPoint {
  void evaluate(const double* x, double* y) {
    const Index width = whitening.cols();
    entries.evaluate(x, k.data());
    psi.evaluate(x, raw.data());
    for (Index i = 0; i < width; ++i) {
      features[i] = dot(raw.data(), column_data(whitening, i), width);
    }
    for (Index first = 0; first < entries.outputs(); first += width) {
      *y++ = dot(&k[first], features.data(), width);
    }
  }
  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    const Index width = whitening.cols();
    std::fill(by_raw.begin(), by_raw.end(), 0);
    for (Index i = 0; i < entries.outputs(); ++i) {
      by_k[i] = weights[i / width] * features[i % width];
      add_scaled(weights[i / width] * k[i], column_data(whitening, i % width), by_raw.data(),
                 width);
    }
    entries.add_gradient(x, by_k.data(), gradient);
    psi.add_gradient(x, by_raw.data(), {gradient.by_inputs});
  }
  std::string write_c(CWriter& c) const {
    const Index width = whitening.cols();
    const std::string network = c.write(entries);
    const std::string calls =
        fill_in(R"(  real matrix[$0], raw[$1], features[$1];
  $2(x, matrix);
  $3(x, raw);
  multiply($1, $1, whitening, raw, features);
  multiply($4, $1, matrix, features, y);
)",
                k.size(), width, network, c.write(psi, "a dictionary"), entries.outputs() / width);
    return c.add("neural_operator", "A matrix from a network, times whitened features.",
                 c.table("whitening", whitening.transpose()) + calls);
  }
  SampleFunction entries;
  SampleFunction psi;
  Eigen::MatrixXd whitening;
  Buffer k = Buffer(entries.outputs());
  Buffer by_k = k;
  Buffer raw = Buffer(psi.outputs());
  Buffer features = raw;
  Buffer by_raw = raw;
};

/// The mean squared error of K(p) * features.
template <Real Scalar>
class OperatorLoss {
 public:
  OperatorLoss(const Network<Scalar>& network, Index batch_size, const Eigen::MatrixXd& p,
               const Eigen::MatrixXd& features, const Eigen::MatrixXd& target)
      : pass_(network, std::min(batch_size, p.rows())),
        p_(p.transpose().template cast<Scalar>()),
        features_(features.transpose().template cast<Scalar>()),
        target_(target.transpose().template cast<Scalar>()) {}

  double operator()(Batch batch, typename Trainer<Scalar>::Gradients* gradients) {
    const auto entries = pass_.forward(p_, batch);
    auto slopes = pass_.output_slopes();
    const Index width = features_.rows();
    const Scalar weight = 1 / static_cast<Scalar>(std::ssize(batch) * target_.rows());
    double squares = 0;
    for (Index i = 0; i < std::ssize(batch); ++i) {
      const auto features = features_.col(batch[i]);
      for (Index output = 0; output < target_.rows(); ++output) {
        const Scalar error =
            entries.col(i).segment(output * width, width).dot(features) - target_(output, batch[i]);
        slopes.col(i).segment(output * width, width) = 2 * weight * error * features;
        squares += error * error;
      }
    }
    if (gradients != nullptr) {
      pass_.backward(gradients->front());
    }
    return weight * squares;
  }

 private:
  NetworkPass<Scalar> pass_;
  Matrix<Scalar> p_;
  Matrix<Scalar> features_;
  Matrix<Scalar> target_;
};

}  // namespace modcomb::detail
