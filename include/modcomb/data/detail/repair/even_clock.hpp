#pragma once

// Chooses one time step for all recordings, splits them at their gaps, and resamples them.

#include <algorithm>
#include <cmath>
#include <modcomb/data/detail/repair/resampling.hpp>
#include <modcomb/data/detail/repair/timing.hpp>
#include <span>
#include <utility>
#include <vector>

namespace modcomb::detail::repair {

class EvenClock {
 public:
  /// Splits the log's parts at their gaps. The rows must be in order, and `has_times` says for each
  /// recording whether they had stamps. `unit` is that of `LogFormat`. The references must outlive
  /// it.
  EvenClock(Log& log, std::vector<bool> has_times, const RepairOptions& options, double unit)
      : log_(&log), options_(&options), has_times_(std::move(has_times)), unit_(unit) {
    timings_ = timings_where([](Index /*row*/) { return true; });
    // Where each column has rows of its own, the intervals between those say little.
    if (const std::span<const double> output = log.column(0); usual_spacing(output) > 1) {
      const std::vector<Timing> own =
          timings_where([&](Index row) { return !std::isnan(output[row]); });
      for (std::size_t i = 0; i < own.size(); ++i) {
        if (!timings_[i].is_even() && own[i].step > 0) {
          timings_[i] = {Spacing::uneven, own[i].step, std::max(own[i].longest, 2 * own[i].step),
                         own[i].intervals};
        }
      }
    }
    choose_step();
    split_at_gaps();
    if (options.time_step == 0 && options.training_format.time_step == 0) {
      make_step_nominal();
    }
  }

  /// 0 if it is unknown.
  [[nodiscard]] double step() const { return step_; }

  /// That of the longest recording before any resampling; 0 if it has no stamps.
  [[nodiscard]] double logged_step() const {
    return std::ranges::max(timings_, {}, &Timing::intervals).step;
  }

  /// Puts each part on the even clock. A row that was lost from an even one has no values.
  void apply() {
    std::vector<Values> positions;
    double rows = 0;
    for (const Part& part : log_->parts) {
      rows += std::floor(positions.emplace_back(positions_of(part)).back()) + 1;
    }
    if (!(rows <= most_upsampling * static_cast<double>(log_->rows()))) {
      refuse(OptionName{"RepairOptions::time_step"}, "a time step of ", step_, " would make ", rows,
             " rows of ", log_->rows(), "; expected at most ", most_upsampling,
             " times as many, from a longer time step or a clock in other units");
    }
    Log even{log_->names, log_->clock, rows_of(log_->values, 0, 0), {}, {}, {}, {}};
    even.resize(static_cast<Index>(rows));
    for (Index i = 0; i < log_->columns(); ++i) {
      longest_holes_.push_back(longest_hold(usual_spacing(log_->column(i))));
    }
    for (std::size_t i = 0; i < positions.size(); ++i) {
      append(log_->parts[i], positions[i], even);
    }
    even.findings = std::move(log_->findings);
    *log_ = std::move(even);
  }

 private:
  /// The timing of each recording, from the stamps of some of its rows.
  template <class Test>
  [[nodiscard]] std::vector<Timing> timings_where(const Test& counts) const {
    std::vector<Values> intervals(has_times_.size());
    for (const Part& part : log_->parts) {
      double last = missing;
      for (Index row = part.rows.begin; has_times_[part.recording] && row < part.rows.end; ++row) {
        if (counts(row)) {
          intervals[part.recording].push_back(log_->times[row] -
                                              std::exchange(last, log_->times[row]));
        }
      }
    }
    std::vector<Timing> timings(intervals.size());
    std::ranges::transform(intervals, timings.begin(), [&](const Values& own) {
      return timing_of(positive_among(own), unit_);
    });
    return timings;
  }

  void choose_step() {
    const double trained = options_->training_format.time_step;
    step_ = trained > 0 ? trained : logged_step();
    if (options_->time_step > 0) {
      step_ = options_->time_step;
      return;
    }
    for (const Timing& timing : timings_) {
      if (timing.is_even() && timing.step > 0 && !timing.has_step(step_)) {
        refuse(OptionName{"RepairOptions::time_step"}, log_->clock, " has a time step of ",
               timing.step, "; expected ", step_, ", as in ",
               trained > 0 ? "the training data" : "the longest recording",
               ". Ask for that step to resample it");
      }
    }
  }

