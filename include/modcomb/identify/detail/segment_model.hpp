#pragma once

// A state-space model of `ShallowWeights` on a stretch of a recording: its errors, and their exact
// derivatives by the starting state and the weights. With s = [1, x, u],
//
//     [next x; y] = M s + W unit(V s),    S[k+1] = (A + W diag(unit') V) S[k] + direct terms,
//
// where S holds the derivatives of x. `refine` does the same for any learner, at several times the
// cost; the race of `identify` trains hundreds of these models.

#include <algorithm>
#include <cmath>
#include <modcomb/detail/linalg/gram.hpp>
#include <modcomb/dynamics/trajectory.hpp>
#include <modcomb/identify/detail/prefilter.hpp>
#include <modcomb/learners/detail/shallow_weights.hpp>
#include <vector>

namespace modcomb::detail {

/// Rows of a standardised recording, and the state at the first of them.
struct Stretch {
  const Trajectory* recording = nullptr;
  Index first = 0;
  Index rows = 0;
  Eigen::VectorXd start = {};
};

/// How an error counts.
struct ErrorWeighting {
  Prefilter prefilter = {};
  /// Of each output, if any saturates. A prediction beyond a limit counts as lying on it.
  std::vector<Interval> limits = {};
};

class SegmentModel {
 public:
  /// Both arguments must outlive it.
  SegmentModel(const ShallowWeights& weights, Index order, const ErrorWeighting& weighting)
      : weights_(&weights),
        weighting_(&weighting),
        network_(weights),
        order_(order),
        outputs_(weights.outputs() - order),
        past_errors_(2 * outputs_) {}

  [[nodiscard]] Index outputs() const { return outputs_; }

  /// Seconds of a usual core for a row: of a run, and of one that carries `width` derivatives.
  [[nodiscard]] double run_cost() const {
    return 1e-9 * (22 + 0.14 * static_cast<double>(weights_->size()));
  }
  [[nodiscard]] double slopes_cost(Index width, Index stride) const {
    const auto rows = static_cast<double>(weights_->outputs());
    const auto columns = static_cast<double>(width);
    return 2 * run_cost() +
           1e-9 * (rows * (12 + 0.4 * static_cast<double>(weights_->hidden.size())) +
                   0.055 * rows * static_cast<double>(order_) * columns +
                   static_cast<double>(outputs_) * columns *
                       (0.3 + 0.028 * columns / static_cast<double>(stride)));
  }

  /// The sum of squared errors, or infinity. If `states` is given, it gets a row for each row.
  double squares(const Stretch& stretch, Eigen::MatrixXd* states = nullptr) {
    begin(stretch);
    double sum = 0;
    for (Index k = 0; k < stretch.rows && sum < too_large; ++k) {
      if (states != nullptr) {
        set_row(*states, k, network_.sample());
      }
      const double* const values = evaluate(stretch, k);
      for (Index i = 0; i < outputs_; ++i) {
        const double error = filtered_error(stretch, k, i, values[order_ + i]);
        sum += error * error;
      }
      std::copy_n(values, order_, network_.sample());
    }
    return sum < too_large ? sum : infinity;
  }

  /// The state after the last stretch that was run.
  [[nodiscard]] Eigen::VectorXd end_state() { return vector_of(network_.sample(), order_); }

  /// With J the derivatives of the predictions by [start, weights], or by the start alone if
  /// `gradient` is that short, adds J'J to `gram` and J' errors to `gradient`. Where rows far
  /// outnumber the weights, J'J is taken from every `stride`th one.
  void linearise(const Stretch& stretch, Index stride, Gram& gram, Eigen::VectorXd& gradient) {
    const Index width = gradient.size();
    prepare_slopes(width);
    begin(stretch);
    for (Index k = 0; k < stretch.rows; ++k) {
      const double* const values = evaluate(stretch, k);
      propagate(width > order_);
      // The start shows mostly in the first rows, so none of those is passed over.
      const bool is_early = k < 32;
      for (Index i = 0; i < outputs_; ++i) {
        double* const slopes = filtered_slopes(k, i, values[order_ + i], width);
        add_scaled(filtered_error(stretch, k, i, values[order_ + i]), slopes, gradient.data(),
                   width);
        if (is_early || k % stride == 0) {
          set_scaled(is_early ? 1 : std::sqrt(static_cast<double>(stride)), slopes, gram.next(),
                     width);
        }
      }
      std::copy_n(values, order_, network_.sample());
      slopes_.swap(next_slopes_);
    }
  }

 private:
  static constexpr double too_large = 1e30;

  void begin(const Stretch& stretch) {
    std::copy_n(stretch.start.data(), order_, network_.sample());
    std::ranges::fill(past_errors_, 0);
  }

  EIGEN_ALWAYS_INLINE const double* evaluate(const Stretch& stretch, Index k) {
    const Eigen::MatrixXd& inputs = stretch.recording->inputs;
    for (Index i = 0; i < inputs.cols(); ++i) {
      network_.sample()[order_ + i] = inputs(stretch.first + k, i);
    }
    return network_.run();
  }

