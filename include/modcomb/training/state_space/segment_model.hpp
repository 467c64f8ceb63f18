#pragma once

// A state-space model of `ShallowWeights` on a segment of a standardised recording: its errors, and
// their exact derivatives by the starting state and the weights. With s = [1, x, u],
//
//     [next x; y] = M s + W unit(V s),    S[k+1] = (A + W diag(unit') V) S[k] + direct terms,
//
// where S holds the derivatives of x. `refine` does the same for any learner, at several times the
// cost; the search of `identify` trains hundreds of these models.

#include <algorithm>
#include <cmath>
#include <modcomb/learners/shallow_weights.hpp>
#include <modcomb/numerics/linalg/gram.hpp>
#include <modcomb/numerics/linalg/tiles.hpp>
#include <modcomb/systems/segment.hpp>
#include <modcomb/training/state_space/prefilter.hpp>
#include <vector>

namespace modcomb::detail {

/// The number of values that were measured in a segment.
inline Index count_measured(const Segment& segment) {
  return count_measured(segment.recording->states.middleRows(segment.newest, segment.rows()));
}

/// How an error counts.
struct ErrorWeighting {
  Prefilter prefilter = {};
  /// The limits of each output, if any saturates. A prediction beyond a limit counts as lying on
  /// it.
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
        past_errors_(2 * outputs_),
        in_turn_(outputs_),
        seen_(outputs_) {}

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
  double squares(const Segment& segment, Eigen::MatrixXd* states = nullptr) {
    return with_best_instructions<short_bytes>([&]<int Bytes>() MODCOMB_DETAIL_INLINE {
      return this->sum_squares<Bytes>(segment, states);
    });
  }

  /// The state after the last segment that was run.
  [[nodiscard]] Eigen::VectorXd end_state() {
    return Eigen::VectorXd::Map(network_.sample(), order_);
  }

  /// With J the derivatives of the predictions by [start, weights], or by the start alone if
  /// `gradient` is that short, adds J'J to `gram` and J' errors to `gradient`. Where rows far
  /// outnumber the weights, J'J is taken from every `stride`th measurement.
  void linearise(const Segment& segment, Index stride, Gram& gram, Eigen::VectorXd& gradient) {
    prepare_slopes(gradient.size());
    with_best_instructions<short_bytes>([&]<int Bytes>() MODCOMB_DETAIL_INLINE {
      add_rows<Bytes>(segment, stride, gram, gradient);
    });
  }

 private:
  static constexpr double too_large = 1e30;
  static constexpr int tile_height = 3;  // in packets

  template <int Bytes>
  MODCOMB_DETAIL_INLINE double sum_squares(const Segment& segment, Eigen::MatrixXd* states) {
    begin(segment);
    double sum = 0;
    for (Index k = 0; k < segment.rows() && sum < too_large; ++k) {
      if (states != nullptr) {
        set_row(*states, k, network_.sample());
      }
      const double* const values = evaluate<Bytes>(segment, k);
      for (Index i = 0; i < outputs_; ++i) {
        const double error = filtered_error(segment, k, i, values[order_ + i]);
        sum += error * error;
      }
      std::copy_n(values, order_, network_.sample());
    }
    return sum < too_large ? sum : infinity;
  }

  template <int Bytes>
  MODCOMB_DETAIL_INLINE void add_rows(const Segment& segment, Index stride, Gram& gram,
                                      Eigen::VectorXd& gradient) {
    const Index width = gradient.size();
    const double root_of_stride = std::sqrt(static_cast<double>(stride));
    begin(segment);
    for (Index k = 0; k < segment.rows(); ++k) {
      const double* const values = evaluate<Bytes>(segment, k);
      propagate<Bytes>(width > order_);
      for (Index i = 0; i < outputs_; ++i) {
        if (std::isnan(segment.recording->states(segment.newest + k, i))) {
          in_turn_[i] = 0;
          continue;
        }
        const double* const slopes = filtered_slopes<Bytes>(i, values[order_ + i]);
        add<Bytes>(filtered_error(segment, k, i, values[order_ + i]), slopes, gradient.data(),
                   width);
        // The start shows mostly in the first measurements, so none of those is passed over.
        const Index earlier = seen_[i]++;
        if (const bool is_early = earlier < 32; is_early || earlier % stride == 0) {
          apply_rule<Bytes>(slopes, slopes, is_early ? 1 : root_of_stride, gram.next(), width,
                            scaled_first);
        }
      }
      std::copy_n(values, order_, network_.sample());
      slopes_.swap(next_slopes_);
    }
  }

