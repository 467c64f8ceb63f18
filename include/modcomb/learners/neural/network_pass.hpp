#pragma once

// Evaluates a network on a batch of samples, and finds its gradient by backpropagation (Rumelhart,
// Hinton and Williams, 1986).

#include <algorithm>
#include <concepts>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/learners/neural/network.hpp>
#include <modcomb/numerics/linalg/padded_product.hpp>
#include <modcomb/numerics/linalg/simd.hpp>
#include <span>
#include <vector>

namespace modcomb {

/// Row numbers of the samples in a mini-batch.
using Batch = std::span<const Index>;

/// The forward and backward pass of a network on a batch. After construction it allocates nothing.
/// Here, unlike elsewhere, columns are samples, so that a sample's numbers lie together. It throws
/// `InvalidArgument` for a batch above its capacity, and for samples or a gradient that do not have
/// the network's size.
template <Real Scalar = double>
class NetworkPass {
 public:
  using View = Eigen::Block<Matrix<Scalar>>;

  /// Refers to `network`, which must outlive it.
  NetworkPass(const Network<Scalar>& network, Index capacity) : network_(&network) {
    detail::check_at_least("capacity", capacity, 1);
    stages_.resize(network.layers() + 1);
    stages_[0].resize(network.inputs(), capacity);
    for (Index i = 0; i < network.layers(); ++i) {
      Stage& stage = stages_[i + 1];
      stage.resize(network.layer(i).rows(), capacity);
      stage.weights.setZero(stage.values.rows(), network.layer(i).cols());
      if (network_->skips(i)) {
        stage.activations = stage.values;
      }
      transposed_.resize(std::max(transposed_.size(), stages_[i].values.rows() * stage.width));
    }
  }

  /// Where the inputs of the next `forward(count)` go.
  [[nodiscard]] View inputs(Index count) { return stages_[0].values_of(checked(count)); }

  /// The outputs for the columns `batch` of `samples`.
  View forward(const Matrix<Scalar>& samples, Batch batch) {
    if (samples.rows() != network_->inputs()) {
      detail::refuse("samples is ", detail::shape(samples), "; expected ", network_->inputs(),
                     " rows, and a column for each sample");
    }
    View gathered = inputs(std::ssize(batch));
    for (Index next = 0; const Index sample : batch) {
      std::copy_n(&samples(0, sample), samples.rows(), &gathered(0, next++));
    }
    return forward(std::ssize(batch));
  }

  View forward(Index count) {
    count_ = checked(count);
    for (Index i = 0; i < network_->layers(); ++i) {
      const Stage& below = stages_[i];
      Stage& stage = stages_[i + 1];
      stage.weights.topRows(stage.width) = network_->layer(i);
      Matrix<Scalar>& sums = network_->skips(i) ? stage.activations : stage.values;
      Product{sums.rows(),
              below.width,
              count,
              stage.weights.data(),
              below.values.data(),
              1,
              below.values.rows(),
              &stage.weights(0, below.width),
              sums.data()}
          .run();
      if (i + 1 < network_->layers()) {
        detail::activate(network_->architecture().activation, flat(sums));
      }
      if (network_->skips(i)) {
        flat(stage.values) = flat(stages_[i].values) + flat(sums);
      }
    }
    return stages_.back().values_of(count);
  }

  /// What the last layer read in the last `forward`.
  [[nodiscard]] View last_hidden() { return stages_[stages_.size() - 2].values_of(count_); }

  /// Where the derivatives of the loss by the outputs go, before `backward`.
  [[nodiscard]] View output_slopes() { return stages_.back().slopes_of(count_); }

  /// Adds the derivatives of the loss by the parameters to `gradient`.
  void backward(Vector<Scalar>& gradient) {
    if (gradient.size() != network_->parameters().size()) {
      detail::refuse("gradient has ", gradient.size(), " entries; expected ",
                     network_->parameters().size(), ", one for each parameter");
    }
    Scalar* end = gradient.data() + gradient.size();
    for (Index i = network_->layers() - 1; i >= 0; --i) {
      Stage& below = stages_[i];
      Stage& stage = stages_[i + 1];
      const Matrix<Scalar>& slopes = slopes_of_sums(i);
      // The packed weights are not needed again, so their place takes the layer's gradient.
      Product{slopes.rows(),       count_, below.width, slopes.data(),       below.values.data(),
              below.values.rows(), 1,      nullptr,     stage.weights.data()}
          .run();
      const Scalar one = 1;
      Product{slopes.rows(),
              count_,
              1,
              slopes.data(),
              &one,
              0,
              0,
              nullptr,
              &stage.weights(0, below.width)}
          .run();
      end -= network_->layer(i).size();
      Eigen::Map<Matrix<Scalar>>(end, stage.width, below.width + 1) +=
          stage.weights.topRows(stage.width);
      if (i > 0) {
        pass_down(i, slopes);
      }
    }
  }

