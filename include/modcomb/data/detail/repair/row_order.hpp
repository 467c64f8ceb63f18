#pragma once

// Puts the rows of a recording in the order of their stamps, with one row for each stamp.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/log.hpp>
#include <modcomb/data/nominal_step.hpp>
#include <string>
#include <vector>

namespace modcomb::detail::repair {

class RowOrder {
 public:
  /// `first_row` is the number of the recording's first row, and `unit` that of `LogFormat`. The
  /// references must outlive it.
  RowOrder(const Trajectory& recording, Index first_row, const RepairOptions& options, double unit,
           Log& log)
      : recording_(&recording),
        first_row_(first_row),
        options_(&options),
        unit_(unit),
        log_(&log) {}

  /// Writes the rows after the log's last part, with a new part wherever the clock was set back.
  void append(Index number) {
    take_stamped_rows();
    reverse_if_falling();
    const double usual = quantile(positive_among(intervals()), 0.5);
    const bool is_coarse = has_coarse_stamps();
    for (const Span run : runs_between_resets(usual)) {
      sort(run);
      for (const Span burst : is_coarse ? bursts_in(run, usual) : std::vector<Span>{}) {
        spread(burst, usual);
      }
      write(run, number);
    }
    if (spread_rows_ > 0) {
      repair(FindingKind::resampled, {0, std::ssize(stamps_)},
             text(" moves only in steps of ", usual), "the rows in between are spread evenly");
    }
  }

 private:
  struct Stamp {
    double time;
    Index row;
  };

  [[nodiscard]] double value(Index row, Index column) const {
    const Index outputs = recording_->states.cols();
    const double found = column < outputs ? recording_->states(row, column)
                                          : recording_->inputs(row, column - outputs);
    return std::isfinite(found) ? found : missing;
  }

  [[nodiscard]] Values intervals() const {
    Values all;
    for (std::size_t i = 1; i < stamps_.size(); ++i) {
      all.push_back(stamps_[i].time - stamps_[i - 1].time);
    }
    return all;
  }

  void repair_rows(FindingKind kind, Index first, Index last, const std::string& fault,
                   std::string_view remedy) {
    check_allowed(*options_, kind, log_->clock, fault, " at row ", first_row_ + first);
    log_->findings.add({kind, log_->clock, first_row_ + first, first_row_ + last,
                        text(log_->clock, fault, ", so ", remedy)});
  }

  void repair(FindingKind kind, Span span, const std::string& fault, std::string_view remedy) {
    repair_rows(kind, stamps_[span.begin].row, stamps_[span.end - 1].row, fault, remedy);
  }

  void take_stamped_rows() {
    const Eigen::VectorXd& times = recording_->times;
    const Index rows = recording_->states.rows();
    // Sums of larger times could overflow.
    const auto lacks_time = [&](Index row) { return !(std::abs(times(row)) < 1e100); };
    for (const Span span : spans_where({0, times.size()}, lacks_time)) {
      repair_rows(
          FindingKind::gaps, span.begin, span.end - 1, " has no stamp",
          text(counted(span.size(), "row"), span.size() == 1 ? " is" : " are", " left out"));
    }
    for (Index row = 0; row < rows; ++row) {
      if (times.size() == 0 || !lacks_time(row)) {
        stamps_.push_back({times.size() == 0 ? static_cast<double>(row) : times(row), row});
      }
    }
  }

  void reverse_if_falling() {
    const Values all = intervals();
    if (std::ranges::count_if(all, [](double interval) { return interval < 0; }) >
        std::ssize(positive_among(all))) {
      repair(FindingKind::resampled, {0, std::ssize(stamps_)}, " runs backwards",
             "the rows are taken from the last to the first");
      std::ranges::reverse(stamps_);
    }
  }

