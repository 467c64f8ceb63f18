#pragma once

// Joint training by Adam, a baseline of the cardiac example.

#include <Eigen/Cholesky>
#include <iterator>
#include <modcomb/modcomb.hpp>
#include <optional>
#include <utility>

namespace example {

/// The paper's intrusive baseline for the cardiac model: the conductivities and the network K(p)
/// trained together by Adam. A row of x is [states, p, two second differences], and the latter act
/// on the first output. It gets whitened features and standardised targets.
class JointAdam {
 public:
  JointAdam(modcomb::Dictionary<> dictionary, modcomb::NeuralOptions options)
      : dictionary_(std::move(dictionary)), options_(std::move(options)) {}

  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    const auto count = static_cast<double>(x.rows());
    const Eigen::MatrixXd psi = dictionary_(x.leftCols(y.cols()));
    Eigen::MatrixXd moments = psi.transpose().lazyProduct(psi) / count;
    moments.diagonal() *= 1 + 1e-4;
    whitening_ = moments.llt().matrixL().solve(Eigen::MatrixXd::Identity(psi.cols(), psi.cols()));
    input_scales_ = (x.rightCols(3).colwise().norm() / std::sqrt(count)).cwiseInverse();
    output_sizes_ = y.colwise().norm() / std::sqrt(count);
    network_.emplace(1, y.cols() * psi.cols(), options_.architecture, options_.training.seed);
    conductivities_.setZero(2);

    const Inputs inputs = scale(x);
    const Eigen::MatrixXf target =
        (output_sizes_.cwiseInverse().asDiagonal() * y.transpose()).cast<float>();
    modcomb::NetworkPass<float> pass(*network_, options_.training.batch_size);
    Eigen::VectorXf error(y.cols());
    const auto loss = [&](modcomb::Batch batch, modcomb::Trainer<float>::Gradients* gradients) {
      const auto entries = pass.forward(inputs.p, batch);
      const float weight = 2 / static_cast<float>(std::ssize(batch) * y.cols());
      double total = 0;
      for (Eigen::Index i = 0; const Eigen::Index sample : batch) {
        evaluate(inputs, sample, entries.col(i).data(), error);
        error -= target.col(sample);
        total += weight / 2 * error.squaredNorm();
        (*gradients)[1] += weight * error(0) * inputs.differences.col(sample);
        for (Eigen::Index output = 0; output < y.cols(); ++output) {
          pass.output_slopes().col(i).segment(output * psi.cols(), psi.cols()) =
              weight * error(output) * inputs.psi.col(sample);
        }
        ++i;
      }
      pass.backward((*gradients)[0]);
      return total;
    };
    modcomb::Trainer<float>(options_.training)
        .train({&network_->parameters(), &conductivities_}, x.rows(), options_.training.epochs,
               loss);
  }

  [[nodiscard]] Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const {
    const Inputs inputs = scale(x);
    const Eigen::MatrixXf entries =
        modcomb::predict<float>(*network_, inputs.p.transpose()).transpose();
    Eigen::MatrixXd y(x.rows(), output_sizes_.size());
    Eigen::VectorXf row(y.cols());
    for (Eigen::Index sample = 0; sample < x.rows(); ++sample) {
      evaluate(inputs, sample, entries.col(sample).data(), row);
      y.row(sample) = row.cast<double>().cwiseProduct(output_sizes_);
    }
    return y;
  }

 private:
  /// Columns are samples.
  struct Inputs {
    Eigen::MatrixXf p;
    Eigen::MatrixXf differences;
    Eigen::MatrixXf psi;
  };

  [[nodiscard]] Inputs scale(const Eigen::MatrixXd& x) const {
    const Eigen::MatrixXf rest =
        (input_scales_.asDiagonal() * x.rightCols(3).transpose()).cast<float>();
    const Eigen::MatrixXd psi = dictionary_(x.leftCols(x.cols() - 3)).transpose();
    return {rest.topRows(1), rest.bottomRows(2), whitening_.lazyProduct(psi).cast<float>()};
  }

  void evaluate(const Inputs& inputs, Eigen::Index sample, const float* entries,
                Eigen::VectorXf& y) const {
    const Eigen::Map<const Eigen::MatrixXf> k(entries, inputs.psi.rows(), y.size());
    y = k.transpose().lazyProduct(inputs.psi.col(sample));
    y(0) += conductivities_.dot(inputs.differences.col(sample));
  }

  modcomb::Dictionary<> dictionary_;
  modcomb::NeuralOptions options_;
  Eigen::MatrixXd whitening_;
  Eigen::VectorXd input_scales_;
  Eigen::VectorXd output_sizes_;
  std::optional<modcomb::Network<float>> network_;
  Eigen::VectorXf conductivities_;
};

}  // namespace example
