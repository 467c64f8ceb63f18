#pragma once

#include <cmath>
#include <modcomb/combine/detail/sample_triangle.hpp>
#include <utility>

namespace modcomb {

struct StreamingOptions {
  /// A sample's squared error counts 1/e as much once this many more have come. Nothing is
  /// forgotten if it is infinite.
  double memory = detail::infinity;
};

/// Fits a model to samples that come in chunks, in memory that does not grow with their number.
/// It owns the model; `std::ref` lends one.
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
    if (detail::own_weights(model_).size() > 0) {
      detail::refuse(
          "the model has sample weights; in a stream, pass them to add with their chunk");
    }
    if constexpr (!Compressible<L>) {
      detail::check_needs_no_rows(detail::unwrap(model_).options());
    }
  }

  /// A chunk may have any number of rows. One that is refused changes nothing.
  void add(const Matrix<Scalar>& x, const Matrix<Scalar>& y, Eigen::VectorXd weights = {}) {
    add_chunk(x, detail::no_ends<Scalar>, y, std::move(weights));
  }

  /// What `make_samples` gives, under any time scheme.
  void add(const Samples& samples, Eigen::VectorXd weights = {}) {
    add_chunk(detail::in_precision<Scalar>(samples.x), detail::in_precision<Scalar>(samples.x_end),
              detail::in_precision<Scalar>(samples.y), std::move(weights));
  }

  /// Fits the model to all samples so far, at a cost that does not depend on their number. Returns
  /// a combiner's summary. More chunks may follow.
  auto fit() {
    detail::check_at_least("the number of samples added", samples_, 1);
    detail::check_positive("the sum of the weights", weight_);
    return detail::fit_triangle(model_, triangle_);
  }

  /// As of the last `fit`.
  [[nodiscard]] const detail::Unwrapped<L>& model() const { return detail::unwrap(model_); }
  [[nodiscard]] Index samples() const { return samples_; }

 private:
  void add_chunk(const Matrix<Scalar>& x, const Matrix<Scalar>& x_end, const Matrix<Scalar>& y,
                 Eigen::VectorXd weights) {
    const Index rows = x.rows();
    if (rows == 0 && y.rows() == 0) {
      return;
    }
    detail::check_weights(weights);
    detail::check_weight_count(weights, rows);
    if (std::isfinite(options_.memory)) {
      const Eigen::ArrayXd ages = Eigen::ArrayXd::LinSpaced(rows, static_cast<double>(rows - 1), 0);
      const Eigen::VectorXd faded = (-ages / options_.memory).max(-600).exp();
      weights = weights.size() > 0 ? weights.cwiseProduct(faded) : faded;
    }
    const detail::SampleTriangle chunk = detail::triangle_of(model_, x, x_end, y, weights);
    if (samples_ > 0) {
      detail::check_same_widths(chunk.widths, triangle_.widths, "in the chunks before");
    }
    triangle_.widths = chunk.widths;
    triangle_.rows *= std::exp(-static_cast<double>(rows) / (2 * options_.memory));
    triangle_.merge(chunk.rows);
    samples_ += rows;
    weight_ += weights.size() > 0 ? weights.sum() : static_cast<double>(rows);
  }

  L model_;
  StreamingOptions options_;
  detail::SampleTriangle triangle_;
  Index samples_ = 0;
  double weight_ = 0;
};

}  // namespace modcomb
