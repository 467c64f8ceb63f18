#pragma once

// Recordings for equations, which follow any clock. Their rows are only put in order: none is
// resampled, and those with equal times stay, as replicates.

#include <algorithm>
#include <cmath>
#include <map>
#include <modcomb/core/utf8.hpp>
#include <modcomb/data/detail/repair/log.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::repair {

class OwnTimes {
 public:
  /// Lays the data's recordings out in `log`. The references must outlive it.
  OwnTimes(MeasuredData& data, const RepairOptions& options, Log& log)
      : data_(&data), options_(&options), log_(&log) {
    data.labels.resize(data.recordings.size());
    log.resize(total_rows(data.recordings));
    noise_.setConstant(log.rows(), data.recordings[0].noise.cols(), missing);
    for (const Group& group : groups()) {
      for (const Span span : between_restarts(group.rows)) {
        append({group.label, {group.rows.begin() + span.begin, group.rows.begin() + span.end}});
      }
    }
    log.resize(log.parts.empty() ? 0 : log.parts.back().rows.end);
    check_at_least("the number of rows with a time", log.rows(), 1);
    refuse_stray_labels();
  }

  /// Whether the rows are those of a logger, in which a spike or a stuck sensor stands out. A table
  /// of samples has too few rows for that, or replicates.
  [[nodiscard]] bool is_log() const {
    return log_->rows() >= log_rows * std::ssize(log_->parts) && 4 * replicates_ < log_->rows();
  }

  /// Moves the log back into the data, with an input for every row.
  void hand_over() {
    data_->recordings.clear();
    data_->source_rows.clear();
    log_->values.times = Eigen::VectorXd::Map(log_->times.data(), log_->rows());
    log_->values.noise = noise_;
    for (const auto& [rows, number] : log_->parts) {
      for (Index i = log_->outputs(); i < log_->columns(); ++i) {
        fill_input(i, rows);
      }
      data_->recordings.push_back(rows_of(log_->values, rows.begin, rows.end));
      data_->source_rows.emplace_back(log_->source_rows.begin() + rows.begin,
                                      log_->source_rows.begin() + rows.end);
    }
    data_->labels = labels_;
    data_->format.time_step = 0;
    data_->findings = log_->findings.all();
    std::ranges::stable_sort(data_->findings, {}, &Finding::first_row);
    note_the_clock();
  }

 private:
  static constexpr Index log_rows = 100;

  struct Row {
    double time;
    const Trajectory* recording;
    Index row;
    Index source;
  };

  struct Group {
    std::string label;
    std::vector<Row> rows = {};
  };

  /// The rows with a time, by recording. In a table that is sorted by time, the label changes from
  /// row to row, and then all rows with one label belong together.
  std::vector<Group> groups() {
    const auto has_one_time = [](const Trajectory& one) {
      return one.times.size() > 0 && one.times.minCoeff() == one.times.maxCoeff();
    };
    const bool is_interleaved =
        2 * std::ranges::count_if(data_->recordings, has_one_time) > std::ssize(data_->recordings);
    const double step =
        options_->time_step > 0 ? options_->time_step : options_->training_format.time_step;
    std::vector<Group> all;
    std::map<std::string, std::size_t> places;
    for (std::size_t r = 0; const Trajectory& recording : data_->recordings) {
      const std::string& label = data_->labels[r];
      const std::size_t place = is_interleaved && !label.empty()
                                    ? places.try_emplace(label, all.size()).first->second
                                    : all.size();
      if (place == all.size()) {
        all.push_back({label});
      }
      for (Index row = 0; const Index source : data_->source_rows[r++]) {
        const double time = recording.times.size() > 0
                                ? recording.times(row)
                                : static_cast<double>(row) * (step > 0 ? step : 1);
        if (std::abs(time) < 1e100) {
          all[place].rows.push_back({time, &recording, row, source});
        } else {
          report(FindingKind::gaps, source, source, " has no stamp, so the row is left out");
        }
        ++row;
      }
    }
    return all;
  }

  /// A new recording starts where the clock returns to its first time, or where that of a log is
  /// set back by more than a few rows. Other rows are just out of order.
  std::vector<Span> between_restarts(const std::vector<Row>& rows) {
    std::vector<Span> spans;
    for (Index i = 0, rising = 0; i < std::ssize(rows); ++i, ++rising) {
      if (i == 0) {
        spans.push_back({0, 0});
      } else if (rows[i].time < rows[i - 1].time) {
        if (rows[i].time == rows[spans.back().begin].time ||
            (rising >= log_rows && rows[i].time < rows[i - 1 - short_hole].time)) {
          report(FindingKind::gaps, rows[i - 1].source, rows[i].source,
                 text(" goes back to ", rows[i].time, ", so a new recording starts there"));
          spans.push_back({i, i});
        }
        rising = 0;
      }
      ++spans.back().end;
    }
    return spans;
  }