  void split_at_gaps() {
    std::vector<Part> parts;
    for (const Part& whole : log_->parts) {
      const Timing& timing = timings_[whole.recording];
      parts.push_back(whole);
      for (Index row = whole.rows.begin + 1; timing.step > 0 && row < whole.rows.end; ++row) {
        const double interval = log_->times[row] - log_->times[row - 1];
        const bool splits = interval > timing.longest;
        if (splits) {
          parts.back().rows.end = row;
          parts.push_back({{row, whole.rows.end}, whole.recording});
        }
        if (splits || (timing.spacing == Spacing::even && interval >= 1.5 * timing.step)) {
          const std::string fault =
              text(log_->clock, " jumps by ", interval, " where its step is ", timing.step);
          check_allowed(*options_, FindingKind::gaps, fault, ", at row ", log_->source_rows[row]);
          log_->report(FindingKind::gaps, log_->clock, {row - 1, row + 1},
                       fault + (splits ? ", so a new recording starts there"
                                       : ", so the rows in between count as missing"));
        }
      }
    }
    log_->parts = std::move(parts);
  }

  /// Fits the step to the stamps of all parts that lie on its grid, joined end to end.
  void make_step_nominal() {
    std::vector<Tick> ticks{{}};
    double largest = 0;
    for (const Part& part : log_->parts) {
      if (!has_times_[part.recording] || !is_on_grid(part)) {
        continue;
      }
      const Tick start = ticks.back();
      const Values positions = positions_of(part);
      for (Index i = 1; i < part.rows.size(); ++i) {
        const double time = log_->times[part.rows.begin + i];
        largest = std::max(largest, std::abs(time));
        if (start.steps + positions[i] > ticks.back().steps) {
          ticks.push_back(
              {start.steps + positions[i], start.time + (time - log_->times[part.rows.begin])});
        }
      }
    }
    step_ = ticks.size() > 1 ? nominal_step(ticks, largest, unit_) : step_;
  }

  [[nodiscard]] bool is_on_grid(const Part& part) const {
    const Timing& timing = timings_[part.recording];
    return timing.step == 0 || (timing.spacing != Spacing::uneven && timing.has_step(step_));
  }

  /// The positions of its rows, in steps from the first.
  [[nodiscard]] Values positions_of(const Part& part) const {
    Values positions{0};
    for (Index row = part.rows.begin + 1; row < part.rows.end; ++row) {
      if (is_on_grid(part)) {
        const double interval = log_->times[row] - log_->times[row - 1];
        positions.push_back(positions.back() + timings_[part.recording].steps_in(interval));
      } else {
        // Rounding must not move a stamp off an instant of the new clock.
        const double position = (log_->times[row] - log_->times[part.rows.begin]) / step_;
        const double nearest = std::round(position);
        positions.push_back(std::abs(position - nearest) < 1e-6 ? nearest : position);
      }
    }
    return positions;
  }

  void append(const Part& part, const Values& positions, Log& even) {
    const Index begin = even.parts.empty() ? 0 : even.parts.back().rows.end;
    const Index count = static_cast<Index>(positions.back()) + 1;
    even.parts.push_back({{begin, begin + count}, part.recording});
    const double start = has_times_[part.recording] ? log_->times[part.rows.begin] : 0;
    for (Index k = 0, i = 0; k < count; ++k) {
      while (i + 1 < part.rows.size() && positions[i + 1] <= static_cast<double>(k)) {
        ++i;
      }
      even.times[begin + k] = start + static_cast<double>(k) * step_;
      even.source_rows[begin + k] = log_->source_rows[part.rows.begin + i];
    }
    const bool has_all_rows =
        count == part.rows.size() && std::ranges::adjacent_find(positions) == positions.end();
    const bool is_kept = is_on_grid(part) && (timings_[part.recording].is_even() || has_all_rows);
    for (Index j = 0; j < even.columns(); ++j) {
      const auto from = log_->column(j).subspan(part.rows.begin, part.rows.size());
      const std::span<double> to(&even.at(begin, j), count);
      for (std::size_t i = 0; is_kept && i < from.size(); ++i) {
        to[static_cast<std::size_t>(positions[i])] = from[i];
      }
      if (!is_kept) {
        j < even.outputs() ? average(from, positions, to)
                           : hold(from, positions, longest_holes_[j], to);
      }
    }
    if (!is_kept && part.rows.size() > 1) {
      report_resampling(part, count);
    }
  }

  void report_resampling(const Part& part, Index count) {
    const Timing& timing = timings_[part.recording];
    const std::string fault = log_->clock + (timing.is_even() ? text(" has a step of ", timing.step)
                                                              : " has uneven steps");
    check_allowed(*options_, FindingKind::resampled, fault, " from row ",
                  log_->source_rows[part.rows.begin]);
    log_->report(FindingKind::resampled, log_->clock, part.rows,
                 text(fault, ", so ", part.rows.size(), " rows are resampled to ", count,
                      " at a step of ", step_, ", with inputs held and outputs averaged"));
  }

  Log* log_;
  const RepairOptions* options_;
  std::vector<bool> has_times_;
  double unit_;
  std::vector<Timing> timings_;  // of each recording
  Columns longest_holes_;        // of each column
  double step_ = 0;
};

}  // namespace modcomb::detail::repair
