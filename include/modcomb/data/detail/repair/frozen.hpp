#pragma once

// Finds stretches in which a sensor was stuck. A plant at rest, a coarse sensor and a saturated one
// also repeat a value, but they slow down before it, or stay at an end of their range.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/data/detail/repair/signal.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail::repair {

class FrozenSearch {
 public:
  /// The log must outlive it.
  FrozenSearch(Log& log, Index column) : log_(&log), column_(column), signal_(log, column) {
    const Values changes = positive_among(signal_.moves);
    large_move_ = quantile(changes, 0.9);
    extreme_counts_ = {std::ranges::count(signal_.values, signal_.range.lower),
                       std::ranges::count(signal_.values, signal_.range.upper)};
    Values waits;
    for (Index i = 0, last = 0; i < signal_.size(); ++i) {
      if (signal_.moves[i] > 0) {
        waits.push_back(static_cast<double>(i - std::exchange(last, i)));
      }
    }
    usual_wait_ = std::max<Index>(1, std::llround(quantile(waits, 0.5)));
    for (Index i = log.outputs(); i < log.columns(); ++i) {
      const Signal input(log, i);
      input_ranges_.push_back(input.range.upper - input.range.lower);
    }
    has_own_noise_ = has_own_noise();
  }

  void leave_out() {
    std::vector<Span> repeats = spans_where(
        {1, signal_.size()}, [&](Index i) { return signal_.values[i] == signal_.values[i - 1]; });
    std::erase_if(repeats, [&](Span span) { return span.size() <= usual_wait_; });
    for (const Span span : repeats) {
      const Span all{span.begin - 1, span.end};
      if (span.size() < 6 + 6 * usual_wait_ || !is_frozen(all, repeats.size() <= 3)) {
        continue;
      }
      // The first of these values is still a measurement, unless the sensor leapt to it.
      const Span rows = signal_.rows_of(signal_.moves[all.begin] > large_move_ ? all : span);
      const bool has_stopped_logger = !input_ranges_.empty() && input_travel(rows) == 0;
      log_->leave_out(FindingKind::frozen, column_, rows,
                      text("is stuck at ", signal_.values[span.begin]));
      for (Index i = log_->outputs(); has_stopped_logger && i < log_->columns(); ++i) {
        log_->leave_out(FindingKind::frozen, i, rows,
                        text("stands still with ", log_->names[column_]));
      }
    }
  }

 private:
  static constexpr Index neighbours = 20;

  [[nodiscard]] bool is_frozen(Span span, bool is_rare) const {
    const double value = signal_.values[span.begin];
    const Index reach = neighbours * usual_wait_;
    const Span before{std::max<Index>(span.begin - reach, 0), span.begin};
    const Span after{std::min(span.end + 1, signal_.size()),
                     std::min(span.end + 1 + reach, signal_.size())};
    const bool is_first = 2 * before.size() < reach;
    const bool is_last = 2 * after.size() < reach;
    if ((is_first && is_last) || !(is_first || is_lively(before)) ||
        !(is_last || is_lively(after))) {
      return false;
    }
    const bool is_driven = input_ranges_.empty() || input_travel(signal_.rows_of(span)) > 0.2;
    const bool is_extreme = value == signal_.range.lower || value == signal_.range.upper;
    if (is_extreme && extreme_counts_[value == signal_.range.upper ? 1 : 0] > span.size()) {
      return false;  // it comes back to this limit
    }
    // A stuck sensor catches up in one leap, which a real signal has no reason to make.
    const double leap = span.end < signal_.size() ? signal_.moves[span.end] : 0;
    if (leap > 2 * large_move_ && leap > 3 * quantile(signal_.moves_around(span, reach), 0.9) &&
        (is_driven || !is_first) && !(is_extreme && follows_input(span.end))) {
      return true;
    }
    if (is_extreme || value == 0) {  // zero is what a dead band gives
      return false;
    }
    if (is_driven && (has_own_noise_ || is_noisy(is_first ? after : before))) {
      return true;
    }
    // A smooth signal that stops often has friction or backlash. One whose inputs are still may be
    // at rest, unless its sensor has noise even then.
    return is_rare && !is_first && stops_dead(span) && (is_driven || has_own_noise_);
  }

  /// Whether the value changes nearly as often as it usually does, and by more than its last digit.
  [[nodiscard]] bool is_lively(Span span) const {
    const Values changes = positive_among(signal_.moves_in(span.begin, span.end));
    return 10 * std::ssize(changes) * usual_wait_ >= 7 * span.size() &&
           quantile(changes, 0.5) > 1.5 * signal_.resolution;
  }

  /// Whether it turns about as often as noise would, which does so at two steps in three.
  [[nodiscard]] bool is_noisy(Span span) const {
    Index turns = 0;
    double direction = 0;
    for (Index i = span.begin + 1; i < span.end; ++i) {
      if (const double move = signal_.values[i] - signal_.values[i - 1]; move != 0) {
        turns += move * std::exchange(direction, move) < 0 ? 1 : 0;
      }
    }
    return 3 * turns * usual_wait_ >= span.size();
  }

  [[nodiscard]] bool has_calm_inputs(Span span) const {
    const Span rows = signal_.rows_of(span);
    Index changes = 0;
    for (Index row = rows.begin + 1; row < rows.end; ++row) {
      changes += input_travel({row - 1, row + 1}) > 0 ? 1 : 0;
    }
    return 8 * changes < rows.size();
  }

  /// Whether there is some stretch in which it is noisy although the inputs are calm.
  [[nodiscard]] bool has_own_noise() const {
    const Index reach = neighbours * usual_wait_;
    for (Span span{0, reach}; span.end <= signal_.size(); span = {span.end, span.end + reach}) {
      if (is_noisy(span) && is_lively(span) && has_calm_inputs(span)) {
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] bool stops_dead(Span span) const {
    return quantile(signal_.moves_in(span.begin - 4 * usual_wait_, span.begin), 1) >
           0.03 * large_move_;
  }

  [[nodiscard]] bool follows_input(Index i) const {
    return input_travel({std::max<Index>(signal_.rows[i] - 4, 0), signal_.rows[i] + 1}) > 0.2;
  }

  /// The largest share of its range that an input covers in these rows.
  [[nodiscard]] double input_travel(Span rows) const {
    double travel = 0;
    for (Index i = log_->outputs(); const double range : input_ranges_) {
      Interval seen{infinity, -infinity};
      for (const double value : log_->column(i++).subspan(rows.begin, rows.size())) {
        seen = {std::fmin(seen.lower, value), std::fmax(seen.upper, value)};
      }
      travel = range > 0 ? std::max(travel, (seen.upper - seen.lower) / range) : travel;
    }
    return travel;
  }

  Log* log_;
  Index column_;
  Signal signal_;
  double large_move_ = 0;
  Index usual_wait_ = 1;                   // from one change to the next; more for a coarse sensor
  std::array<Index, 2> extreme_counts_{};  // of the least value, and of the largest
  bool has_own_noise_ = false;
  Values input_ranges_;
};

}  // namespace modcomb::detail::repair