  void append(Group group) {
    std::vector<Row>& rows = group.rows;
    if (!std::ranges::is_sorted(rows, {}, &Row::time)) {
      report(FindingKind::resampled, rows.front().source, rows.back().source,
             " is out of order, so the rows are sorted");
      std::ranges::stable_sort(rows, {}, &Row::time);
    }
    const Index begin = log_->parts.empty() ? 0 : log_->parts.back().rows.end;
    for (Index to = begin; const auto& [time, recording, row, source] : rows) {
      replicates_ += to > begin && time == log_->times[to - 1] ? 1 : 0;
      log_->times[to] = time;
      log_->source_rows[to] = source;
      log_->values.states.row(to) = recording->states.row(row);
      for (Index i = 0; i < recording->inputs.cols(); ++i) {
        log_->values.inputs(to, i) = recording->inputs(row, i);
      }
      if (recording->noise.size() > 0 && recording->noise.cols() == noise_.cols()) {
        noise_.row(to) = recording->noise.row(row);
      }
      ++to;
    }
    log_->parts.push_back({{begin, begin + std::ssize(rows)}, std::ssize(labels_)});
    labels_.push_back(std::move(group.label));
  }

  /// A misspelt label cuts its recording in two, and a row of totals would be fitted as one.
  void refuse_stray_labels() const {
    for (const auto& [rows, number] : log_->parts) {
      if (rows.size() == 1 && !labels_[number].empty() &&
          log_->rows() > 2 * std::ssize(log_->parts)) {
        refuse("the recording \"", printable(labels_[number]), "\" has only row ",
               log_->source_rows[rows.begin],
               "; expected two rows or more, so mend its label or remove it");
      }
    }
  }

  /// An input is held or interpolated between the values that it has, and held beyond them.
  void fill_input(Index column, Span rows) {
    const std::string& name = log_->names[column];
    const bool is_interpolated = std::ranges::count(options_->interpolated, name) > 0;
    const Values& times = log_->times;
    for (const Span hole : holes_in(log_->column(column), rows)) {
      if (hole.size() == rows.size()) {
        refuse(name, " has no value in ",
               rows_in_words(log_->source_rows[rows.begin], log_->source_rows[rows.end - 1]),
               "; expected one at least in each recording");
      }
      const Index before = hole.begin > rows.begin ? hole.begin - 1 : hole.end;
      const Index after = hole.end < rows.end && is_interpolated ? hole.end : before;
      for (Index row = hole.begin; row < hole.end; ++row) {
        const double share = times[after] > times[before]
                                 ? (times[row] - times[before]) / (times[after] - times[before])
                                 : 0;
        log_->at(row, column) = std::lerp(log_->at(before, column), log_->at(after, column), share);
      }
      note(text(name, is_interpolated ? " is interpolated" : " is held at its last value",
                " where it has none"));
    }
  }

  /// Says what a user may not expect of the clock.
  void note_the_clock() {
    const Eigen::VectorXd& times = data_->recordings[0].times;
    if (!is_log() && times(0) > 0 && times(0) < times(times.size() - 1) - times(0)) {
      note(
          text("t counts from the first row, at ", log_->clock, " = ", times(0),
               ". If the states have their first values at 0, add a row there with empty outputs"));
    }
    if (replicates_ > log_->rows() / 4) {
      note("rows with the same time are taken as replicates");
    }
  }

  void note(const std::string& words) {
    if (std::ranges::count(data_->notes, words) == 0) {
      data_->notes.push_back(words);
    }
  }

  void report(FindingKind kind, Index first, Index last, const std::string& fault) {
    check_allowed(*options_, kind, log_->clock, fault.substr(0, fault.find(", so")), " at row ",
                  last);
    log_->findings.add({kind, log_->clock, first, last, log_->clock + fault});
  }

  MeasuredData* data_;
  const RepairOptions* options_;
  Log* log_;
  Eigen::MatrixXd noise_;
  Names labels_;  // of the log's parts
  Index replicates_ = 0;
};

}  // namespace modcomb::detail::repair
