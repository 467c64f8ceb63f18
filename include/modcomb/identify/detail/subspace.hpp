#pragma once

// A first linear state-space model without iteration. The state is what the past tells of the
// future: future outputs are regressed on past inputs and outputs, and on future inputs, and the
// leading principal components of the past's share are the states. One more regression gives the
// matrices. This is the N4SID family (Van Overschee and De Moor, Automatica, 1994).

#include <algorithm>
#include <memory>
#include <modcomb/data/stretches.hpp>
#include <modcomb/data/trajectory.hpp>
#include <modcomb/learners/shallow_weights.hpp>
#include <modcomb/numerics/linalg/gram.hpp>
#include <modcomb/numerics/linalg/principal_axes.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

class Subspace {
 public:
  /// Past and future each hold `lags` means over `span` rows; a span above 1 suits a plant that is
  /// slow against its sampling. The recordings are standardised, and have no NaN.
  Subspace(std::shared_ptr<const std::vector<Trajectory>> recordings, Index lags, Index span)
      : recordings_(std::move(recordings)),
        inputs_(recordings_->front().inputs.cols()),
        outputs_(recordings_->front().states.cols()),
        lags_(lags),
        span_(span) {
    choose_instants(*recordings_);
    const Index past = lags * (inputs_ + outputs_);
    const Index regressors = past + lags * inputs_ + 1;
    Gram gram(regressors + lags * outputs_);
    for (const auto& [recording, k] : instants_) {
      double* row = write_past(*recording, k, gram.next());
      row = write_means(recording->inputs, k, row);
      *row++ = 1;
      write_means(recording->states, k, row);
    }
    const Eigen::MatrixXd sums = gram.matrix();
    const Eigen::MatrixXd forecast = regression_from(sums, regressors).topRows(past);
    const auto [axes, sizes] = principal_axes(matrix_product(
        forecast.transpose(), matrix_product(sums.topLeftCorner(past, past), forecast)));
    to_states_ = matrix_product(forecast, axes);
    for (Index i = 0; i < sizes.size(); ++i) {
      to_states_.col(i) *= std::sqrt(static_cast<double>(instants_.size()) /
                                     std::max(sizes(i), 1e-14 * sizes(0) + 1e-300));
    }
  }

  /// The highest order that it can give.
  [[nodiscard]] Index most_order() const { return instants_.empty() ? 0 : to_states_.cols(); }

  [[nodiscard]] ShallowWeights model(Index order) const {
    const Index features = 1 + order + inputs_;
    Gram gram(features + order + outputs_);
    Buffer past(to_states_.rows());
    const auto write_state = [&](const Trajectory& recording, Index k, double* row) {
      write_past(recording, k, past.data());
      for (Index i = 0; i < order; ++i) {
        *row++ = dot(past.data(), column_data(to_states_, i), to_states_.rows());
      }
      return row;
    };
    const auto write_row = [](const Eigen::MatrixXd& values, Index k, double* row) {
      for (Index i = 0; i < values.cols(); ++i) {
        *row++ = values(k, i);
      }
      return row;
    };
    for (const auto& [recording, k] : instants_) {
      double* row = gram.next();
      *row++ = 1;
      row = write_row(recording->inputs, k, write_state(*recording, k, row));
      write_row(recording->states, k, write_state(*recording, k + 1, row));
    }
    return {.readout = regression_from(gram.matrix(), features)};
  }

 private:
  /// Some thousands, spread evenly, are enough for a start.
  void choose_instants(const std::vector<Trajectory>& recordings) {
    const Index rows = total_rows(recordings);
    const Index reach = lags_ * span_;
    for (const Trajectory& recording : recordings) {
      for (Index k = reach; k + reach <= recording.states.rows(); k += 1 + rows / 4000) {
        instants_.emplace_back(&recording, k);
      }
    }
  }

  /// Writes the means of each column, from row `first` on. Returns the end of what it wrote.
  double* write_means(const Eigen::MatrixXd& values, Index first, double* row) const {
    for (Index i = 0; i < values.cols(); ++i) {
      for (Index lag = 0; lag < lags_; ++lag) {
        const double* const from = column_data(values, i) + first + lag * span_;
        *row++ = span_ == 1 ? *from : sum_of(from, span_) / static_cast<double>(span_);
      }
    }
    return row;
  }

  double* write_past(const Trajectory& recording, Index k, double* row) const {
    const Index first = k - lags_ * span_;
    return write_means(recording.states, first, write_means(recording.inputs, first, row));
  }

  std::shared_ptr<const std::vector<Trajectory>> recordings_;
  Index inputs_;
  Index outputs_;
  Index lags_;
  Index span_;
  std::vector<std::pair<const Trajectory*, Index>> instants_;
  Eigen::MatrixXd to_states_;  // from the past to states of variance 1, the most telling first
};

}  // namespace modcomb::detail
