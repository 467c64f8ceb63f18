#pragma once

// A linear regression of an output on earlier rows, fitted to the rows at which all are known.

#include <cmath>
#include <modcomb/data/detail/repair/log.hpp>
#include <modcomb/data/lag_regression.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::repair {

class KnownRegression {
 public:
  /// `terms` ends with the target, and none reaches back by more than `history` rows.
  KnownRegression(const std::vector<Trajectory>& recordings, std::vector<Lagged> terms,
                  Index history)
      : terms_(std::move(terms)), history_(history) {
    for (const Lagged& term : terms_) {
      const bool is_new = ranges_.empty() || term.column != (&term - 1)->column ||
                          term.is_input != (&term - 1)->is_input;
      ranges_.push_back(is_new ? usual_range(recordings, term) : ranges_.back());
    }
    const Index count = std::ssize(terms_);
    Gram gram(1 + count);
    Values sample(1 + count);
    for (const Trajectory& recording : recordings) {
      for (Index row = history; row < recording.states.rows(); ++row) {
        if (fill(recording, row, sample)) {
          std::ranges::copy(sample, gram.next());
          ++rows_;
        }
      }
    }
    const Eigen::MatrixXd sums = gram.matrix();
    const Eigen::MatrixXd weights = regression_from(sums, count);
    squares_ = sums(count, count) - dot(weights.data(), column_data(sums, count), count);
    weights_.assign(weights.data(), weights.data() + count);
    weights_.push_back(-1);
  }

  [[nodiscard]] bool is_reliable() const { return rows_ >= 5 * std::ssize(terms_); }
  [[nodiscard]] Index rows() const { return rows_; }

  /// The mean square of `error` on the rows that it was fitted to.
  [[nodiscard]] double variance() const { return std::abs(squares_) / static_cast<double>(rows_); }

  /// The prediction less the target, in units of its usual range; NaN where that is unknown.
  [[nodiscard]] double error(const Trajectory& recording, Index row) const {
    Values sample(weights_.size());
    return row >= history_ && row < recording.states.rows() && fill(recording, row, sample)
               ? dot(sample.data(), weights_.data(), std::ssize(sample))
               : missing;
  }

 private:
  static Interval usual_range(const std::vector<Trajectory>& recordings, Lagged term) {
    Values known;
    for (const Trajectory& recording : recordings) {
      for (Index row = 0; row < recording.states.rows(); ++row) {
        if (const double value = term.at(recording, row); !std::isnan(value)) {
          known.push_back(value);
        }
      }
    }
    const Interval range{quantile(known, 0.01), quantile(known, 0.99)};
    return range.upper > range.lower
               ? range
               : Interval{range.lower, range.lower + 1 + std::abs(range.lower)};
  }

  /// Writes 1 and the scaled terms, and returns whether all are known.
  bool fill(const Trajectory& recording, Index row, Values& sample) const {
    sample[0] = 1;
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      sample[1 + i] =
          (terms_[i].at(recording, row) - ranges_[i].lower) / (ranges_[i].upper - ranges_[i].lower);
      if (std::isnan(sample[1 + i])) {
        return false;
      }
    }
    return true;
  }

  std::vector<Lagged> terms_;
  Index history_;
  std::vector<Interval> ranges_;  // of each term, by which it is scaled
  Values weights_;
  double squares_ = 0;
  Index rows_ = 0;
};

}  // namespace modcomb::detail::repair
