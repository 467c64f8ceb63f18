#pragma once

// Tells a real event from a fault that looks like it, by whether inputs and outputs agree on it.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/known_regression.hpp>
#include <modcomb/data/detail/repair/signal.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace modcomb::detail::repair {

/// For each column of a log, the stretches of rows whose values may be faults.
using Suspects = std::vector<std::vector<Span>>;

inline Log without(Log log, const Suspects& suspects) {
  for (Index i = 0; i < log.columns(); ++i) {
    for (const Span rows : suspects[i]) {
      log.erase(i, rows);
    }
  }
  return log;
}

/// Regresses each output on its own past and that of the inputs, on the rows without suspects. A
/// suspect is real if the regression errs unusually much with the previous value held in its place,
/// and less than half as much with the suspect itself. The two are compared by the running sums of
/// their errors, since data with slow inputs determine a step response far better than its slope.
class ResponseCheck {
 public:
  /// The log must outlive it.
  ResponseCheck(const Log& log, const Suspects& suspects)
      : log_(&log), trial_(without(log, suspects)), regressions_(log.outputs()) {
    // The regression needs several rows for each term, and its cost grows with their square.
    const Index inputs = std::max<Index>(log.values.inputs.cols(), 1);
    input_lags_ = std::clamp<Index>(std::min<Index>(log.rows() / 12, 100) / inputs, 1, 50);
    constexpr Index stretch = 2000;  // a long log is sampled in ten such stretches
    for (Index first = 0; first < log.rows(); first += std::max(stretch, log.rows() / 10)) {
      training_.push_back(rows_of(trial_.values, first, std::min(first + stretch, log.rows())));
    }
    trial_.values.states = log.values.states;
  }

  [[nodiscard]] bool confirms(Index column, Span rows) {
    if (column < log_->outputs()) {
      return explains(column, column, rows, own_lags);
    }
    for (Index output = 0; output < log_->outputs(); ++output) {
      if (explains(output, column, rows, input_lags_)) {
        return true;
      }
    }
    return false;
  }

 private:
  static constexpr Index own_lags = 4;

  struct RunningErrors {
    void add(double error) {
      count += 1;
      squares += error * error;
      sum += error;
      squared_sums += sum * sum;
    }

    double count = 0;
    double squares = 0;
    double sum = 0;
    double squared_sums = 0;
  };

  const KnownRegression& regression_of(Index output) {
    std::optional<KnownRegression>& regression = regressions_[output];
    if (!regression) {
      std::vector<Lagged> terms;
      add_lags(terms, true, log_->values.inputs.cols(), 0, input_lags_);
      for (Index lag = own_lags; lag >= 0; --lag) {
        terms.push_back({false, output, lag});
      }
      regression.emplace(training_, std::move(terms), std::max(input_lags_, own_lags));
    }
    return *regression;
  }

  /// `reach` is the number of later rows whose prediction reads the suspect.
  bool explains(Index output, Index column, Span rows, Index reach) {
    const KnownRegression& regression = regression_of(output);
    if (!regression.is_reliable() || rows.begin == 0) {
      return false;
    }
    const std::span<double> values(&trial_.at(rows.begin, column), rows.size());
    const Values before(values.begin(), values.end());
    std::ranges::fill(values, trial_.at(rows.begin - 1, column));
    Values held_errors;
    for (Index row = rows.begin; row < rows.end + reach; ++row) {
      held_errors.push_back(regression.error(trial_.values, row));
    }
    std::ranges::copy(log_->column(column).subspan(rows.begin, rows.size()), values.begin());
    RunningErrors with_held;
    RunningErrors with_logged;
    for (Index row = rows.begin; const double held : held_errors) {
      if (const double logged = regression.error(trial_.values, row++);
          !std::isnan(held) && !std::isnan(logged)) {
        with_held.add(held);
        with_logged.add(logged);
      }
    }
    std::ranges::copy(before, values.begin());
    // Without the row of its onset, a long fault could pass for a plant at rest.
    return !std::isnan(held_errors[0]) &&
           with_held.squares > 4 * regression.variance() * with_held.count &&
           with_held.squared_sums > 4 * with_logged.squared_sums;
  }