  void begin(const Segment& segment) {
    std::copy_n(segment.start.data(), order_, network_.sample());
    std::ranges::fill(past_errors_, 0);
    std::ranges::fill(in_turn_, 0);
    std::ranges::fill(seen_, 0);
  }

  template <int Bytes>
  MODCOMB_DETAIL_INLINE const double* evaluate(const Segment& segment, Index k) {
    const Eigen::MatrixXd& inputs = segment.recording->inputs;
    for (Index i = 0; i < inputs.cols(); ++i) {
      network_.sample()[order_ + i] = inputs(segment.newest + k, i);
    }
    return network_.run_with<Packet<double, Bytes>>();
  }

  [[nodiscard]] double limited(Index i, double value) const {
    const std::vector<Interval>& limits = weighting_->limits;
    return limits.empty() ? value : std::clamp(value, limits[i].lower, limits[i].upper);
  }

  double filtered_error(const Segment& segment, Index k, Index i, double value) {
    const double measured = segment.recording->states(segment.newest + k, i);
    if (std::isnan(measured)) {
      in_turn_[i] = 0;  // the filter starts anew
      return 0;
    }
    const double error = measured - limited(i, value);
    const auto [now, last, earlier] = weighting_->prefilter.taps(in_turn_[i]++);
    double* const past = &past_errors_[2 * i];
    const double filtered = now * error + last * past[0] + earlier * past[1];
    past[1] = std::exchange(past[0], error);
    return filtered;
  }

  template <int Bytes>
  MODCOMB_DETAIL_INLINE const double* filtered_slopes(Index i, double value) {
    using P = Packet<double, Bytes>;
    const Index length = slopes_.rows();
    double* const slopes = column_data(next_slopes_, order_ + i);
    if (limited(i, value) != value) {
      std::fill_n(slopes, length, 0.0);
    }
    if (weighting_->prefilter.is_on()) {
      const Index k = in_turn_[i];
      const auto [now, last, earlier] = weighting_->prefilter.taps(k);
      const double* const later = column_data(past_slopes_, 2 * i + 1 - k % 2);
      double* const oldest = column_data(past_slopes_, 2 * i + k % 2);
      for (Index j = 0; j < length; j += P::lanes) {
        const P own = P::load(slopes + j);
        (P::filled(now) * own)
            .plus(P::filled(last), P::load(later + j))
            .plus(P::filled(earlier), P::load(oldest + j))
            .store(slopes + j);
        own.store(oldest + j);
      }
    }
    return slopes;
  }

  void prepare_slopes(Index width) {
    constexpr Index padding = padding_of<double, short_bytes>;
    const Index rows = weights_->outputs();
    const Index units = weights_->units();
    const Index padded_units = round_up(units, padding);
    // The last packet of the direct terms may reach beyond the weights.
    const Index length = width + (width > order_ ? padded_units - units : 0);
    direct_ = next_slopes_ = slopes_ =
        Eigen::MatrixXd::Zero(round_up(length, tile_height * padding), rows);
    past_slopes_ = Eigen::MatrixXd::Zero(slopes_.rows(), 2 * outputs_);
    // The step's Jacobian by x, transposed, is [A', V'] times [I; diag(unit') W'].
    by_states_ = Eigen::MatrixXd::Zero(round_up(order_, padding), units);
    linear_ = jacobian_ = Eigen::MatrixXd::Zero(by_states_.rows(), rows);
    by_arguments_ = outer_ = Eigen::MatrixXd::Zero(padded_units, rows);
    set_block(outer_, 0, 0, weights_->readout.middleRows(weights_->readout.rows() - units, units));
    set_block(linear_, 0, 0, weights_->readout.middleRows(1, order_));
    for (Index i = 0; i < order_; ++i) {
      slopes_(i, i) = 1;
      for (Index j = 0; j < units; ++j) {
        by_states_(i, j) = weights_->hidden(j, 1 + i);
      }
    }
  }

