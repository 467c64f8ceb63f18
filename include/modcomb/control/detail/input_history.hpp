#pragma once

// The inputs of the last rows, for a system with dead time.

#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/systems/dead_times.hpp>
#include <utility>

namespace modcomb::detail {

/// A ring, so that a new row moves no other. After construction it allocates nothing.
class InputHistory {
 public:
  /// `dead_times` may be empty.
  InputHistory(Index inputs, Columns dead_times)
      : dead_times_(std::move(dead_times)),
        rows_(Eigen::MatrixXd::Zero(longest_of(dead_times_) + 1, inputs)) {
    dead_times_.resize(inputs);
  }

  [[nodiscard]] Index dead_time(Index input) const { return dead_times_[input]; }

  /// Takes the inputs to have always had these values.
  void fill(const double* inputs) {
    for (Index row = 0; row < rows_.rows(); ++row) {
      set_row(rows_, row, inputs);
    }
  }

  void push(const double* inputs) {
    newest_ = (newest_ + 1) % rows_.rows();
    set_row(rows_, newest_, inputs);
  }

  /// The newest row is 1 row ago, and `ago` is at most the longest dead time.
  [[nodiscard]] double past(Index input, Index ago) const {
    return rows_((newest_ + 1 - ago + rows_.rows()) % rows_.rows(), input);
  }

  /// Replaces this row's inputs by those that act in it.
  void delay(double* inputs) const {
    for (Index i = 0; i < rows_.cols(); ++i) {
      inputs[i] = dead_times_[i] > 0 ? past(i, dead_times_[i]) : inputs[i];
    }
  }

 private:
  Columns dead_times_;
  Eigen::MatrixXd rows_;
  Index newest_ = 0;
};

}  // namespace modcomb::detail