  const Log* log_;
  Log trial_;  // the log without the inputs' suspects, into which each is put in turn
  std::vector<Trajectory> training_;
  std::vector<std::optional<KnownRegression>> regressions_;  // of each output, once it is needed
  Index input_lags_ = 0;
};

/// Drops those of a column's `events` that a `ResponseCheck` confirms.
inline void drop_confirmed(const Log& log, Index column, const Signal& signal,
                           std::vector<Span>& events) {
  if (events.empty() || log.values.inputs.cols() == 0) {
    return;
  }
  Suspects suspects(log.columns());
  for (const Span event : events) {
    suspects[column].push_back(signal.rows_of(event));
  }
  ResponseCheck check(log, suspects);
  std::erase_if(events, [&](Span event) { return check.confirms(column, signal.rows_of(event)); });
}

/// Finds responses that are too nonlinear or too late for a `ResponseCheck`. During or after an
/// input's suspect, and for half its duration, an output must depart by ten times the range that it
/// has in all the rows far from suspects.
class RangeCheck {
 public:
  /// `trusted` is the log without the suspects, and without the faults of its outputs.
  RangeCheck(Log trusted, const Suspects& suspects) : log_(std::move(trusted)) {
    std::vector<bool> is_far(log_.rows(), true);
    for (Index i = log_.outputs(); i < log_.columns(); ++i) {
      for (const Span rows : suspects[i]) {
        const Span around = surroundings_of(rows);
        std::fill(is_far.begin() + around.begin, is_far.begin() + around.end, false);
      }
    }
    far_rows_ = static_cast<double>(std::count(is_far.begin(), is_far.end(), true));
    const std::vector<Span> far_spans =
        spans_where({0, log_.rows()}, [&](Index row) { return is_far[row]; });
    for (Index i = 0; i < log_.columns(); ++i) {
      usual_widths_.push_back(width_of(i, far_spans));
    }
  }

  [[nodiscard]] bool confirms(Span rows) const {
    const Span window = window_of(rows);
    const Span around = surroundings_of(rows);
    // A drift widens the range in proportion to time, and other inputs in proportion to their own.
    double expected = std::max(1.0, static_cast<double>(window.size()) / far_rows_);
    for (Index i = log_.outputs(); i < log_.columns(); ++i) {
      expected = std::fmax(expected, width_of(i, {around}) / usual_widths_[i]);
    }
    for (Index i = 0; i < log_.outputs(); ++i) {
      if (2 * rows_beyond(i, window, 10 * expected * usual_widths_[i]) > rows.size()) {
        return true;
      }
    }
    return false;
  }

 private:
  /// The rows in which a response is looked for.
  [[nodiscard]] Span window_of(Span rows) const {
    return {std::max<Index>(rows.begin - 1, 0), std::min(rows.end + 3 * rows.size(), log_.rows())};
  }

  /// Also the rows whose inputs may still act in that window, and those in which a response decays.
  [[nodiscard]] Span surroundings_of(Span rows) const {
    constexpr Index settling_rows = 100;
    return {std::max<Index>(rows.begin - settling_rows, 0),
            std::min(window_of(rows).end + settling_rows, log_.rows())};
  }

  /// In how many rows of the window a column lies further than `distance` from its first value.
  [[nodiscard]] Index rows_beyond(Index column, Span window, double distance) const {
    double first = missing;
    Index count = 0;
    for (const double value : log_.column(column).subspan(window.begin, window.size())) {
      first = std::isnan(first) ? value : first;
      count += std::abs(value - first) > distance ? 1 : 0;
    }
    return count;
  }

  /// NaN if the column has no value in these rows.
  [[nodiscard]] double width_of(Index column, const std::vector<Span>& spans) const {
    Interval seen{missing, missing};
    for (const Span span : spans) {
      for (const double value : log_.column(column).subspan(span.begin, span.size())) {
        seen = {std::fmin(seen.lower, value), std::fmax(seen.upper, value)};
      }
    }
    return seen.upper - seen.lower;
  }

  Log log_;
  double far_rows_ = 0;
  Values usual_widths_;  // of each column
};

}  // namespace modcomb::detail::repair
