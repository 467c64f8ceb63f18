#pragma once

// Fits to more samples than the memory holds, or to samples that keep coming.

#include <algorithm>
#include <cmath>
#include <modcomb/combine/sample_triangle.hpp>
#include <utility>

namespace modcomb {

/// A model that needs of its samples only their inner products: any least-squares learner, or a
/// combiner of such, nested to any depth.
template <class L>
concept FitsInOnePass = Compressible<L>;

struct StreamingOptions {
  /// A sample's squared error counts 1/e as much once this many more have come. Nothing is
  /// forgotten if it is infinite.
  double memory = detail::infinity;
};

/// Fits a model to samples that come in chunks, in memory that does not grow with their number.
/// It owns the model; `std::ref` lends one. It refuses a model with sample weights of its own, or
/// with a stopping criterion that measures single rows.
template <FitsInOnePass L>
class StreamingFit {
 public:
  using Scalar = ScalarOf<L>;

  explicit StreamingFit(L model, StreamingOptions options = {})
      : model_(std::move(model)), options_(options) {
    if (!(options.memory > 0)) {
      detail::refuse("options.memory is ", options.memory,
                     "; expected a number of samples above 0");
    }
    if (detail::sample_weights(model_).size() > 0) {
      detail::refuse(
          "the model has sample weights; in a stream, pass them to add with their chunk");
    }
    detail::check_needs_no_rows(model_);
  }

  /// A chunk may have any number of rows. One that is refused changes nothing.
  void add(const Matrix<Scalar>& x, const Matrix<Scalar>& y, Eigen::VectorXd weights = {}) {
    add_chunk(std::max(x.rows(), y.rows()), std::move(weights),
              [&](const Eigen::VectorXd& all) { return detail::triangle_of(model_, x, y, all); });
  }

  /// What `make_samples` gives, under any time scheme.
  void add(const Samples& samples, Eigen::VectorXd weights = {}) {
    const Matrix<Scalar>& x = detail::in_precision<Scalar>(samples.x);
    const Matrix<Scalar>& y = detail::in_precision<Scalar>(samples.y);
    if (samples.x_end.rows() == 0) {
      return add(x, y, std::move(weights));
    }
    add_chunk(std::max(x.rows(), y.rows()), std::move(weights), [&](const Eigen::VectorXd& all) {
      return detail::triangle_over_step(model_, x, detail::in_precision<Scalar>(samples.x_end), y,
                                        all);
    });
  }

  /// Fits the model to all samples so far, at a cost that does not depend on their number. Returns
  /// a combiner's summary. More chunks may follow.
  auto fit() {
    detail::check_at_least("the number of samples added", samples_, 1);
    detail::check_positive("the sum of the weights", weight_);
    return detail::fit_triangle(model_, triangle_);
  }

  /// The model as of the last `fit`.
  [[nodiscard]] const detail::Unwrapped<L>& model() const { return detail::unwrap(model_); }
  [[nodiscard]] Index samples() const { return samples_; }

 private:
  /// `compress(weights)` gives the chunk's triangle.
  template <class Compress>
  void add_chunk(Index rows, Eigen::VectorXd weights, const Compress& compress) {
    if (rows == 0) {
      return;
    }
    detail::check_weights(weights);
    detail::check_weight_count(weights, rows);
    if (std::isfinite(options_.memory)) {
      weights = weights.size() > 0 ? std::move(weights) : Eigen::VectorXd::Ones(rows);
      for (Index row = 0; row < rows; ++row) {
        const auto age = static_cast<double>(rows - 1 - row);
        weights(row) *= std::exp(std::max(-age / options_.memory, -600.0));  // no subnormals
      }
    }
    const detail::SampleTriangle chunk = compress(weights);
    if (samples_ > 0) {
      detail::check_same_widths(chunk.widths, triangle_.widths, "in the chunks before");
    }
    triangle_.widths = chunk.widths;
    triangle_.rows *= std::exp(-static_cast<double>(rows) / (2 * options_.memory));
    triangle_.merge(chunk.rows);
    samples_ += rows;
    weight_ +=
        weights.size() > 0 ? detail::sum_of(weights.data(), rows) : static_cast<double>(rows);
  }

  L model_;
  StreamingOptions options_;
  detail::SampleTriangle triangle_;
  Index samples_ = 0;
  double weight_ = 0;
};

}  // namespace modcomb