  /// The derivatives of the loss by the inputs, after `backward`.
  [[nodiscard]] View input_slopes() {
    pass_down(0, stages_[1].slopes);
    return stages_[0].slopes_of(count_);
  }

 private:
  using Product = detail::PaddedProduct<Scalar>;
  using Flat = Eigen::Map<Eigen::Array<Scalar, Eigen::Dynamic, 1>>;

  /// The inputs, or a layer's outputs, padded to whole vectors.
  struct Stage {
    void resize(Index units, Index capacity) {
      width = units;
      values.setZero(detail::round_up(units, detail::padding_of<Scalar>), capacity);
      slopes = values;
    }
    View values_of(Index count) { return values.topLeftCorner(width, count); }
    View slopes_of(Index count) { return slopes.topLeftCorner(width, count); }

    Index width = 0;
    Matrix<Scalar> values;
    Matrix<Scalar> slopes;
    Matrix<Scalar> activations;  // apart from `values` where the layer adds to its input
    Matrix<Scalar> weights;
  };

  [[nodiscard]] Index checked(Index count) const {
    if (count < 0 || count > stages_[0].values.cols()) {
      detail::refuse("the batch has ", count, " samples; expected at most the capacity, ",
                     stages_[0].values.cols());
    }
    return count;
  }

  [[nodiscard]] Flat flat(Matrix<Scalar>& matrix) const {
    return {matrix.data(), matrix.rows() * count_};
  }

  /// The derivatives by the layer's weighted sums. A skip still needs those by its outputs.
  const Matrix<Scalar>& slopes_of_sums(Index layer) {
    Stage& stage = stages_[layer + 1];
    if (layer + 1 == network_->layers()) {
      return stage.slopes;
    }
    const Flat activations = flat(network_->skips(layer) ? stage.activations : stage.values);
    Matrix<Scalar>& result = network_->skips(layer) ? stage.activations : stage.slopes;
    if (network_->architecture().activation == Activation::tanh) {
      flat(result) = flat(stage.slopes) * (1 - activations.square());
      return result;
    }
    using P = detail::Packet<Scalar>;
    const Scalar* const slopes = stage.slopes.data();
    Scalar* const out = result.data();
    for (Index i = 0; i < activations.size(); i += P::lanes) {
      P::load(slopes + i).where_positive(P::load(&activations.coeffRef(i))).store(out + i);
    }
    return result;
  }

  void pass_down(Index layer, const Matrix<Scalar>& slopes) {
    Stage& below = stages_[layer];
    const Index units = stages_[layer + 1].width;
    Eigen::Map<Matrix<Scalar>> transposed(transposed_.data(), below.values.rows(), units);
    transposed.setZero();
    transposed.topRows(below.width) = network_->layer(layer).leftCols(below.width).transpose();
    Product{transposed.rows(), units,         count_,
            transposed.data(), slopes.data(), 1,
            slopes.rows(),     nullptr,       below.slopes.data()}
        .run();
    if (network_->skips(layer)) {
      flat(below.slopes) += flat(stages_[layer + 1].slopes);
    }
  }

  const Network<Scalar>* network_;
  std::vector<Stage> stages_;
  Vector<Scalar> transposed_;
  Index count_ = 0;
};

/// The network's outputs, with rows as samples.
template <Real Scalar>
Matrix<Scalar> predict(const Network<Scalar>& network, const Matrix<Scalar>& x) {
  if (x.cols() != network.inputs()) {
    detail::refuse("x has ", x.cols(), " columns; expected ", network.inputs(),
                   ", the inputs of the network");
  }
  const Index capacity = std::clamp<Index>(x.rows(), 1, 256);
  NetworkPass<Scalar> pass(network, capacity);
  Matrix<Scalar> y(x.rows(), network.outputs());
  for (Index first = 0; first < x.rows(); first += capacity) {
    const Index count = std::min(capacity, x.rows() - first);
    pass.inputs(count) = x.middleRows(first, count).transpose();
    y.middleRows(first, count) = pass.forward(count).transpose();
  }
  return y;
}

}  // namespace modcomb