  /// A step back by a few rows is only a row that came late.
  std::vector<Span> runs_between_resets(double usual) {
    std::vector<Span> runs;
    for (Index i = 0; i < std::ssize(stamps_); ++i) {
      const double back = i == 0 ? infinity : stamps_[i - 1].time - stamps_[i].time;
      if (back > short_hole * usual) {
        runs.push_back({i, i});
      }
      if (i > 0 && runs.back().begin == i) {
        repair(FindingKind::gaps, {i - 1, i + 1}, text(" goes back by ", back),
               "a new recording starts there");
      } else if (i > 0 && back > 0) {
        repair(FindingKind::resampled, {i - 1, i + 1}, " is out of order", "the rows are sorted");
      }
      ++runs.back().end;
    }
    return runs;
  }

  void sort(Span run) {
    const std::span<Stamp> stamps(stamps_.data() + run.begin, run.size());
    if (!std::ranges::is_sorted(stamps, {}, &Stamp::time)) {
      std::vector<Stamp> sorted(stamps.begin(), stamps.end());
      std::ranges::stable_sort(sorted, {}, &Stamp::time);
      std::ranges::copy(sorted, stamps.begin());
    }
  }

  /// Whether many rows share their stamp but not their values, as when a logger at 10 Hz writes
  /// whole seconds.
  [[nodiscard]] bool has_coarse_stamps() const {
    Index clashes = 0;
    for (std::size_t i = 1; i < stamps_.size(); ++i) {
      for (Index j = 0; stamps_[i].time == stamps_[i - 1].time && j < log_->columns(); ++j) {
        if (std::abs(value(stamps_[i].row, j) - value(stamps_[i - 1].row, j)) > 0) {
          ++clashes;
          break;
        }
      }
    }
    return 4 * clashes > std::ssize(stamps_);
  }

  [[nodiscard]] std::vector<Span> bursts_in(Span run, double tick) const {
    std::vector<Span> bursts = spans_where({run.begin + 1, run.end}, [&](Index i) {
      return stamps_[i].time - stamps_[i - 1].time < 1.5 * tick;
    });
    for (Span& burst : bursts) {
      --burst.begin;
    }
    return bursts;
  }

  /// Puts the stamps on a line through the clock's ticks, if all of those lie close to it.
  void spread(Span burst, double tick) {
    std::vector<Tick> ticks;
    for (Index i = burst.begin + 1; i < burst.end; ++i) {
      if (stamps_[i].time > stamps_[i - 1].time) {
        ticks.push_back({static_cast<double>(i), stamps_[i].time});
      }
    }
    if (ticks.size() < 2) {
      return;
    }
    const double step = nominal_step(ticks, std::abs(ticks.back().time), unit_);
    const auto line = [&](double i) { return ticks[0].time + step * (i - ticks[0].steps); };
    if (std::ranges::all_of(
            ticks, [&](Tick one) { return std::abs(one.time - line(one.steps)) < tick; })) {
      for (Index i = burst.begin; i < burst.end; ++i) {
        stamps_[i].time = line(static_cast<double>(i));
      }
      spread_rows_ += burst.size();
    }
  }

  /// Of the rows that share a stamp, each column keeps its last value.
  void write(Span run, Index number) {
    const Index begin = log_->parts.empty() ? 0 : log_->parts.back().rows.end;
    const auto is_repeat = [&](Index i) {
      return i > run.begin && stamps_[i].time <= stamps_[i - 1].time;
    };
    Index row = begin - 1;
    for (Index i = run.begin; i < run.end; ++i) {
      if (!is_repeat(i)) {
        log_->times[++row] = stamps_[i].time;
        log_->source_rows[row] = first_row_ + stamps_[i].row;
      }
      for (Index j = 0; j < log_->columns(); ++j) {
        if (const double found = value(stamps_[i].row, j); !std::isnan(found)) {
          log_->at(row, j) = found;
        }
      }
    }
    if (const std::vector<Span> repeats = spans_where(run, is_repeat); !repeats.empty()) {
      repair(FindingKind::resampled, {repeats.front().begin - 1, repeats.back().end},
             " repeats " + counted(std::ssize(repeats), "stamp"),
             "the last values of each are kept");
    }
    log_->parts.push_back({{begin, row + 1}, number});
  }

  const Trajectory* recording_;
  Index first_row_;
  const RepairOptions* options_;
  double unit_;
  Log* log_;
  std::vector<Stamp> stamps_;
  Index spread_rows_ = 0;
};

}  // namespace modcomb::detail::repair