  /// Steps from the derivatives of x to those of [next x; y].
  template <int Bytes>
  MODCOMB_DETAIL_INLINE void propagate(bool by_weights) {
    using P = Packet<double, Bytes>;
    const Index rows = weights_->outputs();
    const Index units = weights_->units();
    const Index count = weights_->readout.rows();
    const Index arguments = by_weights ? weights_->hidden.cols() : 0;
    const double* const features = network_.features();
    for (Index row = 0; row < rows; ++row) {
      double* const direct = column_data(direct_, row) + order_;
      if (by_weights) {
        apply_rule<Bytes>(features, features, 1.0, direct + row * count, count, scaled_first);
      }
      // The last packet goes first, so that the others overwrite what it spills over.
      for (Index j = outer_.rows() - P::lanes; j >= 0; j -= P::lanes) {
        const P slopes = P::load(network_.slopes() + j) * P::load(column_data(outer_, row) + j);
        slopes.store(column_data(by_arguments_, row) + j);
        for (Index i = 0; i < arguments && j < units; ++i) {
          (slopes * P::filled(features[i])).store(direct + rows * count + i * units + j);
        }
      }
    }
    if (units > 0) {
      set_sum<P, 1>(linear_, by_states_, by_arguments_, units, jacobian_);
    }
    set_sum<P, tile_height>(direct_, slopes_, units > 0 ? jacobian_ : linear_, order_,
                            next_slopes_);
  }

  /// result = start + left * right, over the first `depth` columns of `left`. There are at least
  /// two columns, and they are taken two to four at a time, since one alone would leave the
  /// processor idle.
  template <class P, int Height>
  MODCOMB_DETAIL_INLINE static void set_sum(const Eigen::MatrixXd& start,
                                            const Eigen::MatrixXd& left,
                                            const Eigen::MatrixXd& right, Index depth,
                                            Eigen::MatrixXd& result) {
    const Index rows = start.rows();
    const Factors<double> factors{left.data(), rows, right.data(), 1, right.rows(), depth};
    const auto set_columns = [&]<int Width>(Index column) MODCOMB_DETAIL_INLINE {
      const double* const from = column_data(start, column);
      double* const to = column_data(result, column);
      for (Index row = 0; row < rows; row += Height * P::lanes) {
        Tile<P, Height, Width> tile;
        tile.load(from + row, rows);
        tile.add_product(factors, row, column);
        tile.store(to + row, rows);
      }
      return column + Width;
    };
    for (Index column = 0; column < start.cols();) {
      const Index remaining = start.cols() - column;
      if (remaining == 2) {
        column = set_columns.template operator()<2>(column);
      } else if (remaining == 4 || remaining > 6) {
        column = set_columns.template operator()<4>(column);
      } else {
        column = set_columns.template operator()<3>(column);
      }
    }
  }

  /// `add_scaled`, inlined for these short arrays.
  template <int Bytes>
  MODCOMB_DETAIL_INLINE static void add(double factor, const double* x, double* y, Index count) {
    apply_rule<Bytes>(y, x, factor, y, count, scaled_sum);
  }

  const ShallowWeights* weights_;
  const ErrorWeighting* weighting_;
  ShallowAtSample network_;
  Index order_;
  Index outputs_;
  Buffer past_errors_;           // two for each output, the later first
  Columns in_turn_;              // each output's measurements since its last missing one
  Columns seen_;                 // each output's measurements so far
  Eigen::MatrixXd past_slopes_;  // two columns for each output, which take turns

  // These have a column for each entry of [next x; y], and hold its derivatives
  Eigen::MatrixXd slopes_;        // by the start and the weights, at the row before
  Eigen::MatrixXd next_slopes_;   // the same at this row
  Eigen::MatrixXd direct_;        // by the weights, with x held fixed
  Eigen::MatrixXd jacobian_;      // by x
  Eigen::MatrixXd linear_;        // by x, with the units held fixed
  Eigen::MatrixXd outer_;         // by the units
  Eigen::MatrixXd by_arguments_;  // by the units' arguments

  Eigen::MatrixXd by_states_;  // the derivatives of those arguments by x
};

}  // namespace modcomb::detail