  [[nodiscard]] double limited(Index i, double value) const {
    const std::vector<Interval>& limits = weighting_->limits;
    return limits.empty() ? value : std::clamp(value, limits[i].lower, limits[i].upper);
  }

  double filtered_error(const Stretch& stretch, Index k, Index i, double value) {
    const double error = stretch.recording->states(stretch.first + k, i) - limited(i, value);
    const auto [now, last, earlier] = weighting_->prefilter.taps(k);
    double* const past = &past_errors_[2 * i];
    const double filtered = now * error + last * past[0] + earlier * past[1];
    past[1] = std::exchange(past[0], error);
    return filtered;
  }

  double* filtered_slopes(Index k, Index i, double value, Index width) {
    double* const slopes = column_data(next_slopes_, order_ + i);
    if (limited(i, value) != value) {
      std::fill_n(slopes, width, 0.0);
    }
    if (!weighting_->prefilter.is_on()) {
      return slopes;
    }
    const auto [now, last, earlier] = weighting_->prefilter.taps(k);
    double* const filtered = column_data(past_slopes_, 2 * outputs_);
    double* const oldest = column_data(past_slopes_, 2 * i + k % 2);
    set_scaled(now, slopes, filtered, width);
    add(last, column_data(past_slopes_, 2 * i + 1 - k % 2), filtered, width);
    add(earlier, oldest, filtered, width);
    std::copy_n(slopes, width, oldest);
    return filtered;
  }

  void prepare_slopes(Index width) {
    const Index rows = weights_->outputs();
    const Index units = weights_->units();
    next_slopes_ = slopes_ = zero_matrix(round_up(width, lanes_of<double>), rows);
    past_slopes_ = zero_matrix(slopes_.rows(), 2 * outputs_ + 1);
    // The step's Jacobian by x, transposed, is [A', V'] times [I; diag(unit') W'].
    by_states_ = zero_matrix(round_up(order_, lanes_of<double>), units);
    linear_ = jacobian_ = zero_matrix(by_states_.rows(), rows);
    pulls_.resize(units, rows);
    for (Index i = 0; i < order_; ++i) {
      slopes_(i, i) = 1;
      for (Index j = 0; j < units; ++j) {
        by_states_(i, j) = weights_->hidden(j, 1 + i);
      }
      for (Index row = 0; row < rows; ++row) {
        jacobian_(i, row) = linear_(i, row) = weights_->readout(1 + i, row);
      }
    }
  }

  /// From the derivatives of x to those of [next x; y].
  void propagate(bool by_weights) {
    const Index rows = weights_->outputs();
    const Index units = weights_->units();
    const Index features = weights_->readout.rows();
    if (units > 0) {
      for (Index row = 0; row < rows; ++row) {
        const double* const outer = column_data(weights_->readout, row) + (features - units);
        for (Index j = 0; j < units; ++j) {
          pulls_(j, row) = network_.slopes()[j] * outer[j];
        }
      }
      PaddedProduct<double>{jacobian_.rows(), units, rows,  by_states_.data(),
                            pulls_.data(),    1,     units, nullptr,
                            jacobian_.data()}
          .run();
      add(1, linear_.data(), jacobian_.data(), jacobian_.size());
    }
    PaddedProduct<double>{slopes_.rows(),   order_,           rows,
                          slopes_.data(),   jacobian_.data(), 1,
                          jacobian_.rows(), nullptr,          next_slopes_.data()}
        .run();
    for (Index row = 0; by_weights && row < rows; ++row) {
      double* const slopes = column_data(next_slopes_, row) + order_;
      add(1, network_.features(), slopes + row * features, features);
      for (Index i = 0; units > 0 && i < weights_->hidden.cols(); ++i) {
        add(network_.features()[i], column_data(pulls_, row), slopes + rows * features + i * units,
            units);
      }
    }
  }

  /// `add_scaled`, inlined for these short arrays.
  static EIGEN_ALWAYS_INLINE void add(double factor, const double* x, double* y, Index count) {
    update_each(x, y, count, factor,
                [](auto from, auto to, auto by) { return simd::pmadd(by, from, to); });
  }

  const ShallowWeights* weights_;
  const ErrorWeighting* weighting_;
  ShallowAtSample network_;
  Index order_;
  Index outputs_;
  Buffer past_errors_;           // two for each output, the later first
  Eigen::MatrixXd past_slopes_;  // two columns for each output in turns, and one to work in
  Eigen::MatrixXd slopes_;       // a column for each state
  Eigen::MatrixXd next_slopes_;
  Eigen::MatrixXd by_states_;
  Eigen::MatrixXd linear_;
  Eigen::MatrixXd jacobian_;
  Eigen::MatrixXd pulls_;
};

}  // namespace modcomb::detail
